"""A batch of rows on its way through the stages. Each row is counted once."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, reduce
from operator import and_
from typing import NamedTuple

import numpy as np
import polars as pl

from polars_pmerge._wording import Message
from polars_pmerge.frames import to_floats
from polars_pmerge.genomics.groups.loci import Loci
from polars_pmerge.genomics.pipeline.bad_rows import BAD_ROW, BadRows
from polars_pmerge.genomics.record import Reason, Why
from polars_pmerge.genomics.result_files.result_file import ResultFile
from polars_pmerge.genomics.values import exact_log10, read_numbers, read_positions
from polars_pmerge.genomics.vocabulary.chromosomes import Chromosomes
from polars_pmerge.numerics import Bools, Floats
from polars_pmerge.tables import LINE, Fault

_ZERO_WEIGHT = Reason(Why.ZERO_WEIGHT, Message("with a weight of 0"))


class PValues(NamedTuple):
    """One p-value of each row, from one column of the file."""

    column: str
    values: pl.Series
    """p itself if `is_plain`, else −log10 p."""
    is_plain: bool

    @property
    def neg_log10_p(self) -> pl.Series:
        return exact_log10(self.values).abs() if self.is_plain else self.values

    def as_plain(self, values: Floats) -> Floats:
        """p itself, for some of `values`."""
        return values if self.is_plain else 10.0**-values


class Rows:
    """A row that is left out is only unmarked in `kept`, so that no stage has to copy the batch."""

    pvalues: list[PValues]
    """The stage that reads them sets these. There are several if `--p` is repeated."""
    weights: pl.Series | None = None

    def __init__(self, cells: pl.DataFrame, file: ResultFile, bad_rows: BadRows) -> None:
        self.cells, self._file, self._bad_rows = cells, file, bad_rows
        self.kept = np.ones(len(cells), np.bool_)
        self.uncounted = self.kept.copy()
        """The rows that will be merged, unless a later stage counts them."""

    def count(self, reason: Reason, chosen: Bools) -> None:
        """Count rows as not merged, but pass them on, so that their group is listed with k = 0."""
        self._file.record.left_out[reason] += int(np.count_nonzero(chosen & self.uncounted))
        self.uncounted &= ~chosen

    def leave_out(self, reason: Reason, chosen: Bools) -> None:
        self.count(reason, chosen)
        self.kept &= ~chosen

    def reject(self, faults: Sequence[Fault]) -> None:
        """Raise for the first kept row that has a fault, or else leave all such rows out."""
        faults = [fault._replace(rows=fault.rows & self.kept) for fault in faults]
        if faults and (bad := np.logical_or.reduce([fault.rows for fault in faults])).any():
            self._bad_rows.add(faults, self.cells[LINE], int(bad.sum()), int(self.kept.sum()))
            self.leave_out(BAD_ROW, bad)

    def compact(self) -> None:
        """Remove the cells of the rows that were left out. Only the stages that read may do so.

        Later stages have worked out values for each row, and those would no longer line up.
        """
        if not self.kept.all():
            self.cells = self.cells.filter(pl.Series(self.kept))
            self.uncounted, self.kept = self.uncounted[self.kept], self.kept[self.kept]

    def to_be_merged(self, values: pl.Series) -> Floats:
        """Of one value for each row, those of the `uncounted` rows, less any that are missing."""
        floats = to_floats(values)
        return floats[self.uncounted & ~np.isnan(floats)]

    def numbers(self, column: str) -> pl.Series:
        thousands = self._file.decimal_marks.thousands(self.cells, column)
        values, faults, _ = read_numbers(self.cells[column], thousands=thousands)
        self.reject(faults)
        return values

    def positions(self, column: str) -> pl.Series:
        thousands = self._file.decimal_marks.thousands_in_positions
        values, faults, _ = read_positions(self.cells[column], thousands=thousands)
        self.reject(faults)
        return values

    @cached_property
    def loci(self) -> Loci:
        """Where all of the rows lie. It is worked out once, for the first stage that asks."""
        chromosome, position = (name for name, _ in self._file.as_places())
        loci = Loci.of(self.cells[chromosome], self.positions(position))
        reach = self._file.record.reach
        for spelling, last in loci.reach().items():
            reach[spelling] = max(reach.get(spelling, 0), last)
        return loci

    def loci_among(self, chromosomes: Chromosomes) -> Loci:
        """`loci`, with any code of the file's layout, such as 25 for MT, read by `chromosomes`."""
        codes = self._file.layout.chromosome_codes
        spellings = [chromosomes.decoded(spelling, codes) for spelling in self.loci.spellings]
        self._file.record.chromosomes.update(spellings)
        return replace(self.loci, spellings=spellings)

    @cached_property
    def has_pvalue(self) -> Bools:
        return ~reduce(and_, (np.isnan(to_floats(it.values)) for it in self.pvalues))

    def weigh(self, weights: pl.Series) -> None:
        self.weights = weights
        self.count(_ZERO_WEIGHT, weights.to_numpy() == 0)
