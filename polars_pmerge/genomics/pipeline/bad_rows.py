"""Refuse a bad row, or skip it, so long as the bad rows are few."""

from collections.abc import Sequence

import polars as pl

from polars_pmerge._kinds import Kind
from polars_pmerge._wording import Message
from polars_pmerge.genomics.record import Reason, Why
from polars_pmerge.genomics.result_files.result_file import ResultFile
from polars_pmerge.genomics.values import OUT_OF_RANGE
from polars_pmerge.tables import Fault, first_fault

BAD_ROW = Reason(Why.BAD_ROW, Message("skipped as bad"))

# If −log10 p is taken for p, one value in ten is out of range, and those are the very signals. So
# more than this share must not be skipped.
_SHARE_OUT_OF_RANGE, _FEW = 0.05, 10
# But one or two values that recur, such as -9, only mark a missing p-value.
_MOST_MARKS = 2


class BadRows:
    def __init__(self, file: ResultFile) -> None:
        self._table, self._skip, self._record = file.table, file.options.skip_bad_rows, file.record
        self._firsts: dict[str, tuple[int, Message]] = {}
        """The line and the cause of the first fault of each kind."""
        self._skipped = self._out_of_range = 0
        self._values_out_of_range: set[object] = set()

    def add(self, faults: Sequence[Fault], lines: pl.Series, bad: int, checked: int) -> None:
        """Take a batch's faults, which `bad` of its `checked` rows have. Raise unless skipping."""
        # The record may have fewer: it keeps a row that also lacks a p-value under that reason.
        self._skipped += bad
        for fault in faults:
            if found := first_fault([fault]):
                this = lines[found[0]], found[1]
                self._firsts[fault.kind] = min(self._firsts.get(fault.kind, this), this)
            if fault.kind == OUT_OF_RANGE:
                cells = fault.cells.filter(pl.Series(fault.rows))
                self._out_of_range += len(cells)
                self._values_out_of_range.update(cells.unique().head(_MOST_MARKS + 1))
        if not self._skip:
            # Where a column or the scale is wrong, skipping would be the wrong advice.
            many = bad > max(_FEW, checked / 2) or self._looks_like_another_scale(checked)
            advice = "" if many else "; {--skip-bad-rows=True} goes on past such rows"
            line, cause = self._first()
            raise self._table.error("{cause}" + advice, line, cause=cause)

    def finish(self) -> None:
        if not self._firsts:
            return
        record = self._record
        bad, missing = record.count(BAD_ROW.kind), record.count(Why.MISSING_P)
        total = record.read - record.count(Why.OTHER_TEST)
        good, first, too_many = total - bad, self._first(), 0
        if bad > min(good, 2 * (good - missing)):
            too_many = bad
        elif self._looks_like_another_scale(total - missing):
            too_many, first = self._out_of_range, self._firsts[OUT_OF_RANGE]
        unit, (line, cause) = self._table.unit, first
        example = Message("the first is {unit} {line}: {cause}", unit=unit, line=line, cause=cause)
        if too_many and record.is_whole:
            text = "{bad:,} of {total:,} rows are bad, too many to skip: a column or the scale is "
            raise self._table.error(
                text + "wrong; {first}", bad=too_many, total=total, first=example
            )
        record.add(
            Kind.BAD_ROWS, "skipped {bad:# bad row}; {first}", bad=self._skipped, first=example
        )

    def _first(self) -> tuple[int, Message]:
        """The earliest bad line, with its cause. If it has several, the one found first."""
        return min(self._firsts.values(), key=lambda first: first[0])

    def _looks_like_another_scale(self, rows: int) -> bool:
        varied = len(self._values_out_of_range) > _MOST_MARKS
        return varied and self._out_of_range > max(_FEW, _SHARE_OUT_OF_RANGE * rows)
