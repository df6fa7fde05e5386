"""Files that may have no header, such as lists of genes or sets: their lines decide the format."""

import itertools
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from polars_pmerge._errors import InvalidFileError
from polars_pmerge._notes import Notes
from polars_pmerge.tables.cells import lines_of, split
from polars_pmerge.tables.compression import Source
from polars_pmerge.tables.dialect import SPACES
from polars_pmerge.tables.excel import Sheets
from polars_pmerge.tables.opening import is_text, open_table
from polars_pmerge.tables.paths import expanded
from polars_pmerge.tables.streams import Block, text_blocks
from polars_pmerge.tables.table import LINE, Table

COMMENT_OR_TRACK = r"#|(track|browser)(\s|$)"
"""How a comment begins in BED and GTF, which may also hold lines for a genome browser."""

# In the Gene Ontology's files, a comment begins with "!".
_TOP = re.compile(rb"(?:[#!].*\n|[ \t]*\n)*+(?P<rows>(?:.*\n){0,200})")
# A line of a set file lists every variant of a gene.
_LONGEST_LINE = 100_000_000


@dataclass(frozen=True)
class LineFile:
    name: str
    path: Path
    notes: Notes
    sheets: Sheets
    comment: str
    """A pattern for the start of a comment."""
    is_text: bool
    top: pl.DataFrame
    """The first lines, as `text` and `LINE`, to well below any comments."""
    blocks: Iterator[Block]
    """All of the text."""

    @property
    def _is_data(self) -> pl.Expr:
        """Marks the lines that are neither blank nor comments."""
        return ~pl.col("text").str.contains(rf'^([\s,;"\x1a]*$|{self.comment})')

    @property
    def first_data_lines(self) -> pl.DataFrame:
        return self.top.filter(self._is_data)

    def data_lines(self, block: Block) -> pl.DataFrame:
        return lines_of(block).filter(self._is_data)

    def refuse_any(self, damaged: pl.DataFrame, cause: str) -> None:
        """Raise an error that names the first of the `damaged` lines, if there are any."""
        if len(damaged):
            raise InvalidFileError(f"{self.name}, line {damaged[LINE][0]}: {cause}")

    def table(self, *keys: Callable[[str], bool]) -> AbstractContextManager[Table]:
        """Open it again, as a table. `keys` recognise its headings; give none if it has none."""
        return open_table(str(self.path), keys, self.notes, name=self.name, sheets=self.sheets)


@contextmanager
def open_lines(
    name: str, notes: Notes, sheets: Sequence[str], comment: str = "#"
) -> Iterator[LineFile]:
    with ExitStack() as stack:
        path = expanded(name).absolute()
        file = stack.enter_context(path.open("rb"))
        if not file.seekable():
            path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "piped")
            with path.open("wb") as copy:
                shutil.copyfileobj(file, copy)
            file = stack.enter_context(path.open("rb"))
        source = Source(file)
        textual = is_text(source)
        blocks = text_blocks(source, name, notes, _LONGEST_LINE) if textual else iter(())
        seen, top = [], b""
        for block in blocks:
            seen.append(block)
            found = _TOP.match(block[1])
            assert found is not None
            top += found[0]
            if found["rows"]:
                break
        whole = itertools.chain(seen, blocks)
        yield LineFile(
            name, path, notes, Sheets(sheets), comment, textual, lines_of((1, top)), whole
        )


def separator_of(line: str, fields: int) -> str:
    """Tell a file's separator from a line that has at least so many fields.

    A tab comes before all others. Commas and semicolons may also stand within a field, so the one
    that comes first is taken. Spaces separate if they give all the fields before that mark, except
    in a pair, whose first field may be a name of several words.
    """
    if line.count("\t") >= fields - 1:
        return "\t"
    marks = [mark for mark in ",;" if line.count(mark) >= fields - 1]
    mark = min(marks, key=line.index, default=SPACES)
    return SPACES if 2 < fields <= len(line.partition(mark)[0].split()) else mark


def cells_of_line(line: str, separator: str) -> list[str]:
    return [cell.strip() for cell in pl.select(split(pl.lit(line), separator)).item()]
