"""The careful way through a block of text: any row, with its line number and any damage."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from polars_pmerge.tables.dialect import SPACES, Dialect
from polars_pmerge.tables.later_headers import without_later_headers
from polars_pmerge.tables.streams import Block
from polars_pmerge.tables.table import DAMAGE, LINE, numbered

# Within a quoted cell, CSV doubles a quote. R's write.table puts a backslash before it.
_QUOTED_AS_CSV = r'"(?:[^"]|"")*"'
_QUOTED = r'"(?:\\"|[^"]|"")*"'
# A missing value (#NA, #N/A) or a spreadsheet's error (#DIV/0!) does not start a comment.
_CELL_WITH_HASH = r"^#(N/?A\b|[A-Z/0]+[!?])"


def has_hash_lines(data: bytes) -> bool:
    return b"#" in data and (data.startswith(b"#") or b"\n#" in data)


def lines_of(block: Block) -> pl.DataFrame:
    """Give a block's lines, as `text`, with their numbers."""
    first, data = block
    text = pl.Series("text", [data.decode()]).str.split("\n").explode(empty_as_null=True)
    return numbered(text.head(-1).to_frame(), first).drop(DAMAGE)


def split(text: pl.Expr, separator: str, *, quoted: bool = True, escaped: bool = True) -> pl.Expr:
    """Split lines into lists of cells. A quote counts only around a whole cell.

    It is faster if the text is known to be not `quoted`, or to have no quote that is `escaped`.
    """
    if separator == SPACES and not quoted:
        return text.str.extract_all(r"[^ \t]+")
    if not quoted:
        return text.str.split(separator)
    if separator == SPACES:
        cells = (text + " ").str.extract_all(rf"(?:{_QUOTED}|[^ \t]+)[ \t]")
    else:
        cells = (text + separator).str.extract_all(f"{_cell(separator)}[{separator}]")
    cell = pl.element().str.head(-1).str.strip_chars(" ")
    inside = cell.str.slice(1).str.head(-1)
    ways = {_QUOTED_AS_CSV: '""', _QUOTED: '\\"'} if escaped else {_QUOTED_AS_CSV: '""'}
    unquoted = [
        pl.when(cell.str.contains(f"^{way}$")).then(
            inside.str.replace_all(quote, '"', literal=True)
        )
        for way, quote in ways.items()
    ]
    return cells.list.eval(pl.coalesce(*unquoted, cell))


def trimmed(cells: pl.DataFrame) -> pl.DataFrame:
    """Text without the space around it, and null where nothing is left."""
    text = pl.col(pl.String).str.strip_chars()
    return cells.with_columns(pl.when(text != "").then(text))


def read_carefully(block: Block, dialect: Dialect, wanted: Sequence[str]) -> pl.DataFrame:
    """Give the wanted columns as trimmed text, with `LINE` and `DAMAGE`."""
    lines = lines_of(block)
    rows = _rows(lines, dialect, block[1])
    if b'"' in block[1] and (lines["text"].str.count_matches('"', literal=True) % 2 == 1).any():
        rows = _rows(_records(block, dialect, lines, rows), dialect, block[1])
    index_of = {name: index for index, name in enumerate(dialect.names)}
    cells = rows.select(
        *(
            pl.col("cells").list.get(index_of[name], null_on_oob=True).alias(name)
            for name in wanted
        ),
        LINE,
        pl.when(_is_damaged(dialect)).then(pl.col("cells").list.len()).alias(DAMAGE),
    )
    return trimmed(cells)


def _is_damaged(dialect: Dialect) -> pl.Expr:
    """Marks the rows with too few cells, or with too many that are not blank."""
    cells, width = pl.col("cells"), len(dialect.names)
    surplus = cells.list.slice(width).list.join("").str.strip_chars()
    return (cells.list.len() < width) | (surplus != "")


def _rows(lines: pl.DataFrame, dialect: Dialect, data: bytes) -> pl.DataFrame:
    """Split the lines, leaving out blank ones, comments and repeats of the header."""
    text, width = pl.col("text"), len(dialect.names)
    filled = text.str.contains(rf'[^\s"\x1a`{dialect.separator}]')
    rows = lines.filter(filled, text != dialect.header).with_columns(
        cells=split(text, dialect.separator, quoted=b'"' in data, escaped=b"\\" in data)
    )
    count = pl.col("cells").list.len()
    if dialect.single_spaced and rows.select((count < width).any()).item():
        # Where one space separates, two in a row enclose an empty cell.
        singly = text.str.split(" ")
        fits = (count < width) & (singly.list.len() == width)
        rows = rows.with_columns(cells=pl.when(fits).then(singly).otherwise("cells"))
    comment = text.str.starts_with("#") & ~text.str.contains(_CELL_WITH_HASH)
    if dialect.hash_can_be_text and width > 1:
        comment &= (count != width) | text.str.contains(r"^#[#\s]")
    return without_later_headers(rows, dialect).filter(~comment)


def _records(
    block: Block, dialect: Dialect, lines: pl.DataFrame, rows: pl.DataFrame
) -> pl.DataFrame:
    """The block's `lines`, joined where a line break lies between quotes.

    `rows` are the same lines, each split into cells. If the text between two quotes runs over two
    of them that are complete, then the quotes are ditto marks, and those lines stay apart.
    """
    (first, data), separator = block, dialect.separator
    cell = _cell(separator)
    text = pl.Series("text", [data.decode()]).str.extract_all(f"(?:{cell}[{separator}])*{cell}\n")
    records = text.explode(empty_as_null=True)
    lengths = records.str.count_matches("\n", literal=True).cast(pl.Int64).to_numpy()
    starts = np.cumsum(lengths) - lengths + first
    complete = rows.filter(~_is_damaged(dialect))
    if separator in ",;":
        # Quoted prose holds commas, so its lines may look complete by chance.
        complete = complete.filter(pl.col("cells").list.contains('"'))
    numbers = complete[LINE].to_numpy()
    apart = numbers.searchsorted(starts + lengths) - numbers.searchsorted(starts) > 1
    joined = pl.DataFrame({"text": records.str.head(-1), LINE: starts}).filter(~apart)
    return pl.concat([joined, lines.filter(np.repeat(apart, lengths))]).sort(LINE)


def _cell(separator: str) -> str:
    return f"(?: *{_QUOTED} *|[^{separator}\n]*)"
