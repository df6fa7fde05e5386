"""The driver that turns any method into a Polars aggregation.

Polars reduces each group, to a few sums where the method allows and to a list otherwise. One
elementwise `map_batches` then finishes all the groups of a batch at once.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from .._errors import InvalidWeightError
from ..methods.base import Method, RunningSum
from ..methods.reading import Reading
from ..methods.summary import Summary, summarise
from ..numerics.arrays import Floats
from ..numerics.parallel import map_elementwise
from ..numerics.probability import Probability
from .columns import (
    ColumnOrNumber,
    as_expression,
    flatten,
    for_each_number_column,
    to_floats,
)

_PRIVATE = "__pmerge_"


@dataclass(frozen=True)
class Output:
    """What to make of the groups' summaries, and its Polars type."""

    compute: Callable[[Summary, Reading], pl.Series]
    dtype: pl.DataType


def aggregate(
    expr: pl.Expr, method: Method, reading: Reading, weights: ColumnOrNumber | None, output: Output
) -> pl.Expr:
    """One value of ``output`` for each group of each column in ``expr``."""
    weight = None if weights is None else as_expression("weights", weights)

    def build(p: pl.Expr, name: str | None) -> pl.Expr:
        named = reading.of_column(name)
        running_sum = method._running_sum
        if weight is not None:
            reduced, read = _as_weighted_lists(p, weight, method, named)
        elif running_sum is None or reading.in_logs:
            reduced, read = _as_lists(p, method, named)
        else:
            reduced, read = _as_sums(p, running_sum, named)
        return reduced.map_batches(
            lambda batch: output.compute(read(batch), named).alias(batch.name),
            return_dtype=output.dtype,
            is_elementwise=True,
        )

    return for_each_number_column(expr, "p-values", build)


_Reduction = tuple[pl.Expr, Callable[[pl.Series], Summary]]


def _as_lists(p: pl.Expr, method: Method, reading: Reading) -> _Reduction:
    return p.implode(), lambda lists: summarise(method, reading.groups(*flatten(lists)))


def _as_weighted_lists(p: pl.Expr, weight: pl.Expr, method: Method, reading: Reading) -> _Reduction:
    constant = weight.meta.is_literal(allow_aliasing=True)
    weight_lists = for_each_number_column(weight, "weights", lambda column, _: column.implode())

    def read(batch: pl.Series) -> Summary:
        (values, lengths), (weights, counts) = map(flatten, batch.struct.unnest())
        if constant and (counts == 1).all():
            weights = np.repeat(weights, lengths)
        elif not np.array_equal(lengths, counts):
            raise InvalidWeightError(
                f"a group of {reading.source} has more or fewer weights than p-values; after "
                ".filter(condition), pass weights=pl.col(...).filter(condition) too"
            )
        return summarise(method, reading.groups(values, lengths, weights))

    return _named_as(p.implode(), weights=weight_lists), read


def _as_sums(p: pl.Expr, running_sum: RunningSum, reading: Reading) -> _Reduction:
    if reading.out_of_range == "clip":
        p = p.clip(0.0, 1.0)
    # Masked, not dropped: dropping makes the streaming engine hold every row. The extremes skip
    # NaN by themselves.
    present = p.fill_nan(None)
    fields = {"k": present.count(), "smallest": p.min(), "largest": p.max()}
    # The costly field goes first: Polars then works on the others meanwhile.
    if running_sum.native_sum is not None:
        fields = {"total": running_sum.native_sum(present)} | fields
    elif running_sum.term is not None:
        fields = {"total": _in_numpy(p, running_sum.term).sum()} | fields

    @np.errstate(all="ignore")
    def read(batch: pl.Series) -> Summary:
        sums = {name: batch.struct.field(_PRIVATE + name) for name in fields}
        k = sums["k"].to_numpy().astype(np.int64)
        smallest, largest = to_floats(sums["smallest"]), to_floats(sums["largest"])
        reading.check(
            np.fmin.reduce(smallest, initial=np.nan), np.fmax.reduce(largest, initial=np.nan)
        )
        # Adding 0 turns −0.0 into 0.0.
        smallest, largest = smallest + 0.0, largest + 0.0
        mean = to_floats(sums["total"]) / k if "total" in fields else smallest
        statistic = Probability.of(np.full(len(k), np.nan)).update(
            k > 0, lambda at: running_sum.finish(mean[at], smallest[at], largest[at])
        )
        return Summary(k, statistic)

    return _named_as(p.len(), **fields), read


def _in_numpy(p: pl.Expr, term: Callable[[Floats], Floats]) -> pl.Expr:
    """Each p-value's term, and 0 for a missing one."""

    def term_or_zero(values: Floats) -> Floats:
        terms = term(values)
        terms[np.isnan(values)] = 0
        return terms

    @np.errstate(all="ignore")
    def terms(batch: pl.Series) -> pl.Series:
        return pl.Series(batch.name, map_elementwise(term_or_zero, to_floats(batch)))

    # Polars calls a bare `map_batches` once for each group when the groups leave rows out, as
    # after `filter` or in windows. On arrays of one value it always takes the whole batch.
    # Going through a list is several times faster than `concat_arr`.
    each = pl.element().map_batches(terms, return_dtype=pl.Float64, is_elementwise=True)
    return pl.concat_list(p).list.to_array(1).arr.eval(each).arr.sum()


def _named_as(first: pl.Expr, **fields: pl.Expr) -> pl.Expr:
    """A struct with the name of ``first``. The other fields have names that no column has."""
    return pl.struct(first, *(field.alias(_PRIVATE + name) for name, field in fields.items()))
