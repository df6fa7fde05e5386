"""The merged p-value as the smallest p-values are removed: the paper's real data analysis."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from polars_pmerge._wording import Message
from polars_pmerge.analysis.arguments import Progress, whole_number
from polars_pmerge.frames import as_vector, from_floats, reading_for
from polars_pmerge.merging import Merger, OutOfRange, Scale, Summary
from polars_pmerge.methods import Dependence, Mean, Method, MethodLike, Order, Simes, label
from polars_pmerge.multiplicity import Tails, simes_of_tails
from polars_pmerge.numerics import Groups, Ints

# Rows times p-values, for the methods that must merge each row from the start.
_MOST_WORK = 10**8
_ROWS_AT_ONCE = 1 << 16


def removal_curve(
    values: Any,
    method: MethodLike = "harmonic",
    *,
    dependence: Dependence | None = None,
    up_to: int | None = None,
    scale: Scale = "p",
    out_of_range: OutOfRange = "raise",
    progress: Progress | None = None,
) -> pl.DataFrame:
    """The merged p-value of what is left, as the smallest p-values are removed one by one.

    This describes how the evidence is spread, and controls no error rate: the values removed
    before the curve crosses alpha are not thereby discoveries. ``closed_test`` and
    `true_discoveries` are the rigorous forms.

    Parameters
    ----------
    values
        A list or a column of p-values. Missing values are left out.
    method, dependence, scale, out_of_range
        As in `merge`. The grid harmonic, the improved means, `OrderStatistics` and `AtLeast` take
        up to 10,000 values, or more with an ``up_to`` that keeps rows times values within 1e8.
    up_to
        The most to remove; by default all but one.
    progress
        Called now and then with the share of the work that is done.

    Returns
    -------
    DataFrame
        ``removed``, from 0, and ``pvalue``, on the scale of the values.

    Examples
    --------
    >>> removal_curve([0.04, 0.01, None], "bonferroni").rows()
    [(0, 0.02), (1, 0.04)]
    """
    merger = Merger.of(method, dependence)
    reading, raw = reading_for(values, scale, out_of_range), as_vector(values)
    family = reading.groups(raw, np.array([len(raw)]))
    k = len(family.values)
    rows = k if up_to is None else min(k, whole_number("up_to", up_to, 0) + 1)
    if not (merger.method._poolable or isinstance(merger.method, Simes | Order)) and (
        rows > 1 and rows * k > _MOST_WORK
    ):
        raise ValueError(
            Message(
                "the removal curve of {name} merges each row afresh, and takes up to {work:,} rows "
                "times p-values; for these {k:,} p-values, {--up-to} may be at most {most}",
                name=label(method),
                work=_MOST_WORK,
                k=k,
                most=max(_MOST_WORK // k - 1, 0),
            )
        )
    pvalues = np.empty(rows)
    with np.errstate(all="ignore"):
        of_tails = _summaries(merger.method, replace(family, values=np.sort(family.values)))
        for start in range(0, rows, _ROWS_AT_ONCE):
            removed = np.arange(start, min(start + _ROWS_AT_ONCE, rows))
            pvalues[removed] = reading.write(merger.pvalue(of_tails(removed)))
            if progress is not None:
                progress(int(removed[-1] + 1) / rows)
    return pl.DataFrame([pl.Series("removed", np.arange(rows)), from_floats("pvalue", pvalues)])


def _summaries(method: Method, ascending: Groups) -> Callable[[Ints], Summary]:
    k = len(ascending.values)
    if isinstance(method, Simes) and k:
        simes = ascending.probability(simes_of_tails(ascending))
        return lambda removed: Summary(k - removed, simes[removed])
    if method == Mean(-np.inf):
        return lambda removed: Summary(
            k - removed, ascending.probability(ascending.values[removed])
        )
    if not isinstance(method, Order):
        return Tails(method, ascending).of

    def of_order(removed: Ints) -> Summary:
        left = k - removed
        rank = method._ranks(left)
        at_rank = np.where(
            rank <= left, ascending.values.take(removed + rank - 1, mode="clip"), np.nan
        )
        return Summary(left, ascending.probability(at_rank).times(left / rank))

    return of_order
