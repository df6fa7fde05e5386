"""The grid harmonic method of Vovk, Wang and Wang (2022).

The merged p-value is the smallest ε with Σ 1/⌈Kℓpᵢ/ε⌉ ≥ 1, over the pᵢ with ℓpᵢ ≤ ε. Here the
p-values are divided by their smallest, xᵢ = pᵢ/p₍₁₎, and ε = Kℓp₍₁₎·u. The condition becomes
Σ 1/⌈xᵢ/u⌉ ≥ 1 over the xᵢ ≤ Ku, and the answer u lies in [1/K, 1] and is one of the xᵢ/j.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from polars_pmerge.methods.base import Dependence, Method
from polars_pmerge.methods.words import SHARP_BOUNDS, Words, correction_of
from polars_pmerge.numerics import Bools, Floats, Groups, Ints, Probability, harmonic_number

# The sum is often exactly 1, and u often exactly xᵢ/j: rounding must decide neither.
_SUM_ROUNDING = 1e-14
_STEP_ROUNDING = 1e-13
_HALVINGS_BETWEEN_CHECKS = 6
# Large, because only a few percent of a block reach the bisection.
_BLOCK_SIZE = 1 << 19


@dataclass(frozen=True)
class GridHarmonic(Method):
    """The grid harmonic method, which lies between Simes' p-value and Hommel's.

    It is valid under arbitrary dependence, and defined for that assumption only.

    Examples
    --------
    >>> import polars_pmerge as pm
    >>> p = [0.01, 0.02, 0.03, 0.04]
    >>> round(pm.merge(p, pm.GridHarmonic()), 4), round(pm.merge(p, "hommel"), 4)
    (0.0625, 0.0833)
    """

    @property
    def _dependences(self) -> tuple[Dependence, ...]:
        return ("arbitrary",)

    def _words(self, dependence: Dependence) -> Words:
        return Words("the grid harmonic method", correction_of(SHARP_BOUNDS))

    def _statistic(self, groups: Groups) -> Probability:
        return groups.reduce_blocks(_grid_harmonic, _BLOCK_SIZE)

    def _pvalue(self, statistic: Probability, k: Ints, dependence: Dependence) -> Probability:
        return statistic

    def _threshold(self, k: Ints, alpha: Floats, dependence: Dependence) -> Probability:
        return Probability.of(alpha)


def _grid_harmonic(groups: Groups) -> Probability:
    k, smallest = groups.k.astype(np.float64), groups.smallest
    epsilon_per_u = groups.probability(smallest).times(k * harmonic_number(groups.k))
    # Nothing above ε = 1 matters, and that leaves out most values and most groups.
    upper = np.clip(1 / epsilon_per_u.plain, 1 / k, 1)
    reach = k * upper * (1 + 2 * _STEP_ROUNDING)
    bound = smallest + np.log(reach) if groups.in_logs else smallest * reach
    near = groups.keep(groups.values <= groups.spread(bound))
    anchor = near.spread(smallest)
    x = np.exp(near.values - anchor) if groups.in_logs else near.values / anchor
    x[near.values == anchor] = 1
    ratios = Groups(x, near.k)
    below_one = _reaches_one(ratios, k, upper)
    u = np.ones(len(k))
    u[below_one] = _smallest_u(ratios.select(below_one), k[below_one], upper[below_one])
    return epsilon_per_u.times(u).replace(~below_one, 1.0).capped()


def _smallest_u(x: Groups, k: Floats, upper: Floats) -> Floats:
    """Bisect, and stop each group on the step that it cannot go below."""
    answer, pending, lower = np.empty(len(k)), np.arange(len(k)), 1 / k
    while len(pending):
        upper = x.max(x.values / _ceilings(x, k, upper))
        answer[pending] = upper
        just_below = upper * (1 - 4 * _STEP_ROUNDING)
        unsettled = _reaches_one(x, k, just_below)
        x, k, pending = x.select(unsettled), k[unsettled], pending[unsettled]
        lower, upper = lower[unsettled], just_below[unsettled]
        for _ in range(_HALVINGS_BETWEEN_CHECKS if len(pending) else 0):
            middle = np.sqrt(lower * upper)
            reaches = _reaches_one(x, k, middle)
            lower, upper = np.where(reaches, lower, middle), np.where(reaches, middle, upper)
    return answer


def _ceilings(x: Groups, k: Floats, u: Floats) -> Floats:
    """⌈xᵢ/u⌉, and infinity for the xᵢ that do not count."""
    ceilings = np.ceil(x.values / x.spread(u * (1 + _STEP_ROUNDING)))
    return np.where(ceilings <= x.spread(k), ceilings, np.inf)


def _reaches_one(x: Groups, k: Floats, u: Floats) -> Bools:
    return x.sum(1 / _ceilings(x, k, u)) >= 1 - _SUM_ROUNDING
