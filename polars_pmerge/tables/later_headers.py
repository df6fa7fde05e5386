"""Find the headers further down in files that were joined with `cat`.

A header that names the same columns is passed over. Any other is refused, even where bad rows are
skipped: the rows below it look sound, but would be read from the wrong columns.
"""

from collections.abc import Iterable

import polars as pl

from polars_pmerge._errors import InvalidFileError
from polars_pmerge.tables.dialect import Dialect
from polars_pmerge.tables.table import LINE

VALUE = r"(?i)^(\W*\d[\d\W]*(e\W?\d+)?|\W*(n/?a|nan|null|none|inf)\W*|\.)$"
"""A number in any notation, or a mark for a missing one."""
_MOST_LINES_JUDGED = 1000

_text, _cells = pl.col("text"), pl.col("cells")


def with_words_in(rows: pl.DataFrame, cells: Iterable[pl.Expr]) -> pl.DataFrame:
    """The rows that have no value in any of these cells, and a word in at least one."""
    filled = []
    for cell in cells:
        rows = rows.filter(~cell.str.contains(VALUE).fill_null(False))
        filled.append(cell != "")
        if rows.is_empty():
            return rows
    return rows.filter(pl.any_horizontal(False, *filled))


def without_later_headers(rows: pl.DataFrame, dialect: Dialect) -> pl.DataFrame:
    """`rows` has the `text` of each line, the list of its `cells`, and `LINE`."""
    indices = map(dialect.names.index, dialect.numeric)
    cells = (_cells.list.get(index, null_on_oob=True).str.strip_chars() for index in indices)
    suspects = with_words_in(rows, cells).filter(~_text.str.starts_with("##"))
    if suspects.is_empty():
        return rows
    own = _comparable(pl.Series([dialect.headings]))[0]
    suspects = suspects.with_columns(words=_comparable(suspects["cells"]))
    suspects = suspects.filter(pl.col("words").list.len() == len(own))
    is_repeat = pl.col("words").list.join("\n") == "\n".join(own)
    for line in suspects.filter(~is_repeat).head(_MOST_LINES_JUDGED).iter_rows(named=True):
        if _is_a_header(line["text"], line["words"], own, dialect):
            raise InvalidFileError(
                f"{dialect.file}, line {line[LINE]}: this is a second header, with other columns "
                "or in another order; give the tables as separate files"
            )
    return rows.filter(~pl.col(LINE).is_in(suspects.filter(is_repeat)[LINE].implode()))


def _is_a_header(text: str, words: list[str], own: list[str], dialect: Dialect) -> bool:
    """Whether a line has most of the header's `own` words, or a key among other names."""
    if 2 * len({*words} & {*own}) > len(own):
        return True
    # A remark such as "# p is small" may name a column too.
    has_key = not text.startswith("# ") and any(key(it) for key in dialect.keys for it in words)
    # A row of two cells, of which one repeats its heading, is only a bad row.
    moved = sum(word != heading for word, heading in zip(words, own, strict=True))
    return has_key and (moved > 1 or len(dialect.numeric) > 1)


def _comparable(headers: pl.Series) -> pl.Series:
    """Lists of headings in lower case, without a leading # and without the blank ones."""
    heading = pl.element().str.strip_chars("# \t").str.to_lowercase()
    return headers.list.eval(heading.filter(heading != ""))
