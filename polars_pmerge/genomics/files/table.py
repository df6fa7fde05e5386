"""What every layout of file is turned into: named columns, and batches of numbered rows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from polars_pmerge._errors import InvalidFileError

# Two columns that travel with every batch: where a row was, and what is wrong with it, if anything.
LINE = "__line"
FAULT = "__fault"

SAMPLE_ROWS = 2000
ROW_NAME = "row_name"


@dataclass
class Table:
    """An open file. `batches` takes the names of the columns wanted, and can run once."""

    name: str
    headings: list[str]
    """The column names as the file has them, which may be blank or repeated."""
    sample: pl.DataFrame
    """The first well-formed rows, with one unique name for each heading."""
    batches: Callable[[Sequence[str]], Iterator[pl.DataFrame]]
    unit: str = "line"
    separator: str | None = None
    decimal_comma: bool = True
    aliases: dict[str, str] = field(default_factory=dict)
    """Other names by which a column can be asked for."""

    @property
    def columns(self) -> list[str]:
        return self.sample.columns

    def error(self, cause: str, line: int | None = None) -> InvalidFileError:
        place = self.name if line is None else f"{self.name}, {self.unit} {line}"
        return InvalidFileError(f"{place}: {cause}")


def unique_names(headings: Sequence[str]) -> list[str]:
    """Name the blank headings and number the repeated ones."""
    names: dict[str, None] = {}
    taken = {*headings, LINE, FAULT}
    for index, heading in enumerate(headings):
        name = stem = heading or (f"column_{index + 1}" if index else ROW_NAME)
        copy = 1
        while name in names or name in (LINE, FAULT) or (name != heading and name in taken):
            copy += 1
            name = f"{stem}_{copy}"
        names[name] = None
    return list(names)


def column(name: str) -> pl.Expr:
    """Select one column, even if Polars would take its name for a pattern."""
    if name == "*" or (name.startswith("^") and name.endswith("$")):
        return pl.col("^" + "".join(f"\\x{{{ord(letter):x}}}" for letter in name) + "$")
    return pl.col(name)
