"""Split the lines of BED, gene.loc and UCSC's tables, whose columns are known by their order."""

from collections.abc import Sequence

import polars as pl

from polars_pmerge.genomics.gene_files.fields import STRANDS
from polars_pmerge.genomics.gene_files.formats import Format
from polars_pmerge.tables import LINE, SPACES, separator_of, split, unique_names

_text = pl.col("text")
_POSITION = r' *"?([^\t ]+|\d{1,3}( \d{3})+)"? *'
# Spaces between BED's name, score and strand, or between the strand and symbol of gene.loc.
_STRAND_AMID_SPACES = r"^([^\t]*\t){3}[^\t ]+( +[\d.]+ +[+.-](\s|$)|\t[+-] +\S)"
_MOST_COLUMNS = 100


def cells_of(lines: pl.DataFrame, known: Format, header: Sequence[str] = ()) -> pl.DataFrame:
    """A column of text for each field, under the names of `header` or else of the format."""
    text = lines["text"]
    separator = separator_of(text[0], fields=3)
    if separator == "\t" and not _only_tabs_separate(text, known):
        separator = SPACES
    quoted = bool(text.str.contains('"', literal=True).any())
    parts = lines.select(split(_text, separator, quoted=quoted)).to_series()
    width = max(len(header), _start_of(known) + 2, int(parts.list.len().to_numpy().max()))
    cells = parts.to_frame().select(
        _text.list.get(index, null_on_oob=True).str.strip_chars().alias(str(index + 1))
        for index in range(min(width, _MOST_COLUMNS))
    )
    headings = header or _headings_with_strand(known, cells)
    cells.columns = unique_names([*headings, *[""] * width][: cells.width])
    return cells.with_columns(lines[LINE])


def _start_of(known: Format) -> int:
    return known.headings.index("start" if "start" in known.headings else "txStart")


def _only_tabs_separate(text: pl.Series, known: Format) -> bool:
    """BED may mix tabs and spaces. A name may hold a space only in a file that does not."""
    if not text.str.contains(" ", literal=True).any():
        return True
    tabs = rf"^([^\t]*\t){{{_start_of(known)}}}{_POSITION}\t{_POSITION}(\t|$)"
    return bool(text.str.contains(tabs).all() and not text.str.contains(_STRAND_AMID_SPACES).any())


def _headings_with_strand(known: Format, cells: pl.DataFrame) -> list[str]:
    """Find the strand. People leave it out of gene.loc, and leave out BED's score before it."""
    usual, after_end = known.headings.index("strand"), _start_of(known) + 2
    if usual < after_end:
        return list(known.headings)
    others = [heading for heading in known.headings if heading != "strand"]
    for index in range(after_end, min(usual + 1, cells.width)):
        values = cells.to_series(index).drop_nulls()
        if index == usual:
            found = 2 * values.is_in([*STRANDS, ".", "*", "?"]).sum() > len(values)
        else:
            found = values.is_in(["+", "-"]).any() and values.is_in(["+", "-", "."]).all()
        if found:
            return [*others[:index], "strand", *others[index:]]
    return others
