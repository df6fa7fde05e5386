"""How the rows of a text table are written."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

SPACES = " "

IsKey = Callable[[str], bool]
"""Recognises a heading that only the header would have, such as that of the p-values."""


@dataclass(frozen=True)
class Dialect:
    separator: str
    """One character; `SPACES` stands for any run of spaces and tabs."""
    names: tuple[str, ...]
    header: str = ""
    """The header line, which recurs in files that were joined with `cat`."""
    headings: tuple[str, ...] = ()
    """The cells of that line."""
    numeric: tuple[str, ...] = ()
    """The columns that hold numbers in the first rows."""
    keys: Sequence[IsKey] = ()
    file: str = ""

    @property
    def single_spaced(self) -> bool:
        return self.separator == SPACES and self.header == " ".join(self.header.split())

    @property
    def hash_can_be_text(self) -> bool:
        """Whether a row may start with a key such as "#12". No chromosome does."""
        return not self.header.lstrip(' "').lower().startswith(("#", "chr"))
