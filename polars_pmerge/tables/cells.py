"""The careful way through a block of text: any row, with its line number and any damage."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from polars_pmerge.tables.streams import Block
from polars_pmerge.tables.table import DAMAGE, LINE, numbered

SPACES = " "
_QUOTED = r'"(?:[^"]|"")*"'
# A missing value (#NA, #N/A) or a spreadsheet's error (#DIV/0!) does not start a comment. Nor
# does the different header of a second file, whose rows must not be read under the first.
_CELL_WITH_HASH = r"^#(N/?A\b|[A-Z/0]+[!?]|CHR(OM)?\b)"


@dataclass(frozen=True)
class Dialect:
    """How the rows of a text table are written."""

    separator: str
    """One character; `SPACES` stands for any run of spaces and tabs."""
    names: tuple[str, ...]
    header: str = ""
    """The header line, which recurs in files that were joined with `cat`."""

    @property
    def single_spaced(self) -> bool:
        return self.separator == SPACES and self.header == " ".join(self.header.split())

    @property
    def hash_can_be_text(self) -> bool:
        """Whether a row may start with a key such as "#12". No chromosome does."""
        return not self.header.lstrip(' "').lower().startswith(("#", "chr"))


def has_hash_lines(data: bytes) -> bool:
    return b"#" in data and (data.startswith(b"#") or b"\n#" in data)


def lines_of(block: Block) -> pl.DataFrame:
    """Give a block's lines, as `text`, with their numbers."""
    first, data = block
    text = pl.Series("text", [data.decode()]).str.split("\n").explode(empty_as_null=True)
    return numbered(text.head(-1).to_frame(), first).drop(DAMAGE)


def split(text: pl.Expr, separator: str, *, quoted: bool = True) -> pl.Expr:
    """Split lines into lists of cells. A quote counts only around a whole cell."""
    if separator == SPACES and not quoted:
        return text.str.extract_all(r"[^ \t]+")
    if not quoted:
        return text.str.split(separator)
    if separator == SPACES:
        cells = (text + " ").str.extract_all(rf"(?:{_QUOTED}|[^ \t]+)[ \t]")
    else:
        cells = (text + separator).str.extract_all(f"{_cell(separator)}[{separator}]")
    cell = pl.element().str.head(-1).str.strip_chars(" ")
    bare = cell.str.slice(1).str.head(-1).str.replace_all('""', '"', literal=True)
    return cells.list.eval(pl.when(cell.str.contains(f"^{_QUOTED}$")).then(bare).otherwise(cell))


def trimmed(cells: pl.DataFrame) -> pl.DataFrame:
    """Text without the space around it, and null where nothing is left."""
    text = pl.col(pl.String).str.strip_chars()
    return cells.with_columns(pl.when(text != "").then(text))


def read_carefully(block: Block, dialect: Dialect, wanted: Sequence[str]) -> pl.DataFrame:
    """Give the wanted columns as trimmed text, with `LINE` and `DAMAGE`."""
    quoted = b'"' in block[1]
    width, count = len(dialect.names), pl.col("cells").list.len()
    lines = lines_of(block)
    rows = _rows(lines, dialect, quoted)
    unclosed = quoted and (lines["text"].str.count_matches('"', literal=True) % 2 == 1).any()
    # In CSV a quote always opens a cell. Between tabs or spaces it may be a ditto mark.
    if unclosed and (dialect.separator in ",;" or rows.select((count != width).any()).item()):
        rows = _rows(_records(block, dialect.separator), dialect, quoted)
    surplus = pl.col("cells").list.slice(width).list.join("").str.strip_chars()
    index_of = {name: index for index, name in enumerate(dialect.names)}
    cells = rows.select(
        *(
            pl.col("cells").list.get(index_of[name], null_on_oob=True).alias(name)
            for name in wanted
        ),
        LINE,
        pl.when((count < width) | (surplus != "")).then(count).alias(DAMAGE),
    )
    return trimmed(cells)


def _rows(lines: pl.DataFrame, dialect: Dialect, quoted: bool) -> pl.DataFrame:
    """Split the lines, leaving out blank ones, comments and repeats of the header."""
    text, width = pl.col("text"), len(dialect.names)
    filled = text.str.contains(rf'[^\s"\x1a`{dialect.separator}]')
    rows = lines.filter(filled, text != dialect.header).with_columns(
        cells=split(text, dialect.separator, quoted=quoted)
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
    return rows.filter(~comment)


def _records(block: Block, separator: str) -> pl.DataFrame:
    """Like `lines_of`, but a line break between quotes stays inside its row."""
    first, data = block
    cell = _cell(separator)
    text = pl.Series("text", [data.decode()]).str.extract_all(f"(?:{cell}[{separator}])*{cell}\n")
    breaks = pl.col("text").str.count_matches("\n", literal=True).cast(pl.Int64)
    return (
        text.explode(empty_as_null=True)
        .to_frame()
        .select(pl.col("text").str.head(-1), (breaks.cum_sum() - breaks + first).alias(LINE))
    )


def _cell(separator: str) -> str:
    return f"(?: *{_QUOTED} *|[^{separator}\n]*)"
