"""The order-statistics class, min p₍ᵢ₎/αᵢ, of which Bonferroni, Simes and Rüger are members.

S_α in section 3.1 of the paper.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from polars_pmerge._errors import AccuracyError
from polars_pmerge.methods.base import Dependence, Method
from polars_pmerge.methods.words import Words
from polars_pmerge.numerics import (
    LARGEST_CROSSING_K,
    Floats,
    Groups,
    Ints,
    Probability,
    SortedRows,
    crossing_log_cdf,
    crossing_log_quantile,
    each_size,
    pick,
)

# Between these, no ratio p/α and no multiplier overflows.
_SMALLEST_ALPHA, _LARGEST_ALPHA = 1e-300, 1e100
# A function of K fills memory in proportion; a threshold may be asked for any K.
_LONGEST = 10**8


@dataclass(frozen=True, repr=False)
class OrderStatistics(Method):
    """The smallest ratio p₍ᵢ₎/αᵢ, over the αᵢ > 0.

    One p-value is returned as it is, but its statistic is p/α₁. Under independence K may be at
    most 5,000; a larger group is an `AccuracyError`.

    Parameters
    ----------
    alphas
        α₁, …, α_K: not negative, and not all 0. A sequence serves groups of exactly its length,
        and any other K is an error. A function takes K and returns such a sequence.

    Examples
    --------
    >>> import polars_pmerge as pm
    >>> two_smallest = pm.OrderStatistics([0.5, 1, 0, 0])
    >>> round(pm.merge([0.012, 0.02, 0.3, 0.9], two_smallest), 6)
    0.06
    >>> simes = pm.OrderStatistics(lambda k: [i / k for i in range(1, k + 1)])
    >>> round(pm.merge([0.03, 0.04], simes, dependence="independent"), 6)
    0.04
    """

    alphas: ArrayLike | Callable[[int], ArrayLike]

    def __post_init__(self) -> None:
        if not callable(self.alphas):
            object.__setattr__(self, "alphas", tuple(_checked(self.alphas, "alphas").tolist()))

    def __repr__(self) -> str:
        if not isinstance(self.alphas, tuple):
            return f"OrderStatistics({getattr(self.alphas, '__name__', None) or self.alphas})"
        shown = [repr(alpha) for alpha in self.alphas]
        if len(shown) > 12:
            shown[3:-3] = [f"... {len(shown) - 6} more ..."]
        return f"OrderStatistics([{', '.join(shown)}])"

    @property
    def _keeps_a_single_pvalue(self) -> bool:
        return False

    def _rising(self, k: int) -> Floats:
        """The running maximum of the αᵢ, which leaves the statistic as it is."""
        if not callable(self.alphas):
            alphas = np.asarray(self.alphas, dtype=np.float64)
            if len(alphas) != k:
                raise ValueError(
                    f"{self!r} is for K = {len(alphas)}, but got K = {k} (missing values do not "
                    "count); for groups of any size, give alphas as a function of K"
                )
        elif k > _LONGEST:
            raise ValueError(f"OrderStatistics takes K up to {_LONGEST:,}; got K = {k:,}")
        else:
            alphas = _checked(self.alphas(k), f"alphas({k})")
            if len(alphas) != k:
                raise ValueError(f"alphas({k}) must return {k} numbers; got {len(alphas)}")
        return np.maximum.accumulate(alphas)

    def _words(self, dependence: Dependence) -> Words:
        return Words("the smallest ratio of their order statistics to constants of our own choice")

    def _statistic(self, groups: Groups) -> Probability:
        return groups.reduce_sorted(self._of_rows)

    def _of_rows(self, rows: SortedRows) -> Probability:
        alphas = np.zeros(rows.values.shape)
        for k, at in each_size(rows.k):
            alphas[at, :k] = self._rising(k)
        # In logarithms, ratios neither underflow nor tie among the subnormal numbers.
        logs = rows.values if rows.in_logs else np.log(rows.values)
        best = np.where(alphas > 0, logs - np.log(alphas), np.inf).argmin(axis=1)
        return rows.at(best).over(pick(alphas, best))

    def _pvalue(self, statistic: Probability, k: Ints, dependence: Dependence) -> Probability:
        scaled = statistic.times(self._multiplier(k, dependence))
        if dependence != "independent":
            return scaled
        return scaled.update(
            k > 1,
            lambda at: Probability.from_log(self._solve(crossing_log_cdf, k[at], scaled[at].log)),
        )

    def _threshold(self, k: Ints, alpha: Floats, dependence: Dependence) -> Probability:
        multiplier, level = self._multiplier(k, dependence), Probability.of(alpha)
        if dependence == "independent":
            level = level.update(
                k > 1,
                lambda at: Probability.from_log(
                    self._solve(crossing_log_quantile, k[at], alpha[at])
                ),
            )
        return level.over(multiplier)

    def _multiplier(self, k: Ints, dependence: Dependence) -> Floats:
        """K·Σ (αᵢ − αᵢ₋₁)/i under arbitrary dependence, and otherwise α_K."""
        if dependence == "independent" and k.max() > LARGEST_CROSSING_K:
            raise AccuracyError(
                f"OrderStatistics under independence takes K up to {LARGEST_CROSSING_K:,}; "
                f"got K = {k.max():,}. Simes, Order and 'tippett' have no such limit, nor has "
                "dependence='arbitrary'"
            )
        multiplier = np.empty(len(k))
        for size, at in each_size(k):
            alphas = self._rising(size)
            if dependence == "arbitrary":
                multiplier[at] = size * (np.diff(alphas, prepend=0) / np.arange(1, size + 1)).sum()
            else:
                multiplier[at] = alphas[-1]
        return multiplier

    def _solve(self, law: Callable[[Floats, Floats], Floats], k: Ints, given: Floats) -> Floats:
        result = np.empty(len(k))
        for size, at in each_size(k):
            log_alphas = np.log(self._rising(size))
            result[at] = law(log_alphas - log_alphas[-1], given[at])
        return result


def _checked(given: object, name: str) -> Floats:
    try:
        array = np.asarray(given)
    except ValueError:
        array = np.asarray(None)
    numbers = array.dtype.kind in "iuf" or (
        array.dtype == object and all(isinstance(item, Real) for item in array.flat)
    )
    if not numbers or array.ndim != 1 or len(array) == 0:
        raise ValueError(f"{name} must be a sequence of numbers, one for each rank; got {given!r}")
    alphas = array.astype(np.float64)
    valid = (alphas == 0) | ((alphas >= _SMALLEST_ALPHA) & (alphas <= _LARGEST_ALPHA))
    if not valid.all():
        raise ValueError(
            f"{name} must be finite and not negative: each 0, or from {_SMALLEST_ALPHA:g} to "
            f"{_LARGEST_ALPHA:g}; got {float(alphas[~valid][0])!r}"
        )
    if not alphas.any():
        raise ValueError(f"{name} must hold a positive number; all {len(alphas)} are 0")
    return alphas + 0.0
