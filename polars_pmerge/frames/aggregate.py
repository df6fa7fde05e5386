"""The driver that turns any method into a Polars aggregation.

Polars reduces each group, to a few sums where the method allows and to a list otherwise. One
elementwise `map_batches` then finishes all the groups of a batch at once.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import polars as pl

from polars_pmerge.frames.columns import (
    ColumnOrNumber,
    as_expression,
    flatten,
    for_each_number_column,
    map_columns,
)
from polars_pmerge.frames.companions import Companion
from polars_pmerge.frames.own_sum import own_sums_hold
from polars_pmerge.frames.sums import Reduction, log_sums, plain_sums
from polars_pmerge.frames.versions import (
    Input,
    is_constant,
    is_row_by_row,
    planning_in_memory,
    uses_element,
)
from polars_pmerge.frames.weighted_sums import weighted_sums
from polars_pmerge.merging import Reading, Summary, summarise
from polars_pmerge.methods import Method


@dataclass(frozen=True)
class Output:
    """What to make of the groups' summaries, and its Polars type."""

    compute: Callable[[Summary, Reading], pl.Series]
    dtype: pl.DataType


def aggregate(
    expr: pl.Expr, method: Method, reading: Reading, weights: ColumnOrNumber | None, output: Output
) -> pl.Expr:
    """One value of ``output`` for each group of each column in ``expr``."""
    columns = {"p-values": expr}
    if weights is not None:
        columns["weights"] = as_expression("weights", weights)

    def build(p: Input, weight: Input | None = None) -> pl.Expr:
        name, reduction = p.name, _reduction(p, weight, method, reading)

        def finish(batch: Sequence[pl.Series]) -> pl.Series:
            named = reading.of_column(batch[0].name if name is None else name)
            return output.compute(reduction.read(batch, named), named)

        return map_columns(reduction.fields, finish, output.dtype)

    return for_each_number_column(columns, build)


def _reduction(p: Input, weight: Input | None, method: Method, reading: Reading) -> Reduction:
    running_sum = method._running_sum
    if running_sum is not None and reading.in_logs:
        running_sum = running_sum.in_logs if weight is None else None
    if running_sum is None or _needs_lists(p, weight, reading):
        if weight is None:
            return _lists(p.floats, method)
        return _weighted_lists(p.floats, weight, method)
    if weight is None:
        return (log_sums if reading.in_logs else plain_sums)(p.floats, running_sum, reading)
    return weighted_sums(p.floats, weight.floats, method, running_sum, reading)


def _needs_lists(p: Input, weight: Input | None, reading: Reading) -> bool:
    """Whether a method that has a running sum should take its groups as lists all the same."""
    # The sums use `pl.element` themselves, and before Polars 2.2 `pivot` takes that for the user's.
    if uses_element(p.given):
        return True
    # Only lists can tell whether other weights line up with their p-values.
    if weight is not None and not (
        is_row_by_row(p.given) and (is_row_by_row(weight.given) or is_constant(weight.given))
    ):
        return True
    # Weights and logarithms take many sums: with the rows in memory already, lists are faster.
    many_sums = weight is not None or reading.in_logs
    return (many_sums and planning_in_memory()) or not own_sums_hold()


def _lists(p: pl.Expr, method: Method) -> Reduction:
    def read(batch: Sequence[pl.Series], reading: Reading) -> Summary:
        return summarise(method, reading.groups(*flatten(batch[0])))

    return Reduction([p.implode()], read)


def _weighted_lists(p: pl.Expr, weight: Input, method: Method) -> Reduction:
    weights = Companion.of("weights", weight)

    def read(batch: Sequence[pl.Series], reading: Reading) -> Summary:
        values, lengths = flatten(batch[0])
        aligned = weights.aligned(batch[1], lengths, reading)
        return summarise(method, reading.groups(values, lengths, aligned))

    return Reduction([p.implode(), weights.lists], read)
