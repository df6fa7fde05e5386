"""Crossing between Polars columns and NumPy arrays."""

from collections.abc import Callable
from numbers import Real

import numpy as np
import polars as pl

from .._errors import ColumnTypeError
from ..numerics.arrays import Floats, Ints

ColumnOrNumber = str | pl.Expr | float


def as_expression(name: str, given: ColumnOrNumber) -> pl.Expr:
    if isinstance(given, str):
        return pl.col(given)
    if isinstance(given, pl.Expr):
        return given
    if isinstance(given, Real) and not isinstance(given, bool):
        return pl.lit(float(given))
    raise ValueError(
        f"{name} must be a column name, an expression or a number; got {type(given).__name__}"
    )


def with_dtype(expr: pl.Expr, build: Callable[[pl.Expr, pl.DataType], pl.Expr]) -> pl.Expr:
    """Call ``build`` once for each column that ``expr`` selects, when its type is known.

    Polars marks `pipe_with_dtype` unstable, so it is used here and nowhere else.
    """
    return expr.pipe_with_dtype(build)


def for_each_number_column(
    expr: pl.Expr, what: str, build: Callable[[pl.Expr, str | None], pl.Expr]
) -> pl.Expr:
    """Call ``build`` with each selected column as Float64, and with its name."""

    def checked(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
        name = column.meta.output_name(raise_if_undetermined=False)
        require_numbers(name, dtype, what)
        return build(column.cast(pl.Float64), name)

    return with_dtype(expr, checked)


def require_numbers(name: str | None, dtype: pl.DataType, what: str) -> None:
    if dtype.is_numeric() or dtype == pl.Null:
        return
    advice = ""
    if dtype == pl.String:
        advice = "; cast it to Float64 first, and mind that Polars reads 1e-400 as 0"
    elif isinstance(dtype, pl.List | pl.Array):
        advice = "; to merge each list, use .list.agg(pl.element().pmerge.harmonic())"
    source = f"column {name!r}" if name else "the input"
    raise ColumnTypeError(f"{source} has type {dtype}, but {what} must be numbers{advice}")


def to_floats(column: pl.Series) -> Floats:
    """A numeric column as an array, with NaN for null. It may share the column's memory."""
    return column.cast(pl.Float64).to_numpy()


def flatten(lists: pl.Series) -> tuple[Floats, Ints]:
    """The values of a list column, end to end, and the length of each list."""
    lengths = lists.list.len().fill_null(0).to_numpy().astype(np.int64)
    return to_floats(lists.explode(empty_as_null=False, keep_nulls=False)), lengths


def unflatten(values: pl.Series, lengths: Ints) -> pl.Series:
    """The inverse of `flatten`: a list column with the name of ``values``."""
    import pyarrow as pa  # Slow to load, and most users of the package never need it.

    # From buffers: pa.array would import pandas.
    offsets = pl.Series(np.append(0, np.cumsum(lengths))).to_arrow()
    return pl.Series(values.name, pa.LargeListArray.from_arrays(offsets, values.to_arrow()))


def from_floats(name: str, values: Floats) -> pl.Series:
    """A Float64 column, with null for NaN."""
    return pl.Series(name, values, dtype=pl.Float64, nan_to_null=True)
