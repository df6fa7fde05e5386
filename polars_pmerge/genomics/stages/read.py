"""Read the p-values, and leave out the damaged rows."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from polars_pmerge._kinds import Kind
from polars_pmerge._wording import Message, counted, joined, setting
from polars_pmerge.genomics.pipeline import Needs, Phrase, PValues, Rows, Stage
from polars_pmerge.genomics.record import Reason, RunRecord, Why
from polars_pmerge.genomics.result_files.agreeing_columns import read_together
from polars_pmerge.genomics.result_files.pvalue_columns import PColumn
from polars_pmerge.genomics.values import ORDINARY_PVALUES, Parsed, plain_pvalues
from polars_pmerge.genomics.vocabulary.headings import first_of

_MISSING = Reason(Why.MISSING_P, Message("missing a p-value"), shown_if_zero=True)


class ReadPValues(Stage):
    def start(self) -> Needs:
        self._zeros = self._bounds = 0
        # To compare two columns takes their digits, and so their text.
        return [
            (name, None if columns[1:] else ORDINARY_PVALUES[scale])
            for columns in self.file.pvalues
            for name, scale in columns
        ]

    def process(self, rows: Rows) -> None:
        read = [self._read(columns, rows.cells) for columns in self.file.pvalues]
        faults = [fault for parsed, _ in read for fault in parsed.faults]
        rows.reject([*self.file.table.damage(rows.cells), *faults])
        rows.pvalues = []
        for columns, (parsed, is_plain) in zip(self.file.pvalues, read, strict=True):
            values, _, bounds = parsed
            kept = values if rows.kept.all() else values.filter(pl.Series(rows.kept))
            rows.pvalues.append(PValues(columns[0].name, kept, is_plain))
            self._bounds += 0 if bounds is None else int(np.count_nonzero(bounds & rows.kept))
            self._zeros += 0 if is_plain else int(kept.is_infinite().sum())
        rows.compact()
        rows.count(_MISSING, ~rows.has_pvalue)

    def _read(self, columns: Sequence[PColumn], cells: pl.DataFrame) -> tuple[Parsed, bool]:
        """The p-values, and whether they are plain."""
        main, *others = columns
        plain = None if others else plain_pvalues(cells[main.name], main.scale)
        if plain is None:
            return read_together(self.file.table, columns, cells), False
        return Parsed(plain), True

    def finish(self) -> None:
        record = self.file.record
        if self._bounds:
            text = "{rows:,} written as a bound, such as <1e-300, and taken as it"
            record.add(Kind.P_BOUNDS, text, rows=self._bounds)
        if self._zeros:
            text = "{rows:,} with a p-value of exactly 0, probably an underflow, which makes the "
            text += "merged p-value 0 under most methods"
            z = first_of(self.file.table.columns, "z_score")
            if z and z != record.columns["p"]:
                text += "; {p} reads the z-scores instead, which do not underflow"
            record.add(Kind.ZERO_P, text, rows=self._zeros, p=setting("p", z or ""))

    def describe(self, record: RunRecord) -> list[Phrase]:
        sentences, first = [], record.files[0].pvalues
        if first[1:]:
            names = joined([name for name, _ in first])
            sentences += [f"Each row gave up to one p-value from each of the columns {names}"]
        if any(scale == "z" for file in record.files for _, scale in file.pvalues):
            sentences += ["Z-scores were turned into two-sided p-values"]
        if bad := sum(file.count(Why.BAD_ROW) for file in record.files):
            sentences += [f"We skipped {counted(bad, 'damaged row')}"]
        return [Phrase(sentence) for sentence in sentences]
