"""Read a sheet of an .xlsx workbook as text, so that it is then treated like any text table."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import polars as pl

from polars_pmerge._errors import InvalidFileError
from polars_pmerge._kinds import Kind
from polars_pmerge._notes import Notes
from polars_pmerge._wording import Message

MAGIC = b"PK\x03\x04"
_ROWS_SEARCHED = 100


class Sheets(NamedTuple):
    """The sheets that the user named, for all the workbooks of a run."""

    names: Sequence[str] = ()
    binding: bool = False
    """Whether this workbook must have one of them. Otherwise they only settle a tie."""


def sheet_as_text(
    data: bytes,
    name: str,
    sheets: Sheets,
    keys: Sequence[Callable[[str], bool]],
    notes: Notes,
) -> bytes:
    """Give the named sheet, or the only one with a key heading, as tab-separated lines."""
    if b"xl/workbook" not in data:
        raise InvalidFileError(f"{name}: this is a zip archive or a damaged workbook; unzip it")
    try:
        import fastexcel
    except ImportError:
        raise InvalidFileError(
            f"{name}: reading .xlsx needs an extra: pip install 'polars-pmerge[excel]'"
        ) from None
    try:
        book = fastexcel.read_excel(data)
        title = _chosen_sheet(book, name, sheets, keys)
        if len(book.sheet_names) > 1:
            notes.add(
                Kind.SHEET, "read the sheet {title!r}; {--sheet} chooses another", title=title
            )
        return _text(book, title)
    except fastexcel.FastExcelError as error:
        cause = str(error).splitlines()[0]
        raise InvalidFileError(f"{name}: the workbook is truncated or damaged ({cause})") from None


def _chosen_sheet(
    book: Any, name: str, sheets: Sheets, keys: Sequence[Callable[[str], bool]]
) -> str:
    titles: list[str] = book.sheet_names
    named = [title for title in titles if title in sheets.names]
    found = named if sheets.binding and sheets.names else titles
    if len(found) > 1:
        keyed = ([title for title in found if _has_key(book, title, key)] for key in keys)
        found = next(filter(None, keyed), named or titles[:1])
        found = [title for title in found if title in named] or found
    if len(found) == 1:
        return found[0]
    cause = "several sheets fit" if found else "there is no sheet {named}"
    template = "{name}: " + cause + "; choose one of {titles} with {--sheet}"
    raise InvalidFileError(
        Message(template, name=name, named=[*sheets.names], titles=found or titles)
    )


def _load(book: Any, title: str, dtype: str, rows: int | None = None) -> Any:
    return book.load_sheet(title, header_row=None, skip_rows=0, n_rows=rows, dtypes=dtype)


def _has_key(book: Any, title: str, is_key: Callable[[str], bool]) -> bool:
    top = _load(book, title, "string", _ROWS_SEARCHED).to_polars()
    return any(is_key(cell.strip()) for row in top.iter_rows() for cell in row if cell)


def _text(book: Any, title: str) -> bytes:
    cells, errors = _load(book, title, "string").to_arrow_with_errors()
    numbers = _load(book, title, "float").to_polars()
    # An error cell, such as #DIV/0!, arrives as null and would pass for a missing value.
    broken: dict[int, list[int]] = {}
    for error in errors.errors if errors else ():
        if "Error(NA)" not in error.detail:
            broken.setdefault(error.offset_position[1], []).append(error.offset_position[0])
    columns = []
    for index, (text, number) in enumerate(zip(pl.DataFrame(cells), numbers, strict=True)):
        # fastexcel writes numbers with nine decimals, which turns 1e-20 into 0.
        rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
        exact = number.cast(pl.String).zip_with(rounded, text).alias(str(index))
        columns.append(exact.scatter(broken[index], "#ERROR!") if index in broken else exact)
    if not columns:
        return b""
    # With the line breaks inside cells gone, line numbers are the sheet's row numbers.
    flat = pl.DataFrame(columns).select(pl.all().str.replace_all(r"[\r\n]+", " "))
    return flat.write_csv(separator="\t", include_header=False).encode()
