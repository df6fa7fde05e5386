"""Thresholds and prices, from K and alpha alone: on arrays and on columns."""

from collections.abc import Callable, Sequence
from typing import overload

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from polars_pmerge.frames.columns import (
    ColumnOrNumber,
    as_expression,
    for_each_number_column,
    from_floats,
    map_columns,
    to_floats,
)
from polars_pmerge.merging import Merger, TradeOff, levels
from polars_pmerge.methods import Dependence, MethodLike
from polars_pmerge.numerics import Floats, Ints

Lookup = Callable[[Ints, Floats], Floats]


def threshold_lookup(method: MethodLike, dependence: Dependence | None) -> Lookup:
    merger = Merger.of(method, dependence)
    return lambda k, alpha: merger.threshold(k, alpha).plain


def on_columns(lookup: Lookup, k: pl.Expr, alpha: ColumnOrNumber) -> pl.Expr:
    """Row by row. A missing K or alpha, or a K of 0, gives null."""
    level = as_expression(
        "alpha", alpha if isinstance(alpha, str | pl.Expr) else levels.one_alpha(alpha)
    )

    def compute(batch: Sequence[pl.Series]) -> pl.Series:
        size, probability = np.broadcast_arrays(*map(to_floats, batch))
        present = ~(np.isnan(size) | np.isnan(probability))
        result = np.full(len(size), np.nan)
        result[present] = lookup(
            levels.sizes(size[present], smallest=0), levels.alphas(probability[present])
        )
        return from_floats(batch[0].name, result)

    return for_each_number_column(
        {"group sizes": k, "alpha": level},
        lambda sizes, alphas: map_columns([sizes.floats, alphas.floats], compute, pl.Float64),
    )


def _on_arrays(lookup: Lookup, k: ArrayLike, alpha: ArrayLike) -> float | Floats:
    size, level = np.broadcast_arrays(levels.sizes(k), levels.alphas(alpha))
    result = lookup(size.ravel(), level.ravel()).reshape(size.shape)
    return float(result) if result.ndim == 0 else result


@overload
def threshold(
    method: MethodLike, k: int, alpha: float, *, dependence: Dependence | None = None
) -> float: ...
@overload
def threshold(
    method: MethodLike, k: ArrayLike, alpha: ArrayLike, *, dependence: Dependence | None = None
) -> Floats: ...
def threshold(
    method: MethodLike, k: ArrayLike, alpha: ArrayLike, *, dependence: Dependence | None = None
) -> float | Floats:
    """The value below which the statistic of ``k`` p-values rejects at level ``alpha``.

    Parameters
    ----------
    method
        A method or its name.
    k, alpha
        Numbers or arrays; they broadcast. The result is NaN where ``k`` is below a rank.
    dependence
        ``"arbitrary"`` unless given here or fixed by a classic name.

    Examples
    --------
    >>> import polars_pmerge as pm
    >>> pm.threshold("harmonic", k=[2, 50, 1000], alpha=0.05).round(6)
    array([0.025   , 0.007547, 0.004945])
    """
    return _on_arrays(threshold_lookup(method, dependence), k, alpha)


@overload
def price(
    method: MethodLike, k: int, alpha: float, *, dependence: Dependence = "independent"
) -> float: ...
@overload
def price(
    method: MethodLike, k: ArrayLike, alpha: ArrayLike, *, dependence: Dependence = "independent"
) -> Floats: ...
def price(
    method: MethodLike, k: ArrayLike, alpha: ArrayLike, *, dependence: Dependence = "independent"
) -> float | Floats:
    """The price for validity: the threshold under ``dependence`` over the always valid one.

    ``dependence`` is the assumption being given up, and a classic name such as ``"fisher"``
    stands only for its combining function. ``k`` and ``alpha`` broadcast.

    Examples
    --------
    >>> import polars_pmerge as pm
    >>> round(pm.price("simes", k=50, alpha=0.01), 3)
    4.499
    """
    return _on_arrays(TradeOff.of(method, dependence).price, k, alpha)


@overload
def size_ratio(
    method: MethodLike, k: int, alpha: float, *, dependence: Dependence = "independent"
) -> float: ...
@overload
def size_ratio(
    method: MethodLike, k: ArrayLike, alpha: ArrayLike, *, dependence: Dependence = "independent"
) -> Floats: ...
def size_ratio(
    method: MethodLike, k: ArrayLike, alpha: ArrayLike, *, dependence: Dependence = "independent"
) -> float | Floats:
    """``alpha`` over the true size of the always valid test when ``dependence`` holds.

    The arguments are those of `price`. A ratio above 1.8e308 is infinite. It is NaN for a capped
    Cauchy under independence, whose true size is not known. ``"gaussian"`` is refused, since the
    size differs from one correlation to the next.

    Examples
    --------
    >>> import polars_pmerge as pm
    >>> round(pm.size_ratio("bonferroni", k=50, alpha=0.05), 3)
    1.025
    """
    return _on_arrays(TradeOff.of(method, dependence).size_ratio, k, alpha)
