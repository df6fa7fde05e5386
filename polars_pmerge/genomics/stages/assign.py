"""The last stage: put rows into groups under short keys, and later give the groups their labels."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from polars_pmerge._wording import Message
from polars_pmerge.engine import LEAD_ID, LEAD_P, Batch, Members
from polars_pmerge.genomics.groups.loci import Grouping, Intervals, strays_of, warn_of_strays
from polars_pmerge.genomics.groups.sets import Sets
from polars_pmerge.genomics.pipeline import Needs, Rows, Stage
from polars_pmerge.genomics.record import FileRecord, Reason, RunRecord
from polars_pmerge.genomics.values import read_numbers
from polars_pmerge.genomics.vocabulary.chromosomes import genomic_order, plain_name
from polars_pmerge.genomics.vocabulary.headings import all_of
from polars_pmerge.numerics import Bools, Ints

_NO_POSITION = Reason("assign", "missing_position", Message("without a position"))


class Assign(Stage):
    """Groups by file and by columns alone. A subclass adds windows, regions or sets."""

    _grouping: Grouping | None = None

    def __init__(self, by: Sequence[str] = (), by_file: bool = False) -> None:
        self.by, self._by_file = by, by_file
        self._by_keys = [f"by{index}" for index in range(len(by))]

    @property
    def keys(self) -> list[str]:
        """The columns that make a group. `file` is 0 throughout, unless files are kept apart."""
        return ["file", *self._by_keys, *(self._grouping.keys if self._grouping else ())]

    def start(self) -> Needs:
        self._by_columns = list(map(self.file.key_column, self.by))
        return [*((name, None) for name in self._by_columns), *self.file.as_ids()]

    def batches(self, rows: Rows, file: int) -> Iterator[Batch]:
        """The rows of the file with this number, as the engine takes them."""
        for members in self._members(rows):
            if not members.lengths.any():
                continue
            keys: pl.DataFrame | Members
            pvalues, weights, order = rows.pvalues, rows.weights, None
            if self.by:
                # The engine finds these groups itself, so it needs keys for each row in each group.
                order = members.order
                keys = self.row_keys(rows, file, order)
                keys = keys.hstack(members.row_keys()) if self._grouping else keys
            else:
                keys = replace(members, keys=self._keys(file, len(members.lengths), members.keys))
            if order is not None:
                pvalues, weights = pvalues[order], None if weights is None else weights[order]
            yield Batch(keys, pvalues, weights, rows.is_plain, partial(self._describe, rows, order))

    def row_keys(self, rows: Rows, file: int, order: Ints | None = None) -> pl.DataFrame:
        """The keys of the file and of `by`: for each row, or for those of `order`."""
        pairs = zip(self._by_columns, self._by_keys, strict=True)
        by = [rows.cells[name].cast(pl.String).alias(key) for name, key in pairs]
        keys = self._keys(file, len(rows.cells), by)
        return keys if order is None else keys[order]

    def without_rows(self, file: int, weighted: bool) -> Iterator[Batch]:
        """A file is a group even if it has no rows: give it one row, with no p-value."""
        if self.keys == ["file"]:
            nothing = pl.Series([None], dtype=pl.Float64)
            lead = pl.DataFrame({LEAD_ID: nothing.cast(pl.String), LEAD_P: nothing})
            weights = nothing if weighted else None
            yield Batch(self._keys(file, 1, []), nothing, weights, describe=lead.__getitem__)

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
        first = [names.gather(result["file"])] if self._by_file else []
        spellings = [spelling for file in files for spelling in file.grouped_chromosomes]
        labels = grouping.labels(result, spellings) if grouping else pl.DataFrame()
        values = result.drop(self.keys)
        taken = {series.name for series in (*first, *labels, *values)}
        for key, name in zip(self._by_keys, self.by, strict=True):
            while name in taken:
                name += "_original"
            taken.add(name)
            first.append(result[key].alias(name))
        return pl.DataFrame([*first, *labels, *values])

    def _members(self, rows: Rows) -> Iterator[Members]:
        order = None if rows.kept.all() else np.flatnonzero(rows.kept)
        yield Members(pl.DataFrame(), np.array([np.count_nonzero(rows.kept)]), order)

    def _keys(self, file: int, length: int, others: pl.DataFrame | list[pl.Series]) -> pl.DataFrame:
        numbers = np.full(length, file if self._by_file else 0)
        return pl.DataFrame([pl.Series("file", numbers), *others])

    def _describe(self, rows: Rows, order: Ints | None, chosen: Ints) -> pl.DataFrame:
        """The id of some rows, and their p-value as the file has it, if it has p itself."""
        chosen = chosen if order is None else order[chosen]
        cells, main = rows.cells[chosen], self.file.pvalues[0].name
        plain = rows.pvalues[chosen] if rows.is_plain else read_numbers(cells[main]).values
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

    def __init__(self, by: Sequence[str], by_file: bool, intervals: Intervals) -> None:
        super().__init__(by, by_file)
        self._grouping, kind = intervals, intervals.kind
        phrase = Message("outside every {kind}", kind=kind)
        self._outside = Reason("assign", f"outside_{kind}s", phrase, shown_if_zero=kind == "region")

    def start(self) -> Needs:
        self._chromosomes = self._grouping.chromosomes.anew()
        self._strays: Counter[str] = Counter()
        return self.file.require_places(self._grouping.build) + super().start()

    def process(self, rows: Rows) -> None:
        rows.count(_NO_POSITION, ~rows.loci.placed)

    def _find(self, rows: Rows, chosen: Bools) -> Iterator[Members]:
        loci = rows.loci.only(chosen)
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
        if record.count("assign") and not (record.merged or record.count("weigh")):
            text = "no row lies in any {kind}; check the chromosomes' names and the genome build"
            record.warn("no_row_placed", text, kind=self._grouping.kind)

    def review(self, record: RunRecord) -> None:
        if not self._by_file:
            spellings = [spelling for file in record.files for spelling in file.grouped_chromosomes]
            self._grouping.chromosomes.anew().see(spellings)


class AssignById(_AssignToSome):
    _grouping: Sets
    _outside = Reason("assign", "outside_sets", Message("in no set"))

    def __init__(self, by: Sequence[str], by_file: bool, sets: Sets) -> None:
        super().__init__(by, by_file)
        self._grouping = sets

    def start(self) -> Needs:
        if not self.file.as_ids():
            cause = "sets need an id for each row; name its column with {--id}; the columns are "
            raise self.file.table.error(cause + "{columns}")
        self._example: str | None = None
        self._offered = self._matched = 0
        return super().start()

    def _find(self, rows: Rows, chosen: Bools) -> Iterator[Members]:
        cells = rows.cells[[*dict(self.file.as_ids())]]
        cells = cells if chosen.all() else cells.filter(pl.Series(chosen))
        first = self.file.ids_of(cells)
        self._example = self._example or next(iter(first.head(100).drop_nulls()), None)
        matched = np.zeros(len(cells), np.bool_)
        # A file may have several columns of ids, such as a variant_id beside an rsid. A row counts
        # once, by the first of its ids that any set lists.
        for ids in [first, *(column.read(cells[column.name]) for column in self.file.ids[1:])]:
            self._grouping.warn_of_lost_members(ids, self.file.record)
            unmatched = ids.set(pl.Series(matched), None) if matched.any() else ids
            for members in self._grouping.members(unmatched):
                matched[members.order] = True
                yield members
        self._offered += len(cells)
        self._matched += int(np.count_nonzero(matched))

    def finish(self) -> None:
        source = " or ".join(column.name for column in self.file.ids) or "chromosome:position"
        text = "{matched:,} of {ids:,} ids ({source}) matched a set; {--id} chooses other ids"
        record = self.file.record
        record.note("ids_matched", text, matched=self._matched, ids=self._offered, source=source)
        if self._offered and not self._matched:
            self._grouping.warn_of_no_match(self._example, record)
