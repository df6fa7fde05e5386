"""Read the p-values, leave out the damaged rows, and see whether the file looks complete."""

import math

import numpy as np
import polars as pl

from polars_pmerge._wording import Message
from polars_pmerge.genomics.pipeline import Needs, Rows, Stage
from polars_pmerge.genomics.record import Reason
from polars_pmerge.genomics.result_files.agreeing_columns import read_together
from polars_pmerge.genomics.values import ORDINARY_PVALUES, Parsed, plain_pvalues

_MISSING = Reason("read", "missing_p", Message("missing a p-value"), shown_if_zero=True)
# A file looks cut by p-value if its largest one is at least as unlikely, for uniform p-values, as
# a largest of 0.2 among 50.
_LOG_CHANCE_OF_A_CUT = 50 * math.log(0.2) + 1e-9
_FEWEST_TO_JUDGE, _HIGHEST_CUT = 10, 0.5


class ReadPValues(Stage):
    def start(self) -> Needs:
        self._present = self._zeros = self._bounds = 0
        self._largest = 0.0
        main, *others = self.file.pvalues
        # To compare two columns takes their digits, and so their text.
        kind = None if others else ORDINARY_PVALUES[main.scale]
        return [(column.name, kind) for column in self.file.pvalues]

    def process(self, rows: Rows) -> None:
        table, (main, *others) = self.file.table, self.file.pvalues
        plain = None if others else plain_pvalues(rows.cells[main.name], main.scale)
        read = (
            read_together(table, self.file.pvalues, rows.cells) if plain is None else Parsed(plain)
        )
        rows.reject([*table.damage(rows.cells), *read.faults])
        if read.bounds is not None:
            self._bounds += int(np.count_nonzero(read.bounds & rows.kept))
        pvalues = read.values if rows.kept.all() else read.values.filter(pl.Series(rows.kept))
        rows.compact()
        rows.pvalues, rows.is_plain = pvalues, plain is not None
        rows.count(_MISSING, ~rows.has_pvalue)
        self._present += pvalues.count()
        self._zeros += 0 if rows.is_plain else int(pvalues.is_infinite().sum())
        if self._largest < _HIGHEST_CUT and pvalues.count():
            values = pvalues.drop_nulls().to_numpy()
            largest = values.max() if rows.is_plain else 10.0 ** -float(values.min())
            self._largest = max(self._largest, float(largest))

    def finish(self) -> None:
        record = self.file.record
        if self._bounds:
            text = "{rows:,} written as a bound, such as <1e-300, and taken as it"
            record.note("p_bounds", text, rows=self._bounds)
        if self._zeros:
            record.warn(
                "zero_p",
                "{rows:,} with a p-value of exactly 0, probably an underflow, which makes the "
                "merged p-value 0 under most methods",
                rows=self._zeros,
            )
        log_chance = self._present * math.log(self._largest or math.ulp(0))
        unlikely = self._present >= _FEWEST_TO_JUDGE and log_chance <= _LOG_CHANCE_OF_A_CUT
        if unlikely and self._largest < _HIGHEST_CUT and record.is_whole:
            record.warn(
                "cut_by_p",
                "the largest of {rows:,} p-values is {largest:.3g}, so the file looks filtered by "
                "p-value; that voids every guarantee, since a merged p-value is valid only for "
                "all the tests that were made",
                rows=self._present,
                largest=self._largest,
            )
