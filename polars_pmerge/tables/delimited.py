"""Open a text table."""

import io
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import polars as pl

from polars_pmerge._errors import InvalidFileError
from polars_pmerge._kinds import Kind
from polars_pmerge._notes import Notes
from polars_pmerge.numerics import map_ahead
from polars_pmerge.tables.cells import has_hash_lines, read_carefully
from polars_pmerge.tables.dialect import Dialect, IsKey
from polars_pmerge.tables.header import LINES_SEARCHED, Header, find_header, numbered_header
from polars_pmerge.tables.quick import read_quickly
from polars_pmerge.tables.streams import LONGEST_LINE, Block
from polars_pmerge.tables.table import (
    DAMAGE,
    LINE,
    SAMPLE_ROWS,
    Numbers,
    Table,
    unique_names,
)

_JSON = re.compile(rb'\s*(\[\s*)?\{\s*"')
_ROW = re.compile(rb'(?m)^(?!#)[ \t",;|]*[^\s",;|]')


def open_delimited(
    blocks: Iterator[Block], name: str, keys: Sequence[IsKey], notes: Notes
) -> Table:
    """Open a text table whose header is known by a heading that satisfies one of `keys`."""
    first, data = _first_block(blocks, name)
    header = _checked_header((first, _top(data)), name, keys)
    number = header.line.number
    if header.titles:
        notes.add(
            Kind.TITLE,
            "the header is on line {line}; the text above it was passed over",
            line=number,
        )
    if len(header.headings) > len(header.line.cells):
        notes.add(
            Kind.ROW_NAMES,
            "the header is one name short, so the first column was read as R's row names",
        )
    dialect = _dialect(header, keys, name)
    body = data.split(b"\n", number + 1 - first)[-1]
    start = b"".join(itertools.islice(io.BytesIO(body[: 2 * LONGEST_LINE]), SAMPLE_ROWS))
    rule = "below the header, the lines that start with # are comments"
    rule += ", unless they are full rows" if dialect.hash_can_be_text else ""

    # Once read, the first block is held no longer.
    parts = itertools.chain(iter([(number + 1, body)]), blocks)

    def read(wanted: Sequence[str], numbers: Mapping[str, Numbers], part: Block) -> pl.DataFrame:
        cells = read_quickly(part, dialect, wanted, numbers)
        if cells is None and has_hash_lines(part[1]):
            notes.add(Kind.COMMENTS, rule)
        return read_carefully(part, dialect, wanted) if cells is None else cells

    def batches(wanted: Sequence[str], numbers: Mapping[str, Numbers]) -> Iterator[pl.DataFrame]:
        return map_ahead(partial(read, wanted, numbers), parts)

    sample = read(dialect.names, {}, (number + 1, start[: start.rfind(b"\n") + 1]))
    sample = sample.filter(pl.col(DAMAGE).is_null()).drop(LINE, DAMAGE)
    top = data[: len(data) - len(body)].decode()
    return Table(
        name,
        header.headings,
        sample,
        batches,
        separator=header.separator,
        top=top,
        width=len(dialect.names),
    )


def _dialect(header: Header, keys: Sequence[IsKey], file: str) -> Dialect:
    names, line = tuple(unique_names(header.headings)), header.line
    numeric = tuple(name for index, name in enumerate(names) if header.holds_numbers(index))
    return Dialect(header.separator, names, line.text, tuple(line.cells), numeric, keys, file)


def _first_block(blocks: Iterator[Block], name: str) -> Block:
    """Pass over blocks that hold only `##` lines, as the header of a VCF can."""
    for first, data in blocks:
        if re.search(rb"(?m)^(?!##).*\S", data):
            # The header may be the block's last line, and the rows are needed to judge it.
            few_rows = len(_top(data)) == len(data)
            return first, data + (next(blocks, (0, b""))[1] if few_rows else b"")
    raise InvalidFileError(f"{name}: the file is empty")


def _top(data: bytes) -> bytes:
    """As much of a block as the search for the header looks at."""
    last = next(itertools.islice(_ROW.finditer(data), LINES_SEARCHED, None), None)
    return data if last is None else data[: last.start()]


def _checked_header(block: Block, name: str, keys: Sequence[IsKey]) -> Header:
    header, is_key = find_header(block, keys) if keys else (numbered_header(block), lambda _: False)
    if header is None:
        raise InvalidFileError(f"{name}: the file has no header and no rows")
    if _JSON.match(block[1]) or (header.key(is_key) is None and b"\0" in block[1]):
        raise InvalidFileError(f"{name}: this is not a text table, Parquet, Arrow or .xlsx")
    if row := header.row_above(is_key):
        raise InvalidFileError(
            f"{name}, line {row.number}: this looks like a row of data, but the header is below "
            f"it, on line {header.line.number}; if it is a remark, start it with #"
        )
    return header
