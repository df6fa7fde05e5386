"""The last stage: put rows into groups under short keys, and later give the groups their labels."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from polars_pmerge._notes import Notes
from polars_pmerge._wording import Message
from polars_pmerge.engine import LEAD_ID, LEAD_P, Batch, Members
from polars_pmerge.genomics.groups.loci import Grouping, Intervals, strays_of, warn_of_strays
from polars_pmerge.genomics.groups.matching import Matching
from polars_pmerge.genomics.groups.ranges import spelled_out
from polars_pmerge.genomics.groups.sets import Sets
from polars_pmerge.genomics.pipeline import Needs, PValues, Rows, Stage
from polars_pmerge.genomics.pipeline.repeats import Repeats
from polars_pmerge.genomics.record import FileRecord, Reason, RunRecord
from polars_pmerge.genomics.values import LIST_MARKS, listed_names, read_numbers
from polars_pmerge.genomics.vocabulary.chromosomes import genomic_order, plain_name
from polars_pmerge.genomics.vocabulary.headings import all_of
from polars_pmerge.numerics import Bools, Ints

_NO_POSITION = Reason("assign", "missing_position", Message("without a position"))


class By(NamedTuple):
    """The options `by`, `by_each` and `by_file`."""

    columns: Sequence[str] = ()
    each: str | None = None
    file: bool = False


class Assign(Stage):
    """Groups by file and by columns alone. A subclass adds windows, regions or sets."""

    _grouping: Grouping | None = None

    def __init__(self, by: By) -> None:
        self.by, self.by_file = [*by.columns, *filter(None, [by.each])], by.file
        self._by_keys = [f"by{index}" for index in range(len(self.by))]
        self._each_key = self._by_keys[-1] if by.each else None

    @property
    def keys(self) -> list[str]:
        """The columns that make a group. `file` is 0 throughout, unless files are kept apart."""
        return ["file", *self._by_keys, *(self._grouping.keys if self._grouping else ())]

    def start(self) -> Needs:
        names = list(map(self.file.key_column, self.by))
        self._by_columns = dict(zip(self._by_keys, names, strict=True))
        for key, name in self._by_columns.items():
            dtype = self.file.table.sample.schema[name]
            cell = dtype.inner if isinstance(dtype, pl.List) and key == self._each_key else dtype
            if cell.is_nested():
                cause = "column {name!r} holds {dtype}, which cannot name a group"
                raise self.file.table.error(cause, name=name, dtype=str(dtype))
        self._each_column = self._by_columns.pop(self._each_key) if self._each_key else None
        self._repeats = Repeats(self.file, names)
        return [*((name, None) for name in names), *self._repeats.needs, *self.file.as_ids()]

    def process(self, rows: Rows) -> None:
        if self._each_column:
            listed = listed_names(rows.cells[self._each_column])
            counts = np.bincount(listed["row"].to_numpy(), minlength=len(rows.cells))
            self._names, self._name_starts = listed["name"], np.append(0, np.cumsum(counts))
            phrase = Message("with no name in column {name}", name=self._each_column)
            rows.leave_out(Reason("assign", "missing_name", phrase), counts == 0)

    def batches(self, rows: Rows, file: int) -> Iterator[Batch]:
        """The rows of the file with this number, as the engine takes them."""
        for members in self._repeats.without_copies(self._members(rows), rows):
            if not members.lengths.any():
                continue
            for keys, order in self._keyed(rows, file, members):
                weights = rows.weights
                weights = weights if weights is None or order is None else weights[order]
                for pvalues in rows.pvalues:
                    values = pvalues.values if order is None else pvalues.values[order]
                    describe = partial(self._describe, rows, pvalues, order)
                    yield Batch(keys, values, weights, pvalues.is_plain, describe)

    def _keyed(
        self, rows: Rows, file: int, members: Members
    ) -> Iterator[tuple[pl.DataFrame | Members, Ints | None]]:
        """Yield a batch's keys, and the rows that they belong to; None stands for all the rows."""
        if not self.by:
            yield replace(members, keys=self._keys(file, len(members.lengths), members.keys)), None
            return
        # The engine finds these groups itself, so it needs keys for each row in each group.
        keys = self.row_keys(rows, file, members.order)
        keys = keys.hstack(members.row_keys()) if self._grouping else keys
        if self._each_key is None:
            yield keys, members.order
            return
        order, starts = members.rows(np.arange(len(keys))), self._name_starts
        for numbers, counts, names in spelled_out(starts[order], starts[order + 1]):
            repeated = np.repeat(numbers, counts)
            named = keys[repeated].with_columns(self._names[names].alias(self._each_key))
            yield named[self.keys], order[repeated]

    def row_keys(self, rows: Rows, file: int, order: Ints | None = None) -> pl.DataFrame:
        """The keys of the file and of `by`: for each row, or for those of `order`."""
        by = [rows.cells[name].cast(pl.String).alias(key) for key, name in self._by_columns.items()]
        keys = self._keys(file, len(rows.cells), by)
        return keys if order is None else keys[order]

    def without_rows(self, file: int, weighted: bool) -> Iterator[Batch]:
        """A file is a group even if it has no rows: give it one row, with no p-value."""
        if self.keys == ["file"]:
            nothing = pl.Series([None], dtype=pl.Float64)
            lead = pl.DataFrame({LEAD_ID: nothing.cast(pl.String), LEAD_P: nothing})
            weights = nothing if weighted else None
            yield Batch(self._keys(file, 1, []), nothing, weights, describe=lead.__getitem__)

    def warn_of_lists(self, result: pl.DataFrame, notes: Notes) -> None:
        """Warn of a key such as "A;B" beside a key "A": each has become a group of its own."""
        for key, name in zip(self._by_keys, self.by, strict=True):
            keys = result[key].cast(pl.String)
            lists = keys.filter(keys.str.contains_any(list(LIST_MARKS))).unique().sort()
            if lists.is_empty():
                continue
            if len(found := listed_names(lists).filter(pl.col("name").is_in(keys.implode()))):
                text = "column {name} holds lists such as {example!r}, and each list is a group of "
                text += "its own; {--by-each} {name} puts a row in the group of each name it lists"
                notes.warn("keys_are_lists", text, name=name, example=lists[found["row"][0]])

    def labelled(self, result: pl.DataFrame, files: Sequence[FileRecord]) -> pl.DataFrame:
        """Sort the groups, and put their labels where `keys` were."""
        grouping = self._grouping
        # With no rows at all, the engine cannot know the keys' types.
        result = result.cast({"file": pl.Int64}).cast(grouping.keys if grouping else {})
        order = [pl.col("file")]
        for key, name in zip(self._by_keys, self.by, strict=True):
            order += [genomic_order(result[key])] if all_of([name], "chromosome") else []
            order += [pl.col(key).cast(pl.Float64, strict=False), pl.col(key)]
        order += grouping.order(result) if grouping else []
        result = result.sort(order, nulls_last=True, maintain_order=True)

        names = pl.Series("file", [file.file for file in files])
        first = [names.gather(result["file"])] if self.by_file else []
        spellings = [spelling for file in files for spelling in file.grouped_chromosomes]
        labels = grouping.labels(result, spellings) if grouping else pl.DataFrame()
        extras = grouping.extras if grouping else ()
        own = [column for column in labels if column.name not in extras]
        values = result.drop(self.keys)
        taken = {column.name for column in (*first, *own, *values)}

        def with_free_name(column: pl.Series, name: str) -> pl.Series:
            while name in taken:
                name += "_original"
            taken.add(name)
            return column.alias(name)

        first += map(with_free_name, map(result.get_column, self._by_keys), self.by)
        last = [with_free_name(labels[name], name) for name in extras]
        return pl.DataFrame([*first, *own, *values, *last])

    def _members(self, rows: Rows) -> Iterator[Members]:
        order = None if rows.kept.all() else np.flatnonzero(rows.kept)
        yield Members(pl.DataFrame(), np.array([np.count_nonzero(rows.kept)]), order)

    def _keys(self, file: int, length: int, others: pl.DataFrame | list[pl.Series]) -> pl.DataFrame:
        numbers = np.full(length, file if self.by_file else 0)
        return pl.DataFrame([pl.Series("file", numbers), *others])

    def _describe(
        self, rows: Rows, pvalues: PValues, order: Ints | None, chosen: Ints
    ) -> pl.DataFrame:
        """The id of some rows, and their p-value as the file has it, if it has p itself."""
        chosen = chosen if order is None else order[chosen]
        cells, (column, values, is_plain) = rows.cells[chosen], pvalues
        plain = values[chosen] if is_plain else read_numbers(cells[column]).values
        return pl.DataFrame({LEAD_ID: self.file.ids_of(cells), LEAD_P: plain})


class _AssignToSome(Assign):
    """A row may lie in several groups, or in none. A group with no p-value is not listed."""

    _outside: Reason

    def _find(self, rows: Rows, chosen: Bools) -> Iterator[Members]:
        """Give the groups of the `chosen` rows, which are numbered among themselves."""
        raise NotImplementedError

    def _members(self, rows: Rows) -> Iterator[Members]:
        chosen, outside = rows.kept & rows.has_pvalue, np.ones(len(rows.cells), np.bool_)
        numbers = None if chosen.all() else np.flatnonzero(chosen)
        for found in self._find(rows, chosen):
            members = found if numbers is None else replace(found, order=numbers[found.order])
            outside[members.order] = False
            yield members
        rows.leave_out(self._outside, outside)


class AssignByPlace(_AssignToSome):
    _grouping: Intervals

    def __init__(self, by: By, intervals: Intervals) -> None:
        super().__init__(by)
        self._grouping, kind = intervals, intervals.kind
        phrase = Message("outside every {kind}", kind=kind)
        self._outside = Reason("assign", f"outside_{kind}s", phrase, shown_if_zero=kind == "region")

    def start(self) -> Needs:
        self._chromosomes = self._grouping.chromosomes.anew()
        self._strays: Counter[str] = Counter()
        return self.file.require_places() + super().start()

    def process(self, rows: Rows) -> None:
        rows.count(_NO_POSITION, ~rows.loci.placed)
        super().process(rows)

    def _find(self, rows: Rows, chosen: Bools) -> Iterator[Members]:
        loci = rows.loci_among(self._chromosomes).only(chosen)
        self._chromosomes.see(loci.spellings)
        self._strays.update(strays_of(loci, self._grouping))
        return self._grouping.members(loci)

    def finish(self) -> None:
        record, seen = self.file.record, self._chromosomes.seen
        is_padded = self.file.layout.pads_chromosomes
        record.grouped_chromosomes = [
            plain_name(spelling) if is_padded else spelling for spelling in seen
        ]
        self._chromosomes.warn_of_pooled(record)
        warn_of_strays(self._strays, record)
        if record.count(_NO_POSITION.kind, self._outside.kind) and not (
            record.merged or record.count("weigh")
        ):
            text = "no row lies in any {kind}; check the chromosomes' names and the genome build"
            record.warn("no_row_placed", text, kind=self._grouping.kind)

    def review(self, record: RunRecord) -> None:
        if not self.by_file:
            spellings = [spelling for file in record.files for spelling in file.grouped_chromosomes]
            self._grouping.chromosomes.anew().see(spellings)


class AssignById(_AssignToSome):
    _grouping: Sets
    _outside = Reason("assign", "outside_sets", Message("in no set"))

    def __init__(self, by: By, sets: Sets) -> None:
        super().__init__(by)
        self._grouping = sets

    def start(self) -> Needs:
        self._matching = Matching(self._grouping, self.file.record)
        needs = self.file.require_ids("sets")
        self._id_columns = [*dict(needs)]
        return needs + super().start()

    def _find(self, rows: Rows, chosen: Bools) -> Iterator[Members]:
        cells = rows.cells[self._id_columns]
        cells = cells if chosen.all() else cells.filter(pl.Series(chosen))
        return self._matching.members(self.file.all_ids_of(cells))

    def finish(self) -> None:
        first = self.file.record.columns["id"] or "chromosome:position"
        self._matching.report([first, *(column.name for column in self.file.other_ids)])
