"""Hold what a layout says its p-values are against what the methods assume."""

import re
from collections.abc import Sequence

import polars as pl

from polars_pmerge._kinds import Kind
from polars_pmerge._wording import Message, setting
from polars_pmerge.genomics.pipeline import Needs, Rows, Watcher
from polars_pmerge.genomics.vocabulary.layouts import Origin, first_matching, matching
from polars_pmerge.merging import Merger

_NOT_NORMAL = {
    "skat": (Kind.GAUSSIAN_ON_SKAT, "are SKAT's"),
    "merged": (Kind.GAUSSIAN_ON_MERGED, "were merged already"),
    "summary": (Kind.GAUSSIAN_ON_MERGED, "were merged already"),
}


class WatchOrigins(Watcher):
    def __init__(self, mergers: Sequence[Merger], by: Sequence[str]) -> None:
        self._is_gaussian = any(merger.dependence == "gaussian" for merger in mergers)
        self._needs_distinct_tests = any(merger.needs_distinct_tests for merger in mergers)
        self._by = by

    def start(self) -> Needs:
        file, chosen = self.file, [main.name for main, *_ in self.file.pvalues]
        self._columns = [
            (origin, first_matching(file.table.columns, origin.column))
            for origin in file.layout.origins
            if not origin.pvalues or matching(chosen, origin.pvalues)
        ]
        self._values: dict[str, set[str]] = {name: set() for _, name in self._columns if name}
        """What each column that tells the kind of a row holds among the rows that were merged."""
        return [(name, None) for name in self._values]

    def process(self, rows: Rows) -> None:
        for name, values in self._values.items():
            cells = rows.cells[name].cast(pl.String)
            # Nearly always, every row has the one value that was seen before.
            if not (len(values) == 1 and cells.eq_missing(*values).all()):
                values.update(cells.filter(pl.Series(rows.uncounted)).drop_nulls().unique())

    def finish(self) -> None:
        for origin, name in self._columns if self.file.record.merged else []:
            values = sorted(it for it in self._values.get(name or "", ()) if _fits(origin, it))
            if origin.column and not values:
                continue
            rows = Message("the rows with {name} = {values:5}", name=name, values=values)
            if self._is_gaussian:
                self._warn_of_gaussian(origin, rows if name else None)
            if origin.kind == "summary" and name and self._are_pooled(name):
                self._report_summaries(rows, name)

    def _are_pooled(self, name: str) -> bool:
        """Whether rows that differ in this column may share a group."""
        return len(self._values[name]) > 1 and name not in map(self.file.key_column, self._by)

    def _warn_of_gaussian(self, origin: Origin, rows: Message | None) -> None:
        kind, are = _NOT_NORMAL[origin.kind]
        if self.file.record.of_kind(kind):
            return
        text = "the p-values of {rows} " if rows else "these p-values "
        text += are + ", so they are not those of jointly normal z-scores, and {gaussian} gives no "
        options = {it: setting("dependence", it) for it in ("gaussian", "arbitrary")}
        self.file.record.add(kind, text + "guarantee; {arbitrary} does", rows=rows, **options)

    def _report_summaries(self, rows: Message, name: str) -> None:
        kind, effect = Kind.SUMMARY_ROWS, "the method allows for that"
        if self._needs_distinct_tests:
            kind, effect = Kind.SUMMARY_COUNTED_TWICE, "so one signal can pass for two"
        text = "{rows} sum up other rows, and were merged with them; {effect}; {--where} on column "
        text += "{name} can leave them out"
        self.file.record.add(kind, text, rows=rows, effect=effect, name=name)


def _fits(origin: Origin, value: str) -> bool:
    return re.search(origin.pattern, value) is not None
