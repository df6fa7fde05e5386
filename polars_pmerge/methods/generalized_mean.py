"""The generalised mean φ⁻¹(mean of φ(p)), for a φ of the user's own."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..numerics.any_mean.transform import TOLERANCE, Transform
from ..numerics.any_mean.worst_case import WorstCase
from ..numerics.arrays import Floats, Ints
from ..numerics.groups import Groups
from ..numerics.probability import SMALLEST_NORMAL, Probability
from .base import HEADROOM, Dependence, Method, between_extremes

if TYPE_CHECKING:
    from ..numerics.any_mean.independent import Independent


@dataclass(frozen=True, repr=False)
class GeneralizedMean(Method):
    """The generalised mean φ⁻¹(mean of φ(p)).

    Under arbitrary dependence the threshold is valid for every φ. It is sharp for K = 2, and
    where φ is concave or convex on (0, alpha); otherwise it may be conservative. Under
    independence the law is convolved numerically, to a relative 1e-4, for K up to 20,000.
    Where that cannot resolve a p-value, or where φ overflows, underflows or loses its digits,
    the result is an `AccuracyError`. Build the object once: it keeps its tables.

    Parameters
    ----------
    phi
        A continuous, strictly monotone function on [0, 1], from a NumPy array to another. It
        may be infinite at 0 and 1. If it is so at both, a 0 wins over a 1.
    inverse
        Its inverse, to a relative 1e-8.

    Examples
    --------
    >>> import numpy as np
    >>> import polars_pmerge as pm
    >>> from scipy.special import expit, logit
    >>> log_odds = pm.GeneralizedMean(logit, expit)
    >>> round(pm.merge([0.001, 0.02, 0.3], log_odds), 4)
    0.0508
    >>> round(pm.merge([0.001, 0.02, 0.3], log_odds, dependence="independent"), 5)
    0.00044
    """

    phi: Callable[[Floats], Any]
    inverse: Callable[[Floats], Any]

    def __post_init__(self) -> None:
        for name, function in (("phi", self.phi), ("inverse", self.inverse)):
            if not callable(function):
                raise ValueError(f"{name} must be a function of a NumPy array; got {function!r}")
        _ = self._psi

    def __repr__(self) -> str:
        phi, inverse = (getattr(f, "__name__", None) or f for f in (self.phi, self.inverse))
        return f"GeneralizedMean({phi}, {inverse})"

    def __reduce__(self) -> tuple[type[GeneralizedMean], tuple[object, object]]:
        # The tables stay behind.
        return type(self), (self.phi, self.inverse)

    @cached_property
    def _psi(self) -> Transform:
        return Transform(self.phi, self.inverse)

    @cached_property
    def _worst_case(self) -> WorstCase:
        return WorstCase(self._psi)

    @cached_property
    def _independent(self) -> Independent:
        # Imported late: scipy.interpolate would slow the import of the package.
        from ..numerics.any_mean.independent import Independent

        return Independent(self._psi)

    @property
    def _poolable(self) -> bool:
        return True

    @property
    def _erased_by_one(self) -> str | None:
        if self._psi.top < math.inf:
            return None
        return (
            "phi is infinite at 1, so a p-value of exactly 1 makes the generalised mean of its "
            "group 1, whatever the other p-values; the harmonic mean has no such trap"
        )

    def _statistic(self, groups: Groups) -> Probability:
        if groups.in_logs and self._psi.top == math.inf:
            self._refuse_logs(groups, -TOLERANCE, 0)
        return self._pool(groups, groups.k)

    def _pool(self, parts: Groups, part_sizes: Ints) -> Probability:
        if parts.in_logs:
            self._refuse_logs(parts, -math.inf, math.log(SMALLEST_NORMAL))
        return parts.reduce_blocks(self._mean)

    def _refuse_logs(self, groups: Groups, low: float, high: float) -> None:
        """Refuse the logarithms between ``low`` and ``high``, which do not survive as a plain p."""
        lost = (groups.values > low) & (groups.values < high)
        if lost.any() and (lost := lost & np.repeat(groups.k > 1, groups.k)).any():
            raise self._psi.refusal(
                f"a p-value is exp({groups.values[lost][0]:.6g}), which phi must take as a float"
            )

    def _mean(self, groups: Groups) -> Probability:
        psi = self._psi
        p = np.exp(groups.values) if groups.in_logs else groups.values
        smallest, largest = groups.probability(groups.smallest), groups.probability(groups.largest)
        zero = (smallest.log == -np.inf) & (psi.bottom == -math.inf)
        one = (largest.log == 0) & (psi.top == math.inf)
        computed = ~(zero | one) & (groups.smallest < groups.largest)
        terms = psi(p)
        lost = ~np.isfinite(terms) | ((p < psi.smallest_input) & (p > 0))
        if lost.any() and (lost := lost & np.repeat(computed, groups.k)).any():
            raise psi.refusal(f"a p-value is {float(p[lost][0])!r}")
        mean = groups.mean(terms)
        if not np.isfinite(mean[computed]).all():
            mean = np.where(np.isfinite(mean), mean, groups.mean(terms / HEADROOM) * HEADROOM)
        statistic = np.clip(psi.inverse(mean), smallest.plain, largest.plain)
        psi.require_accurate(statistic[computed], "the statistic")
        limited = Probability.of(statistic).replace(one, 1.0).replace(zero, 0.0)
        return between_extremes(limited, smallest, largest)

    def _pvalue(self, statistic: Probability, k: Ints, dependence: Dependence) -> Probability:
        if dependence == "comonotonic":
            return statistic

        def inside(at: Ints) -> Probability:
            if dependence == "arbitrary":
                return Probability.of(self._worst_case.pvalue(k[at], statistic[at].plain))
            return Probability.from_log(self._independent.log_pvalue(k[at], statistic[at].plain))

        return statistic.update((statistic.log > -np.inf) & (statistic.plain < 1), inside)

    def _threshold(self, k: Ints, alpha: Floats, dependence: Dependence) -> Probability:
        if dependence == "comonotonic":
            return Probability.of(alpha)
        law = self._worst_case if dependence == "arbitrary" else self._independent
        return Probability.of(law.threshold(k, alpha))
