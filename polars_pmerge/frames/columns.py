"""Crossing between Polars columns and NumPy arrays."""

from collections.abc import Callable, Sequence
from functools import partial
from numbers import Real

import numpy as np
import polars as pl

from polars_pmerge._errors import ColumnTypeError
from polars_pmerge._lazy import pa
from polars_pmerge.frames.versions import build_on_floats
from polars_pmerge.numerics import Floats, Ints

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


def for_each_number_column(columns: dict[str, pl.Expr], build: Callable[..., pl.Expr]) -> pl.Expr:
    """Call ``build`` with an `Input` from each expression, once for each column that they select.

    A key says what the numbers are, for errors. See `versions` for what ``build`` may not do.
    """
    checked = [(expr, partial(require_numbers, what=what)) for what, expr in columns.items()]
    return build_on_floats(checked, build)


def map_columns(
    inputs: Sequence[pl.Expr],
    function: Callable[[Sequence[pl.Series]], pl.Series],
    dtype: pl.DataType | type[pl.DataType],
) -> pl.Expr:
    """An elementwise function that may raise. The result has the name of the first input."""
    # Polars assumes that a Python function cannot fail, and may run it on rows that an earlier
    # filter or join drops. It takes care with a strict `get`, so each result comes in a box of one.
    nested = dtype == pl.List

    def boxed(batch: Sequence[pl.Series]) -> pl.Series:
        result = function(batch).alias(batch[0].name)
        return result.repeat_by(1) if nested else result.reshape((len(result), 1))

    box = pl.List(dtype) if nested else pl.Array(dtype, 1)
    boxes = pl.map_batches(inputs, boxed, return_dtype=box, is_elementwise=True)
    return boxes.list.get(0) if nested else boxes.arr.get(0)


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
    return to_floats(lists.explode(empty_as_null=False, keep_nulls=False)), list_lengths(lists)


def list_lengths(lists: pl.Series) -> Ints:
    return lists.list.len().fill_null(0).to_numpy().astype(np.int64)


def unflatten(values: pl.Series, lengths: Ints) -> pl.Series:
    """The inverse of `flatten`: a list column with the name of ``values``."""
    # From buffers: pa.array would import pandas.
    offsets = pl.Series(np.append(0, np.cumsum(lengths))).to_arrow()
    return pl.Series(
        values.name,
        pa.LargeListArray.from_arrays(
            offsets, values.to_arrow(compat_level=pl.CompatLevel.newest())
        ),
    )


def from_floats(name: str, values: Floats) -> pl.Series:
    """A Float64 column, with null for NaN."""
    return pl.Series(name, values, dtype=pl.Float64, nan_to_null=True)
