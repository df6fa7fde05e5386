"""Write tables and pictures: whole or not at all, and with the far tail intact."""

import importlib.util
import itertools
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import polars as pl

from polars_pmerge._errors import DrawingError
from polars_pmerge._notes import Notes
from polars_pmerge.genomics import as_probabilities
from polars_pmerge.tables import (
    FilePath,
    check_output,
    check_standard_output,
    column,
    number_text,
    pvalue_text,
    written_whole,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SEPARATORS = {".tsv": "\t", ".txt": "\t", ".csv": ","}
_TABLES = (*_SEPARATORS, ".parquet")
_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_ROWS_AT_ONCE = 100_000
# A spreadsheet runs a cell that begins with one of these as a formula, unless it is a number.
_FORMULA = r"^\s*[=+\-@]"
_NUMBER = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$"


def check_destinations(
    output: Path | None, plot: Path | None = None, *, inputs: Sequence[FilePath] = ()
) -> None:
    """Refuse a bad `-o` or `--plot` before any work is done."""
    if output is None or _is_standard_output(output):
        check_standard_output(inputs)
    else:
        check_output(output, _TABLES, inputs)
    if plot is not None:
        check_output(plot, _PICTURES, inputs)
    if plot is not None and importlib.util.find_spec("matplotlib") is None:
        raise ImportError("--plot needs an extra: pip install 'polars-pmerge[plot]'")


def write_table(table: pl.DataFrame, output: Path | None, *, pvalues: Sequence[str] = ()) -> None:
    """Write TSV to standard output, or a file of the kind that its name says.

    The columns named in `pvalues` hold −log10 p, and are written as p.
    """
    if output is None or _is_standard_output(output):
        _write_text(table, sys.stdout.buffer, "\t", pvalues)
        sys.stdout.buffer.flush()
        return
    with written_whole(output) as file:
        if output.suffix.lower() in _SEPARATORS:
            _write_text(table, file, _SEPARATORS[output.suffix.lower()], pvalues)
            return
        notes = Notes()
        as_probabilities(table, pvalues, notes).write_parquet(file)
        notes.announce()


def holds_floats(output: Path | None) -> bool:
    """Whether `write_table` stores numbers there, and not their text."""
    return output is not None and output.suffix.lower() == ".parquet"


def save_figure(draw: Callable[[], "Figure"], path: Path) -> None:
    from polars_pmerge.analysis import rendered

    try:
        picture = rendered(draw, path.suffix[1:].lower(), dpi=150)
    except DrawingError as error:
        raise DrawingError(f"{path} could not be drawn: {error}") from None
    with written_whole(path) as file:
        file.write(picture)


def write_with_plot(
    table: pl.DataFrame,
    output: Path | None,
    draw: Callable[[], "Figure"],
    plot: Path | None,
    *,
    pvalues: Sequence[str] = (),
) -> None:
    """The table is written even if the picture fails, since it may have taken hours."""
    try:
        if plot is not None:
            save_figure(draw, plot)
    except DrawingError as error:
        write_table(table, output, pvalues=pvalues)
        raise DrawingError(f"{error}; the table was written") from None
    write_table(table, output, pvalues=pvalues)


def _write_text(
    table: pl.DataFrame, file: BinaryIO, separator: str, pvalues: Sequence[str]
) -> None:
    for_spreadsheet = separator == ","
    cells: list[pl.Expr] = []
    for name, dtype in table.schema.items():
        if dtype.is_float():
            as_text = pvalue_text if name in pvalues else number_text
            cell = as_text(column(name).fill_nan(None)).fill_null("NA")
        else:
            cell = column(name).cast(pl.String)
            cell = _kept_as_text(cell) if for_spreadsheet else cell
        cells.append(cell.alias(str(len(cells))))
    names = pl.DataFrame([table.columns], schema=list(map(str, range(len(cells)))), orient="row")
    header = names.select(_kept_as_text(pl.all())) if for_spreadsheet else names
    rows = (part.lazy().select(cells).collect() for part in table.iter_slices(_ROWS_AT_ONCE))
    for text in itertools.chain([header], rows):
        file.write(text.write_csv(separator=separator, include_header=False).encode())


def _kept_as_text(cell: pl.Expr) -> pl.Expr:
    is_formula = cell.str.contains(_FORMULA) & ~cell.str.contains(_NUMBER)
    return pl.when(is_formula).then(cell.str.replace("^", "'")).otherwise(cell)


def _is_standard_output(path: Path | None) -> bool:
    return str(path) == "-"
