"""Read regions from a BED file or a frame, into 1-based inclusive coordinates."""

import os
from collections.abc import Callable
from pathlib import Path

import polars as pl

from polars_pmerge._errors import InvalidFileError
from polars_pmerge.genomics import columns
from polars_pmerge.genomics.files.cells import SPACES, lines_of, split
from polars_pmerge.genomics.files.streams import Source, text_blocks
from polars_pmerge.genomics.files.table import LINE
from polars_pmerge.genomics.values import read_positions

RegionSource = str | os.PathLike[str] | pl.DataFrame | pl.LazyFrame

_FIELDS = {
    "chrom": columns.CHROMOSOME,
    "start": ("start", "chromstart"),
    "end": ("end", "chromend", "stop"),
    "region": ("region", "name", "gene", "genename", "symbol", "geneid", "id"),
}


def read_regions(source: RegionSource) -> pl.DataFrame:
    """Give `chrom`, `start`, `end` and `region`. A region with no name is called by its place."""
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        cells = _frame_cells(source.lazy().collect())
        return _checked(cells, lambda row, cause: ValueError(f"regions, row {row}: {cause}"))
    name = os.fspath(source)
    return _checked(
        _file_cells(name), lambda line, cause: InvalidFileError(f"{name}, line {line}: {cause}")
    )


def _frame_cells(frame: pl.DataFrame) -> pl.DataFrame:
    found = {field: columns.first_of(frame.columns, keys) for field, keys in _FIELDS.items()}
    if None in (found["chrom"], found["start"], found["end"]):
        raise ValueError(
            "a frame of regions needs the columns chrom, start and end, and may have name; "
            f"it has {columns.listed(frame.columns)}"
        )
    return frame.select(
        pl.int_range(1, pl.len() + 1).alias(LINE),
        *((pl.col(name) if name else pl.lit(None)).alias(field) for field, name in found.items()),
    )


def _file_cells(name: str) -> pl.DataFrame:
    with Path(name).expanduser().open("rb") as file:
        lines = pl.concat(map(lines_of, text_blocks(Source(file), name, lambda note: None)))
    text = pl.col("text")
    lines = lines.filter(~text.str.contains(r"^([\s,;]*$|#|(track|browser)(\s|$))"))
    if lines.is_empty():
        raise InvalidFileError(f"{name}: the file holds no regions")
    first = lines["text"][0]
    separator = next((mark for mark in "\t;," if first.count(mark) >= 2), SPACES)
    if separator in ";," and len(first.split(separator)[0].split()) >= 3:
        separator = SPACES
    parts = split(text, separator, quoted=bool(lines["text"].str.contains('"').any()))
    cells = lines.select(LINE, parts).select(
        LINE,
        *(
            text.list.get(index, null_on_oob=True).str.strip_chars().alias(field)
            for index, field in enumerate(_FIELDS)
        ),
    )
    has_header = all(
        columns.key_of(cells[field][0] or "") in _FIELDS[field] for field in ("start", "end")
    )
    return cells.slice(1) if has_header else cells


def _checked(cells: pl.DataFrame, error: Callable[[int, str], ValueError]) -> pl.DataFrame:
    starts, ends = read_positions(cells["start"]), read_positions(cells["end"])
    chrom, start, end, region = map(pl.col, _FIELDS)
    regions = cells.with_columns(
        chrom.cast(pl.String), region.cast(pl.String), start=starts["value"], end=ends["value"]
    )
    incomplete = chrom.is_null() | (chrom == "") | start.is_null() | end.is_null()
    fault = pl.coalesce(
        starts["fault"],
        ends["fault"],
        pl.when(incomplete).then(pl.lit("a region needs a chromosome, a start and an end")),
        pl.when(start > end).then(pl.format("the start, {}, lies after the end, {}", start, end)),
    )
    faults = regions.select(LINE, fault=fault).drop_nulls()
    if len(faults):
        raise error(*faults.row(0))
    unnamed = region.is_null() | region.is_in(["", "."])
    return regions.select(
        chrom,
        start + 1,
        end,
        region=pl.when(unnamed)
        .then(pl.format("{}:{}-{}", chrom, start + 1, end))
        .otherwise(region),
    )
