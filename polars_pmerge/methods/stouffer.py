"""Stouffer's method: the generalised mean with φ = Φ⁻¹."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from polars_pmerge._lazy import special
from polars_pmerge._wording import Either, Message
from polars_pmerge.methods.base import Dependence, Method
from polars_pmerge.methods.words import Words
from polars_pmerge.numerics import (
    Floats,
    Groups,
    Ints,
    Probability,
    RunningSum,
    between_extremes,
    normal_log_multiplier,
    normal_log_threshold,
)


@dataclass(frozen=True)
class Stouffer(Method):
    """The mean z-score, as the p-value Φ(mean of Φ⁻¹(p)).

    Like every method object it assumes arbitrary dependence unless told otherwise; the name
    ``"stouffer"`` is the classic test, which assumes independence. One p = 1 erases the signal
    of its group, with a warning. A 0 wins over a 1.

    Examples
    --------
    >>> import polars_pmerge as pm
    >>> p = [0.01, 0.04]
    >>> round(pm.merge(p, "stouffer"), 5), round(pm.merge(p, pm.Stouffer()), 5)
    (0.00197, 0.0415)
    """

    @property
    def _weighted_dependences(self) -> tuple[Dependence, ...]:
        return ("independent",)

    @property
    def _running_sum(self) -> RunningSum:
        in_logs = RunningSum(partial(_from_mean_z, in_logs=True), special.ndtri_exp)
        return RunningSum(_from_mean_z, special.ndtri, in_logs=in_logs)

    @property
    def _poolable(self) -> bool:
        return True

    @property
    def _erased_by_one(self) -> str:
        return Message(
            "a p-value of exactly 1 makes Stouffer's combination of its group 1, whatever the "
            "other p-values; use the harmonic mean, which has no such trap, or Cauchy with {cap}",
            cap=Either("cap=", "--cap"),
        )

    @property
    def _uses_effective_size(self) -> bool:
        return True

    def _words(self, dependence: Dependence) -> Words:
        return Words("Stouffer's method")

    def _statistic(self, groups: Groups) -> Probability:
        running_sum = self._running_sum.in_logs if groups.in_logs else self._running_sum
        assert running_sum is not None
        return groups.reduce_blocks(running_sum.of)

    def _pvalue(self, statistic: Probability, k: Ints, dependence: Dependence) -> Probability:
        if dependence == "comonotonic":
            return statistic
        if dependence == "arbitrary":
            return statistic.times_exp(normal_log_multiplier(k, statistic.log))
        return Probability.from_log(special.log_ndtr(special.ndtri_exp(statistic.log) * np.sqrt(k)))

    def _threshold(self, k: Ints, alpha: Floats, dependence: Dependence) -> Probability:
        if dependence == "comonotonic":
            return Probability.of(alpha)
        if dependence == "arbitrary":
            return Probability.from_log(normal_log_threshold(k, np.log(alpha)))
        return Probability.from_log(special.log_ndtr(special.ndtri(alpha) / np.sqrt(k)))


def _from_mean_z(
    z: Floats, smallest: Floats, largest: Floats, in_logs: bool = False
) -> Probability:
    low, high = Probability.of(smallest, in_logs=in_logs), Probability.of(largest, in_logs=in_logs)
    statistic = Probability.from_log(special.log_ndtr(z)).replace(low.log == -np.inf, 0.0)
    return between_extremes(statistic, low, high)
