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
    own = _comparable(pl.Series([dialect.headings]))[0].to_list()
    suspects = suspects.with_columns(words=_comparable(suspects["cells"]))
    is_repeat = pl.col("words").list.join("\n") == "\n".join(own)
    others = suspects.filter(~is_repeat).head(_MOST_LINES_JUDGED)
    for number, text, words in others.select(LINE, "text", "words").iter_rows():
        if _reorders(text, words, own) or _renames(text, words, own, dialect):
            raise InvalidFileError(
                f"{dialect.file}, line {number}: this is a second header, with other columns or "
                "in another order; give the tables as separate files"
            )
    return rows.filter(~pl.col(LINE).is_in(suspects.filter(is_repeat)[LINE].implode()))


def _reorders(text: str, words: list[str], own: list[str]) -> bool:
    """Whether a line has most of the header's `own` words, and some in other places."""
    in_place = sum(word == heading for word, heading in zip(words, own, strict=False))
    shared = len({*words} & {*own})
    is_remark = text.startswith("#") and len(words) != len(own)
    return 2 * shared > len(own) and in_place < shared and not is_remark


def _renames(text: str, words: list[str], own: list[str], dialect: Dialect) -> bool:
    """Whether a line has a word for each column, and among them one that marks a header."""
    # A remark such as "# p is small" may hold such a word too.
    if len(words) != len(own) or text.startswith("# "):
        return False
    # With a single column of numbers, a row whose cell repeats the heading is only a bad row.
    changed = sum(word != heading for word, heading in zip(words, own, strict=True))
    is_bad_row = changed == 1 and len(dialect.numeric) == 1
    return not is_bad_row and any(is_key(word) for is_key in dialect.keys for word in words)


def _comparable(headers: pl.Series) -> pl.Series:
    """Lists of headings in lower case, without a leading # and without the blank ones."""
    heading = pl.element().str.strip_chars("# \t").str.to_lowercase()
    return headers.list.eval(heading.filter(heading != ""))
