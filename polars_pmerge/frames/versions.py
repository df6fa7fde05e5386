"""What differs between the versions of Polars that we support, and what a new one may change.

Polars 1 has no `pipe_with_dtype`, so there an expression is built before its type is known, and
a selector such as ``pl.col("a", "b")`` is not split into its columns first. An expression built
on a user's column must therefore avoid `pl.struct` and `pl.concat_list`, which would take all the
selected columns as one input.

We rest on these unstable or undocumented behaviours. Under each is the test that notices a change.

- `own_sum`'s two forms keep overlapping windows apart. `own_sums_hold` also checks it at run time.
    test_the_installed_polars_keeps_windows_apart
- `min`, `max` and `count` are exact in overlapping windows, and skip NaN as `nan_skipped` expects.
    test_a_peak_does_not_spoil_the_windows_after_it
    test_a_nan_does_not_hide_a_value_out_of_range
- `list.agg` and a grouped `sum` keep their digits over many rows.
    test_a_long_sum_keeps_its_digits_beside_a_peak
- `pipe_with_dtype`, and in Polars 1 `map_batches`, pair the columns of several selectors.
    test_selectors_are_paired_column_by_column
- `meta.is_scalar`, or in Polars 1 the type of a grouped result, tells one value from a column.
    test_one_value_for_each_group_is_spread_over_its_rows
    test_a_filter_that_leaves_one_weight_is_not_taken_for_a_constant
- `meta.is_length_preserving` and `is_row_separable` are false for weights that may not line up.
    test_weights_that_may_not_line_up_are_checked
- The text of an expression shows `pl.element` and `pl.field`.
    test_pivot
    test_a_struct_field_keeps_its_name
- A strict `arr.get` keeps a Python function away from the rows that a query has dropped.
    test_dropped_rows_are_not_checked
- Polars orders NaN above every number, and does not reorder products of floats.
    test_bad_rows_are_refused
    test_weights_of_any_size_against_the_definitions
- The streaming engine runs our sums without holding the rows.
    test_no_step_of_the_plan_holds_the_rows
- A method of the engine calls `pipe_with_dtype`'s function; see `planning_in_memory`.
    test_rows_in_memory_go_the_faster_way
- `collect_batches` (in `engine/`) and `register_io_source` (in `genomics/`) are marked unstable.
    test_parquet_files
    test_rows_dropped_from_a_result_file_are_not_checked
"""

import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import polars as pl
import polars.selectors as cs

_KNOWS_TYPES = hasattr(pl, "pipe_with_dtype")
_KNOWS_LENGTHS = hasattr(pl.col("").meta, "is_length_preserving")
_WINDOWS_SKIP_NAN = _KNOWS_TYPES and not pl.__version__.startswith("2.0.")

# In Polars 1, the check of `own_sum` runs as an expression is built. That starts Polars' threads,
# and a process that is forked afterwards hangs. So these releases, which pass it, are not checked.
SUMS_ARE_KNOWN_TO_HOLD = pl.__version__ in ("1.44.1", "1.44.2")

TypeCheck = Callable[[str | None, pl.DataType], None]


class Input(NamedTuple):
    """A user's column, as ``given`` and as checked Float64. In Polars 1, maybe a selector."""

    given: pl.Expr
    floats: pl.Expr

    @property
    def name(self) -> str | None:
        return _name(self.given)


def check_while_planning(expr: pl.Expr, check: Callable[[pl.DataType], object]) -> pl.Expr:
    """Check the type before any row is read. Polars 1 cannot, so check each batch as well."""

    def checked(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
        check(dtype)
        return column

    return expr.pipe_with_dtype(checked) if _KNOWS_TYPES else expr


def build_on_floats(
    inputs: Sequence[tuple[pl.Expr, TypeCheck]], build: Callable[..., pl.Expr]
) -> pl.Expr:
    """Call ``build`` with an `Input` for each expression. Its check refuses what is not a number.

    Expressions that select several columns are paired, first with first, as Polars pairs them.
    """
    if not _KNOWS_TYPES:
        return build(*(Input(expr, _floats_of_unknown_type(expr, check)) for expr, check in inputs))
    expressions, checks = zip(*inputs, strict=True)

    def typed(columns: list[tuple[pl.Expr, pl.DataType]]) -> pl.Expr:
        for (column, dtype), check in zip(columns, checks, strict=True):
            check(_name(column), dtype)
        return build(*(Input(column, column.cast(pl.Float64)) for column, _ in columns))

    return pl.pipe_with_dtype(expressions, typed)


def _floats_of_unknown_type(expr: pl.Expr, check: TypeCheck) -> pl.Expr:
    if expr.meta.is_literal(allow_aliasing=True):
        check(_name(expr), pl.select(expr).dtypes[0])
        return expr.cast(pl.Float64)

    name = _name(expr)

    def cast(values: pl.Expr) -> pl.Expr:
        def checked(batch: pl.Series) -> pl.Series:
            check(batch.name if name is None else name, batch.dtype)
            return batch.cast(pl.Float64)

        return values.map_batches(checked, return_dtype=pl.Float64, is_elementwise=True)

    # `dtype_of` takes neither a selector nor `pl.field`.
    if expr.meta.has_multiple_outputs() or "pl.field(" in str(expr):
        return cast(expr)
    # Python would be called for each group after a `filter`, so it checks a sample of the type
    # instead. For numbers, the check gives a null.
    null = pl.lit(None, pl.Float64)
    if uses_element(expr):
        # In `pivot`, `dtype_of` does not take `pl.element` either.
        refusal = cast(expr.first()) * null
    else:
        # The planner folds all of this away, and Python is never called.
        dtype = pl.dtype_of(expr)
        numeric = dtype.matches(cs.numeric() | cs.by_dtype(pl.Null))
        refusal = pl.when(numeric).then(null).otherwise(cast(dtype.default_value()))
    return expr.cast(pl.Float64, strict=False).fill_null(refusal)


def uses_element(expr: pl.Expr) -> bool:
    """Whether it is built on `pl.element`, as in `list.agg` and `pivot`."""
    return "element()" in str(expr)


def is_scalar(expr: pl.Expr) -> bool:
    """Whether it gives one value for a whole group, such as `pl.lit(4).sqrt()` or `pl.len()`."""
    with suppress(pl.exceptions.PolarsError, ValueError):
        if _KNOWS_LENGTHS:
            return expr.meta.is_scalar()
        columns = pl.LazyFrame(schema=dict.fromkeys(expr.meta.root_names(), pl.Float64))
        return columns.group_by(pl.lit(0)).agg(value=expr).collect_schema()["value"] != pl.List
    return False


def is_constant(expr: pl.Expr) -> bool:
    """Whether it is one plain number, the same for every group."""
    return expr.meta.is_literal(allow_aliasing=True) and is_scalar(expr)


def is_row_by_row(expr: pl.Expr) -> bool:
    """Whether each row gives one value, by itself. Polars 1 can tell only for plain columns."""
    if _KNOWS_LENGTHS:
        # Polars 2 resolves the expression without a table, which fails if it needs a type.
        with suppress(pl.exceptions.PolarsError, ValueError):
            return expr.meta.is_length_preserving() and expr.meta.is_row_separable()
    return expr.meta.is_column_selection(allow_aliasing=True)


def masked(floats: pl.Expr, keep: pl.Expr) -> pl.Expr:
    """``floats`` where ``keep`` holds, and null elsewhere."""
    if _KNOWS_TYPES:
        return pl.when(keep).then(floats)
    # Polars 1 fails on a branch that holds a filtered column, if that is used more than once.
    return floats * pl.when(keep).then(1.0)


def nan_skipped(floats: pl.Expr) -> pl.Expr:
    """For `min` and `max`, which skip NaN by themselves, except in windows before Polars 2.1."""
    return floats if _WINDOWS_SKIP_NAN else masked(floats, floats.is_not_nan())


def map_whole_batches(floats: pl.Expr, function: Callable[[pl.Series], pl.Series]) -> pl.Expr:
    """An elementwise function of floats that never raises, and may see rows of no group."""
    if floats.meta.has_multiple_outputs():
        return floats.map_batches(function, return_dtype=pl.Float64, is_elementwise=True)
    # Polars calls a bare `map_batches` once for each group when the groups leave rows out, as
    # after `filter` or in windows. On arrays of one value it always takes the whole batch.
    each = pl.element().map_batches(function, return_dtype=pl.Float64, is_elementwise=True)
    # The way through a list is four times faster in Polars 2, and forty times slower in Polars 1.
    arrays = pl.concat_list(floats).list.to_array(1) if _KNOWS_TYPES else pl.concat_arr(floats)
    return arrays.arr.eval(each).arr.sum()


def planning_in_memory() -> bool:
    """Whether the in-memory engine is the one that is now asking for our expression.

    Polars does not say, but it calls `pipe_with_dtype`'s function from a method of the engine.
    Only speed and memory may depend on the answer: it is False wherever it cannot be seen.
    """
    frame = inspect.currentframe() if _KNOWS_TYPES else None
    while frame is not None:
        if frame.f_globals.get("__name__") == "polars.lazyframe.engine":
            return getattr(frame.f_locals.get("self"), "name", None) == "in-memory"
        frame = frame.f_back
    return False


def _name(expr: pl.Expr) -> str | None:
    return expr.meta.output_name(raise_if_undetermined=False)
