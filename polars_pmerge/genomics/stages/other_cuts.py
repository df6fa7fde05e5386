"""Warn where a file looks cut by another column: by its FDR, or by the best of its p-values.

The first rows of a whole file nearly always rule both out, and then no further column is read.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from polars_pmerge._kinds import Kind
from polars_pmerge.genomics.pipeline import Needs, Rows, Watcher
from polars_pmerge.genomics.pipeline.selection import FEWEST_TO_JUDGE, WHY_A_CUT_MATTERS, looks_cut
from polars_pmerge.genomics.result_files.pvalue_columns import PColumn, raw_pvalues
from polars_pmerge.genomics.values import ORDINARY_PVALUES, TO_NEG_LOG10
from polars_pmerge.genomics.vocabulary.statistics import names_an_fdr
from polars_pmerge.tables import column

_HIGHEST_HIT = 0.05


@dataclass
class _Suspect:
    """Some columns, and the largest value that the smallest of them has had in any row."""

    columns: Sequence[PColumn]
    rows: int = 0
    largest: float = 0.0

    @property
    def is_cleared(self) -> bool:
        return self.largest > _HIGHEST_HIT

    def add(self, cells: pl.DataFrame) -> None:
        # A row that has no value was not kept for a small one.
        smallest = pl.min_horizontal(map(_as_p, self.columns)).fill_null(math.inf)
        self.rows += len(cells)
        self.largest = max(self.largest, cells.select(smallest.max()).item() or 0.0)


class WatchOtherCuts(Watcher):
    def start(self) -> Needs:
        file, schema = self.file, self.file.table.sample.schema
        chosen = [main for main, *_ in file.pvalues if main.scale != "z"]
        known = {name for columns in file.pvalues for name, _ in columns}
        names = [it for it in file.own_columns if not (it in known or schema[it].is_nested())]
        others = raw_pvalues(file.table, file.layout, names)
        self._fdrs = self._suspects([[PColumn(it, "p")] for it in names if names_an_fdr(it)])
        self._models = self._suspects([chosen + others] if others or chosen[1:] else [])
        suspects = self._fdrs + self._models
        return [(name, ORDINARY_PVALUES[scale]) for it in suspects for name, scale in it.columns]

    def _suspects(self, choices: Sequence[Sequence[PColumn]]) -> list[_Suspect]:
        """Those that the first rows do not clear. A row with no p-value clears nothing."""
        suspects = []
        for columns in choices:
            sample, main = self.file.table.sample, self.file.pvalues[0][0]
            (trial := _Suspect(columns)).add(sample.filter(_as_number(main.name).is_not_null()))
            suspects += [] if trial.is_cleared else [_Suspect(columns)]
        return suspects

    def process(self, rows: Rows) -> None:
        for suspect in self._fdrs + self._models:
            if not suspect.is_cleared:
                suspect.add(rows.cells.filter(pl.Series(rows.uncounted)))

    def finish(self) -> None:
        record = self.file.record
        if not record.is_whole or record.of_kind(Kind.CUT_BY_P):
            return
        for it in self._fdrs:
            # A column of zeros is a flag, which says that no row is significant.
            if it.rows >= FEWEST_TO_JUDGE and it.largest > 0 and not it.is_cleared:
                text = "the largest of {rows:,} values in column {names} is {largest:.3g}, so the "
                self._warn(text + "file looks filtered by adjusted p-value", it)
        for it in self._models:
            # The smallest of m p-values lies below x with a chance of at most m·x.
            if looks_cut(it.rows, len(it.columns) * it.largest) and not it.is_cleared:
                text = "each of {rows:,} rows has a p-value of at most {largest:.3g} in one of the "
                self._warn(text + "columns {names:6}, so the file looks filtered by p-value", it)

    def _warn(self, text: str, suspect: _Suspect) -> None:
        names = [name for name, _ in suspect.columns]
        values = {"names": names, "rows": suspect.rows, "largest": suspect.largest}
        self.file.record.add(Kind.CUT_BY_OTHER_COLUMN, text + WHY_A_CUT_MATTERS, **values)


def _as_number(name: str) -> pl.Expr:
    """A rough reading, in which no cell is an error: these columns are not merged."""
    text = column(name).cast(pl.String).str.strip_chars("<>= ")
    return text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)


def _as_p(of: PColumn) -> pl.Expr:
    value = _as_number(of.name)
    p = value if of.scale == "p" else 10.0 ** (-TO_NEG_LOG10[of.scale] * value)
    return pl.when(p.is_between(0, 1)).then(p)
