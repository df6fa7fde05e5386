"""Write tables and pictures: whole or not at all, and with the far tail intact."""

import importlib.util
import itertools
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import polars as pl

from polars_pmerge._notes import Notes
from polars_pmerge.genomics import as_probabilities
from polars_pmerge.tables import (
    FilePath,
    check_output,
    check_standard_output,
    column,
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
# The way through −log10 p moves the 14th digit of p, and the 12th where p is below 1e-300.
_DIGITS, _DIGITS_IN_THE_FAR_TAIL = 12, 10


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


def save_figure(figure: "Figure", path: Path) -> None:
    with written_whole(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=150)


def pvalue_text(neg_log10: pl.Expr) -> pl.Expr:
    """Write p from −log10 p: "0.05", "1.5e-8", "3.1e-400"."""
    exponent = (-neg_log10).floor()
    mantissa = 10.0 ** (-neg_log10 - exponent)
    mantissa = (
        pl.when(neg_log10 < 300)
        .then(mantissa.round(_DIGITS - 1))
        .otherwise(mantissa.round(_DIGITS_IN_THE_FAR_TAIL - 1))
    )
    carried = mantissa >= 10
    scientific = pl.concat_str(
        _plain(pl.when(carried).then(1.0).otherwise(mantissa)),
        pl.lit("e"),
        (exponent + carried).cast(pl.Int64, strict=False),
    )
    return (
        pl.when(neg_log10 >= 1e18)
        .then(pl.lit("0"))
        .when(neg_log10 <= 4)
        .then(_plain((10.0**-neg_log10).round_sig_figs(_DIGITS)))
        .otherwise(scientific)
    )


def _number_text(number: pl.Expr) -> pl.Expr:
    # Polars rounds by a power of ten, which is exact only in this range.
    rounded = pl.when(number.abs().is_between(1e-10, 1e12)).then(number.round_sig_figs(_DIGITS))
    return _plain(rounded.otherwise(number))


def _plain(number: pl.Expr) -> pl.Expr:
    return number.cast(pl.String).str.strip_suffix(".0").replace("-0", "0")


def _write_text(
    table: pl.DataFrame, file: BinaryIO, separator: str, pvalues: Sequence[str]
) -> None:
    for_spreadsheet = separator == ","
    cells: list[pl.Expr] = []
    for name, dtype in table.schema.items():
        if dtype.is_float():
            as_text = pvalue_text if name in pvalues else _number_text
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
