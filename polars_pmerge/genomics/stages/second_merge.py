"""Warn where our own results are merged again, and the result would claim more than holds."""

import polars as pl

from polars_pmerge._kinds import Kind
from polars_pmerge.genomics.pipeline import Needs, Rows, Watcher
from polars_pmerge.genomics.vocabulary.layouts import first_matching, matching
from polars_pmerge.methods import DEPENDENCES


class WatchSecondMerge(Watcher):
    def start(self) -> Needs:
        file, record, merged = self.file, self.file.record, self.file.layout.earlier_merge
        self._column = first_matching(file.table.columns, merged.dependence) if merged else None
        self._assumed: set[str] = set()
        if merged is None or self._column is None:
            return []
        for name in matching([main.name for main, *_ in file.pvalues], merged.statistics):
            text = "column {name} holds a statistic, which is smaller than a valid p-value, so "
            text += "the result has no guarantee; merge the column pvalue"
            record.add(Kind.STATISTIC_MERGED, text, name=name)
        return [(self._column, None)]

    def process(self, rows: Rows) -> None:
        if self._column:
            cells = rows.cells[self._column].cast(pl.String).filter(pl.Series(rows.uncounted))
            self._assumed.update(cells.filter(cells.is_in(DEPENDENCES)).unique())

    def finish(self) -> None:
        if assumed := sorted(self._assumed - {"arbitrary"}):
            self.file.record.add(
                Kind.ASSUMPTION_INHERITED,
                "its p-values were merged under the assumption {assumed}; the result holds only "
                "if that does, whatever its own column dependence says",
                assumed=assumed,
            )
