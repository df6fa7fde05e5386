"""Warn where separate analyses, such as two traits, are merged as one."""

from collections.abc import Sequence

import polars as pl

from polars_pmerge.genomics.pipeline import Needs, Rows, Stage
from polars_pmerge.genomics.vocabulary.headings import all_of
from polars_pmerge.genomics.vocabulary.layouts import matching


class WatchTraits(Stage):
    def __init__(self, by: Sequence[str]) -> None:
        self._by = by

    def start(self) -> Needs:
        sample, keys = self.file.table.sample, list(map(self.file.key_column, self._by))
        names = all_of(sample.columns, "trait") + matching(sample.columns, self.file.layout.traits)
        self._firsts = {
            name: sample[name].clear()
            for name in names
            # Grouping by a column of the same values keeps the traits apart just as well.
            if not any(sample[name].equals(sample[key]) for key in keys)
            and not sample.schema[name].is_nested()
        }
        """The first value of each column that has not yet shown a second one."""
        return [(name, None) for name in self._firsts]

    def process(self, rows: Rows) -> None:
        for name, first in [*self._firsts.items()]:
            cells = rows.cells[name].filter(pl.Series(rows.kept)).drop_nulls()
            self._firsts[name] = first = first if len(first) else cells[:1]
            if (differs := cells != first).any():
                del self._firsts[name]
                self.file.record.warn(
                    "several_traits",
                    "column {name} holds several values, such as {shown}, and their rows were "
                    "merged together; {--by} {name} keeps them apart",
                    name=name,
                    shown=[str(first[0]), str(cells.filter(differs)[0])],
                )
