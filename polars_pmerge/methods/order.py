"""One order statistic, K·p₍ₘ₎/m: Rüger's method, and under independence Wilkinson's.

S_α of the paper's section 3.1, with αₘ = m/K and every other αᵢ = 0.
"""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from fractions import Fraction

import numpy as np

from polars_pmerge.methods.base import Dependence, Method, real_number, whole_number
from polars_pmerge.methods.words import Words, correction_of
from polars_pmerge.numerics import (
    Bools,
    Floats,
    Groups,
    Ints,
    Probability,
    SortedRows,
    distinct_sizes,
    tails,
)


@dataclass(frozen=True)
class Order(Method):
    """The m-th smallest p-value times K/m. Give a rank or a quantile.

    Parameters
    ----------
    rank
        m itself. A group with fewer p-values has no result.
    quantile
        Take m = ⌈quantile·K⌉, in exact decimals: 0.55 of 100 is 55.

    Examples
    --------
    >>> import polars_pmerge as pm
    >>> pm.merge([0.01, 0.02, 0.3, 0.9], pm.Order(quantile=0.5))
    0.04
    """

    rank: int | None = None
    _: KW_ONLY
    quantile: float | None = None

    def __post_init__(self) -> None:
        if (self.rank is None) == (self.quantile is None):
            raise ValueError("Order takes either a rank (1, 2, …) or a quantile in (0, 1]")
        if self.rank is not None:
            object.__setattr__(self, "rank", whole_number("rank", self.rank))
        else:
            real_number("quantile", self.quantile, "above 0 and at most 1", lambda q: 0 < q <= 1)
            # Through its digits, so that a float32 0.55 is 0.55 too.
            object.__setattr__(self, "quantile", float(Fraction(str(self.quantile))))

    def _ranks(self, k: Ints) -> Ints:
        if self.rank is not None:
            return np.full(len(k), self.rank)
        quantile = Fraction(str(self.quantile))
        sizes, index = distinct_sizes(k)
        # Python's integers: the product can pass 64 bits.
        ranks = -(-sizes.astype(object) * quantile.numerator // quantile.denominator)
        return np.asarray(ranks, dtype=np.int64)[index]

    def _defined_for(self, k: Ints) -> Bools:
        return k >= (self.rank or 1)

    def _words(self, dependence: Dependence) -> Words:
        which = f"rank {self.rank}" if self.rank else f"the quantile {self.quantile:g}"
        return Words(f"their order statistic at {which}", correction_of("Rüger 1978"))

    def _statistic(self, groups: Groups) -> Probability:
        return groups.reduce_sorted(self._of_rows)

    def _of_rows(self, rows: SortedRows) -> Probability:
        m = self._ranks(rows.k)
        return rows.at(m - 1).times(rows.k / m)

    def _pvalue(self, statistic: Probability, k: Ints, dependence: Dependence) -> Probability:
        if dependence == "arbitrary":
            return statistic
        m = self._ranks(k)
        p_m = statistic.over(k / m).capped()
        if dependence == "comonotonic":
            return p_m
        return Probability.from_log(tails.order_statistic_log_cdf(m, k, p_m.log))

    def _threshold(self, k: Ints, alpha: Floats, dependence: Dependence) -> Probability:
        if dependence == "arbitrary":
            return Probability.of(alpha)
        m = self._ranks(k)
        if dependence == "comonotonic":
            return Probability.of(alpha).times(k / m)
        return Probability.from_log(tails.order_statistic_log_quantile(m, k, alpha)).times(k / m)
