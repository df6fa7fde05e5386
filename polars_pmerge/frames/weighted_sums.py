"""Weighted running sums, for weights from 5e-324 to 1.8e308.

One pass cannot divide by a group's heaviest weight, and a weight times a term spans more than a
float does. So the weights fall in three bands, each with sums of its own on its own scale.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from polars_pmerge.frames.own_sum import own_sum
from polars_pmerge.frames.sums import Reduction, Totals, clipped, finish, terms
from polars_pmerge.frames.versions import nan_skipped
from polars_pmerge.merging import Reading, Summary, summarise
from polars_pmerge.methods import Method
from polars_pmerge.numerics import Floats, RunningSum

# Terms lie within 2^±574, so a sum of 2^48 of them, with weights within 2^±400, is a normal float.
_HEAVY = 2.0**400
_LIGHT = 1 / _HEAVY
# This moves either outer band into the middle one.
_SHIFT = 2.0**700


def weighted_sums(
    p: pl.Expr, w: pl.Expr, method: Method, running_sum: RunningSum, reading: Reading
) -> Reduction:
    by_ratio = running_sum.least_ratio is not None
    running_sum = running_sum.least_ratio or running_sum
    # Polars orders NaN above every number, so a missing weight spoils the heavy band's sum.
    p, w = clipped(p, reading), w.fill_null(np.nan)
    # Polars shares nothing between the uses of a `when`, so each tests as little as it can.
    present, weighs = p.is_not_nan(), w != 0
    heavy, light = w > _HEAVY, (w < _LIGHT) & weighs
    kept = pl.when(present & weighs).then(w)

    def outer(band: pl.Expr, values: pl.Expr) -> pl.Expr:
        return pl.when(band).then(pl.when(present).then(values))

    def weighed(term: pl.Expr, weight: pl.Expr) -> pl.Expr:
        return term / weight if by_ratio else term * weight

    term = terms(p, running_sum)
    middle = pl.when(present & (w <= _HEAVY)).then(w)
    rows = {
        "total": weighed(term, pl.when(present & weighs & ~heavy).then(w)),
        "heavy total": outer(heavy, weighed(term, w / _SHIFT)),
        "light total": outer(light, weighed(term, w * _SHIFT)),
    }
    fields = {name: one.min() if by_ratio else own_sum(one) for name, one in rows.items()} | {
        "weight": own_sum(middle),
        "heavy weight": own_sum(outer(heavy, w / _SHIFT)),
        "k": kept.count(),
        "lightest": kept.min(),
        "heaviest": pl.when(present).then(w).max(),
        # A p-value of weight 0 is left out, but must be in range all the same.
        "smallest": pl.when(weighs | (p < 0)).then(nan_skipped(p)).min(),
        "largest": pl.when(weighs | (p > 1)).then(nan_skipped(p)).max(),
    }
    if method._uses_effective_size:
        fields |= {
            "squares": own_sum(middle**2),
            "heavy squares": own_sum(outer(heavy, (w / _SHIFT) ** 2)),
            "light squares": own_sum(outer(light, (w * _SHIFT) ** 2)),
        }

    def read(totals: Totals, reading: Reading) -> Summary:
        _check_weights(totals, method, reading)
        is_heavy, is_light = totals["heaviest"] > _HEAVY, totals["heaviest"] < _LIGHT

        def by_band(name: str, heavy: Floats, light: Floats) -> Floats:
            """On the scale of each group's heaviest band. The middle sums cover the light rows."""
            return np.where(is_heavy, heavy, np.where(is_light, light, totals[name]))

        weight = totals["weight"]
        weight = by_band("weight", totals["heavy weight"] + weight / _SHIFT, weight * _SHIFT)
        if by_ratio:
            least = np.fmin(totals["heavy total"], totals["total"] * _SHIFT)
            mean = by_band("total", least, totals["light total"]) * (weight / totals["k"])
        else:
            whole = totals["heavy total"] + totals["total"] / _SHIFT
            mean = by_band("total", whole, totals["light total"]) / weight
        summary = finish(running_sum, mean, totals, reading)
        if not method._uses_effective_size:
            return summary
        squares = totals["heavy squares"] + totals["squares"] / _SHIFT / _SHIFT
        squares = by_band("squares", squares, totals["light squares"])
        return replace(summary, effective_k=weight**2 / squares)

    return Reduction.of_totals(p, fields, read)


def _check_weights(totals: Totals, method: Method, reading: Reading) -> None:
    """Merge two p-values with the extreme weights of the worst group, by the rules for arrays."""
    lightest = np.where(np.isnan(totals["heavy weight"]), np.nan, totals["lightest"])
    heaviest, filled = totals["heaviest"], totals["k"] > 0
    if filled.any():
        ratio = np.where(lightest > 0, lightest / heaviest, -1.0)
        worst = np.flatnonzero(filled)[ratio[filled].argmin()]
        weights = np.array([lightest[worst], heaviest[worst]])
        summarise(method, reading.groups(np.full(2, 0.5), np.array([2]), weights))
