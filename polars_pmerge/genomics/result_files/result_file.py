"""An open result file, and the role of each of its columns."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import polars as pl

from polars_pmerge._wording import option
from polars_pmerge.genomics.keywords import require_text, texts
from polars_pmerge.genomics.record import FileRecord
from polars_pmerge.genomics.result_files import layout_columns, pvalue_columns
from polars_pmerge.genomics.result_files.id_columns import IdColumn, id_columns
from polars_pmerge.genomics.result_files.place_columns import find_places
from polars_pmerge.genomics.result_files.vcf import is_vcf, with_study_fields
from polars_pmerge.genomics.values import ANY_NUMBERS, POSITIONS, SCALES, read_names, read_positions
from polars_pmerge.genomics.vocabulary import headings, statistics
from polars_pmerge.genomics.vocabulary.layouts import first_matching, layout_of
from polars_pmerge.tables import Numbers, Sheets, Table, open_table

ANY_TEST = "any"

Needs = list[tuple[str, Numbers | None]]
"""Columns to read. Each may come parsed as such `Numbers`; with None it comes as it is written."""


@dataclass(frozen=True)
class ReadOptions:
    """What the user said about a file. Whatever is None is recognised from the file."""

    p: str | None = None
    scale: str | None = None
    test: str | None = None
    chromosome: str | None = None
    position: str | None = None
    id: str | None = None
    sheet: str | Sequence[str] | None = None
    skip_bad_rows: bool = False
    no_header: bool = False

    def __post_init__(self) -> None:
        require_text(
            p=self.p, test=self.test, chromosome=self.chromosome, position=self.position, id=self.id
        )
        if self.scale is not None and self.scale not in SCALES:
            raise ValueError(f"the scale must be one of {', '.join(SCALES)}; got {self.scale!r}")


class ResultFile:
    def __init__(self, table: Table, options: ReadOptions, record: FileRecord) -> None:
        self.options, self.record = options, record
        self.layout = layout = layout_of(table.columns)
        record.layout = layout.name or "general names"
        by = "read by the layout of {name}" if layout.name else "read by {name}"
        record.note("layout", by, name=record.layout)
        table = layout_columns.with_missing_as_null(table, layout)
        self.pvalues = pvalue_columns.choose(table, layout, options.p, options.scale, record)
        ids = id_columns(table, layout)
        table = layout_columns.with_genes(table, layout)
        ids = [IdColumn(headings.require(table, options.id))] if options.id else ids
        self.own_columns = table.columns
        """The columns, less those that are worked out only to give the rows a place."""
        named = options.chromosome, options.position
        self.places = places = find_places(table, layout, [it.name for it in ids], named, record)
        self.table = places.table
        self._is_named_by_place = bool(places.chromosome and places.position and not places.holder)
        gene = None if self._is_named_by_place else headings.first_of(table.columns, "gene")
        self.ids = ids or [IdColumn(name) for name in [places.holder or gene] if name]
        self.test_column = first_matching(table.columns, layout.tests.column)
        if options.test not in (None, ANY_TEST) and self.test_column is None:
            cause = "there is no {column} column in which to look for {test!r}"
            raise table.error(cause, column=layout.tests.column, test=options.test)

        main = self.pvalues[0]
        has_decimal_commas = table.sample[main.name].cast(pl.String).str.contains(",").any()
        self.thousands = "." if has_decimal_commas else ","
        # A position has no decimals, so between semicolons a point marks thousands.
        self.thousands_in_positions = "." if table.separator == ";" else self.thousands
        record.columns = {
            "p": main.name,
            "scale": main.scale,
            "chromosome": places.chromosome,
            "position": places.position,
            "id": self.ids[0].name if self.ids else None,
        }

    def as_numbers(self, name: str) -> Needs:
        return [(name, ANY_NUMBERS if self.thousands == "," else None)]

    def as_places(self) -> Needs:
        chromosome, position = self.places.chromosome, self.places.position
        pairs: list[tuple[str | None, Numbers | None]] = [(chromosome, None), (position, POSITIONS)]
        return [(name, kind) for name, kind in pairs if name]

    def require_places(self, build: str | None) -> Needs:
        """Like `as_places`, for a stage that compares them with regions on this genome build."""
        self.places.require(self.record)
        if build and (own := self.places.build()) and own != build:
            text = "its positions are on the genome build {own} and the regions on {other}, so "
            text += "variants will fall into the wrong regions"
            self.record.warn("builds_differ", text, own=own, other=build)
        return self.as_places()

    def as_ids(self) -> Needs:
        """What `ids_of` needs."""
        needs: Needs = [(column.name, None) for column in self.ids]
        return needs + self.as_places() if self._is_named_by_place else needs

    def ids_of(self, cells: pl.DataFrame) -> pl.Series:
        """Name rows: by the first id that they have, else as chromosome:position."""
        names = pl.Series(dtype=pl.String).clear(len(cells))
        for index, column in enumerate(self.ids):
            if names.has_nulls():
                found = column.read(cells[column.name])
                names = names.fill_null(found) if index else found
        if names.has_nulls() and self._is_named_by_place:
            chromosomes, written = (cells[name] for name, _ in self.as_places())
            numbers = read_positions(written, thousands=self.thousands_in_positions).values
            positions = numbers.cast(pl.String)
            positions = (
                positions.fill_null(read_names(written)) if numbers.has_nulls() else positions
            )
            names = names.fill_null(read_names(chromosomes) + ":" + positions)
        return names

    def key_column(self, name: str) -> str:
        """Find a column of `by`. "chromosome", "position" and "id" mean whichever has that role."""
        key = headings.key_of(name)
        role = "chromosome" if key in headings.HEADINGS["chromosome"] else key
        by_role = self.record.columns[role] if role in ("chromosome", "position", "id") else None
        found = headings.lookup(self.table, name) or by_role or headings.require(self.table, name)
        if (dtype := self.table.sample.schema[found]).is_nested():
            cause = "column {name!r} holds {dtype}, which cannot name a group"
            raise self.table.error(cause, name=found, dtype=str(dtype))
        return found

    def is_outcome(self, name: str) -> bool:
        return name in dict(self.pvalues) or statistics.names_an_outcome(name)

    def require_no_outcome(self, name: str, keyword: str) -> None:
        if self.is_outcome(name):
            raise self.table.error(
                "{option} must not use column {name!r}: to choose rows by their p-value, z-score "
                "or effect voids the guarantee of the merged p-value",
                option=option(keyword),
                name=name,
            )


@contextmanager
def open_result_file(
    path: str, name: str, options: ReadOptions, advance: Callable[[int], None] | None = None
) -> Iterator[ResultFile]:
    """Open a file, or standard input as "-". Messages call it `name`; `advance` hears of bytes."""
    record = FileRecord(name)
    named = None if options.p is None else headings.key_of(options.p)

    def is_key(heading: str) -> bool:
        if heading == options.p or (named and headings.key_of(heading) == named):
            return True
        # A VCF's header names no p-value.
        return heading.upper() == "FORMAT" or statistics.names_pvalue(heading)

    keys = [] if options.no_header else [is_key, statistics.may_head_pvalues]
    sheets = Sheets(texts("sheet", options.sheet), binding=True)
    with open_table(path, keys, record, name=name, sheets=sheets, advance=advance) as table:
        yield ResultFile(with_study_fields(table) if is_vcf(table) else table, options, record)
