"""Warn where separate analyses, such as two traits, are merged as one."""

from collections.abc import Sequence

import polars as pl

from polars_pmerge._kinds import Kind
from polars_pmerge.genomics.pipeline import Needs, Rows, Watcher
from polars_pmerge.genomics.record import RunRecord
from polars_pmerge.genomics.vocabulary.headings import key_of


class WatchTraits(Watcher):
    def __init__(self, by: Sequence[str], by_file: bool) -> None:
        self._by, self._by_file = by, by_file

    def start(self) -> Needs:
        self._keys = list(map(self.file.key_column, self._by))
        self._firsts = {
            name: self.file.table.sample[name].clear()
            for name in self.file.trait_columns
            if name not in self._keys
        }
        """The first value of each column that has not yet shown a second one."""
        return [(name, None) for name in self._firsts]

    def process(self, rows: Rows) -> None:
        for name, first in [*self._firsts.items()]:
            # Grouping by a column of the same values keeps the traits apart just as well.
            if any(rows.cells[name].equals(rows.cells[key]) for key in self._keys):
                continue
            cells = rows.cells[name].filter(pl.Series(rows.kept)).drop_nulls()
            self._firsts[name] = first = first if len(first) else cells[:1]
            if (differs := cells != first).any():
                del self._firsts[name]
                self.file.record.add(
                    Kind.SEVERAL_TRAITS,
                    "column {name} holds several values, such as {shown}, and their rows were "
                    "merged together; {--by} {name} keeps them apart",
                    name=name,
                    shown=[str(first[0]), str(cells.filter(differs)[0])],
                )

    def finish(self) -> None:
        self.file.record.traits = {
            key_of(name): str(first[0]) for name, first in self._firsts.items() if len(first)
        }

    def review(self, record: RunRecord) -> None:
        if self._by_file:
            return
        files_of: dict[str, dict[str, str | None]] = {}
        for file in record.files:
            for column, value in file.traits.items():
                files_of.setdefault(column, {}).setdefault(value, file.file)
        for column, files in files_of.items():
            if len(files) > 1:
                first, second, *_ = files.items()
                record.add(
                    Kind.SEVERAL_TRAITS,
                    "the files seem to hold different traits, and their rows were merged together: "
                    "column {column} is {a[0]!r} in {a[1]} and {b[0]!r} in {b[1]}; "
                    "{--by-file=True} keeps them apart",
                    column=column,
                    a=first,
                    b=second,
                )
