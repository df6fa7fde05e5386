"""The Simes function, min K·p₍ᵢ₎/i. Times ℓ it is Hommel's, valid under any dependence.

S_K and ℓ_K in sections 3.1 and 3.4 of the paper.
"""

from __future__ import annotations

from dataclasses import dataclass

from polars_pmerge.methods.base import Dependence, Method
from polars_pmerge.methods.words import Words, correction_of
from polars_pmerge.numerics import (
    HEADROOM,
    Floats,
    Groups,
    Ints,
    Probability,
    SortedRows,
    harmonic_number,
    pick,
)


@dataclass(frozen=True)
class Simes(Method):
    """The Simes function, min K·p₍ᵢ₎/i.

    Simes' own p-value is ``dependence="independent"``. The default is Hommel's, which is
    1 + 1/2 + … + 1/K times larger, and always valid.

    Examples
    --------
    >>> import polars_pmerge as pm
    >>> pm.merge([0.01, 0.04], pm.Simes(), dependence="independent")
    0.02
    """

    @property
    def _weighted_dependences(self) -> tuple[Dependence, ...]:
        return ("independent",)

    def _words(self, dependence: Dependence) -> Words:
        return Words("Simes' method (Simes 1986)", correction_of("Hommel 1983"))

    def _statistic(self, groups: Groups) -> Probability:
        return groups.reduce_sorted(_simes if groups.weights is None else _weighted_simes)

    def _pvalue(self, statistic: Probability, k: Ints, dependence: Dependence) -> Probability:
        return statistic.times(harmonic_number(k)) if dependence == "arbitrary" else statistic

    def _threshold(self, k: Ints, alpha: Floats, dependence: Dependence) -> Probability:
        level = Probability.of(alpha)
        return level.over(harmonic_number(k)) if dependence == "arbitrary" else level


def _simes(rows: SortedRows) -> Probability:
    # Any multiple of 1/i finds the same i; a large one keeps subnormal p-values apart.
    best = rows.times(HEADROOM / rows.ranks).argmin(axis=1)
    return rows.at(best).times(rows.k / (best + 1))


def _weighted_simes(rows: SortedRows) -> Probability:
    assert rows.weights is not None
    weight_so_far = rows.weights.cumsum(axis=1)
    multipliers = weight_so_far[:, -1:] / weight_so_far
    best = rows.times(multipliers).argmin(axis=1)
    return rows.at(best).times(pick(multipliers, best))
