"""The quick way through a block of text, for blocks in which every line is a plain, full row.

Polars' reader pads short rows and cuts long ones without a word, and has its own view of stray
quotes. So the block's shape is proven first, on masks of one bit for each byte, as in simdjson
(Langdale and Lemire 2019). Any other block gives None, and `cells.read_carefully` takes it.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from polars_pmerge.numerics import Bools, Ints
from polars_pmerge.tables.cells import has_hash_lines, trimmed
from polars_pmerge.tables.dialect import SPACES, Dialect
from polars_pmerge.tables.later_headers import with_words_in
from polars_pmerge.tables.streams import Block
from polars_pmerge.tables.table import Numbers, column, numbered

Bits = NDArray[np.uint64]
_LINE_FEED, _SPACE, _QUOTE = b'\n "'


class _Grid(NamedTuple):
    """Text that has been proven to hold the same cells in each of its lines."""

    data: bytes
    rows: int
    width: int
    """The cells of the first line, which Polars holds against the schema."""
    quoted: bool
    needs_trimming: bool


def read_quickly(
    block: Block, dialect: Dialect, wanted: Sequence[str], numbers: Mapping[str, Numbers]
) -> pl.DataFrame | None:
    """Like `read_carefully`, but the `numbers` come parsed if every cell of theirs is in range."""
    first, data = block
    grid = _grid_of(data, dialect) if data and wanted else None
    if grid is None:
        return None
    cells = _parsed(grid, dialect, wanted, numbers) if numbers else None
    if cells is None:
        cells, numbers = _parsed(grid, dialect, wanted, {}), {}
    if cells is None:
        return None
    if grid.needs_trimming:
        cells = trimmed(cells)
    if all(cells[name].has_nulls() for name in numbers) and _may_hold_other_lines(
        data, dialect, cells
    ):
        return None
    # A later header has words where the rows have numbers.
    unparsed = [] if numbers else [column(name) for name in wanted if name in dialect.numeric]
    return None if unparsed and len(with_words_in(cells, unparsed)) else numbered(cells, first)


def _may_hold_other_lines(data: bytes, dialect: Dialect, cells: pl.DataFrame) -> bool:
    """Look for blank rows and a repeated header, which a column full of numbers rules out."""
    if any(mark in data for mark in (b"`", b"\x1a", f"{dialect.header or '`'}\n".encode())):
        return True
    return bool(cells.select(pl.all_horizontal(pl.all().is_null()).any()).item())


def _grid_of(data: bytes, dialect: Dialect) -> _Grid | None:
    if has_hash_lines(data):
        return None
    if dialect.separator != SPACES:
        return _proven(data, dialect, closing_separator=True)
    grid = None
    if dialect.single_spaced and b"\t" not in data:
        grid = _proven(data, dialect, closing_separator=False)
    if grid is None and b'"' not in data:
        grid = _proven(_squeezed(data), dialect, closing_separator=True)
    return grid


def _squeezed(data: bytes) -> bytes:
    """Padded columns with one space after each cell, and none before the first."""
    text = np.frombuffer(data.replace(b"\t", b" "), np.uint8)
    keep = text != _SPACE
    keep[1:] |= keep[:-1] & (text[:-1] != _LINE_FEED)
    # Polars filters three times as fast as NumPy.
    return pl.Series(text).filter(pl.Series(keep)).to_numpy().tobytes()


def _proven(data: bytes, dialect: Dialect, *, closing_separator: bool) -> _Grid | None:
    text, separator = np.frombuffer(data, np.uint8), ord(dialect.separator)
    mask = text == _LINE_FEED
    line_feeds = _bits(mask)
    ends = _offsets(line_feeds)
    quoted = b'"' in data
    separators = _bits(np.equal(text, separator, out=mask))
    has_empty_quotes = False
    if quoted:
        quotes = _bits(np.equal(text, _QUOTE, out=mask))
        inside = _inside(quotes)
        separators &= ~inside
        edges = separators | line_feeds
        cell_starts = _next_byte(edges, first=1)
        strays = (
            (line_feeds & inside)
            | (quotes & inside & ~cell_starts)
            | (_next_byte(quotes & ~inside) & ~edges)
        )
        if strays.any() or (separator == _SPACE and (cell_starts & edges).any()):
            return None
        has_empty_quotes = bool((quotes & _next_byte(quotes)).any())
    so_far = _count_before(separators, ends)
    surplus = np.diff(so_far, prepend=0) - (len(dialect.names) - 1)
    if closing_separator and (separator == _SPACE or surplus.any()):
        closed = text[ends - 1] == separator
        # Between tabs or commas, the last cell may also be empty.
        surplus -= closed if separator == _SPACE else closed & (surplus > 0)
    if surplus.any():
        return None
    # As signed bytes, everything beyond ASCII lies below the space too.
    blanks = np.count_nonzero(np.less_equal(text.view(np.int8), _SPACE, out=mask))
    between_cells = len(ends) + (so_far[-1] if separator <= _SPACE else 0)
    needs_trimming = has_empty_quotes or bool(blanks != between_cells)
    return _Grid(data, len(ends), int(so_far[0]) + 1, quoted, needs_trimming)


def _bits(mask: Bools) -> Bits:
    packed = np.packbits(mask, bitorder="little")
    return np.append(packed, np.zeros(8 - len(packed) % 8, np.uint8)).view("<u8")


def _offsets(bits: Bits) -> Ints:
    """Where the marks are. Few groups of eight bytes hold two, so the groups are searched first."""
    groups = bits.view(np.uint8)
    marked = np.flatnonzero(groups != 0)
    found = groups[marked]
    if (found & (found - 1)).any():
        return np.flatnonzero(np.unpackbits(groups, bitorder="little").view(np.bool_))
    return np.asarray(marked * 8 + np.bitwise_count(found - 1))


def _next_byte(bits: Bits, first: int = 0) -> Bits:
    """Mark the bytes that follow the marked ones."""
    return np.asarray(bits << 1 | np.append(np.uint64(first), bits[:-1] >> 63), np.uint64)


def _inside(quotes: Bits) -> Bits:
    """Mark the bytes from each opening quote up to its closing one, which is not marked."""
    inside = quotes.copy()
    for shift in (1, 2, 4, 8, 16, 32):
        inside ^= inside << shift
    inside[1:] ^= -np.bitwise_xor.accumulate(inside[:-1] >> 63)
    return inside


def _count_before(bits: Bits, offsets: Ints) -> Ints:
    words = offsets >> 6
    later = np.bitwise_count(bits[words] >> (offsets & 63).view(np.uint64))
    return np.asarray(np.cumsum(np.bitwise_count(bits), dtype=np.int64)[words] - later)


def _parsed(
    grid: _Grid, dialect: Dialect, wanted: Sequence[str], numbers: Mapping[str, Numbers]
) -> pl.DataFrame | None:
    # By number, since Polars takes some names for patterns.
    index_of = {name: str(index) for index, name in enumerate(dialect.names)}
    text = dict.fromkeys(map(str, range(grid.width)), pl.String)
    schema = text | {index_of[name]: kind.dtype for name, kind in numbers.items()}
    # Looking for a missing value in every cell costs a tenth of the parse.
    missing = {index_of[name]: "NA" for name in numbers} if b"N" in grid.data else {}
    try:
        cells = (
            pl.scan_csv(
                grid.data,
                has_header=False,
                separator=dialect.separator,
                quote_char='"' if grid.quoted else None,
                schema=schema,
                null_values=missing or None,
                truncate_ragged_lines=True,
            )
            .select(pl.col(index_of[name]).alias(name) for name in wanted)
            .collect(engine="in-memory")
        )
    except (pl.exceptions.PolarsError, OSError):
        return None
    cells = pl.DataFrame([part.rechunk() if part.name in numbers else part for part in cells])
    if len(cells) == grid.rows and all(kind.hold(cells[name]) for name, kind in numbers.items()):
        return cells
    return None
