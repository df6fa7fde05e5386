"""The Cauchy combination: with T the mean of cot πp, the statistic is atan2(1, T)/π.

This is M_C of the paper's section 3.3, since cot πp = −tan π(p − ½), with the tail intact.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from polars_pmerge._wording import Either, Message
from polars_pmerge.methods.base import Dependence, Method, real_number
from polars_pmerge.methods.words import PAPER, Words, correction_of
from polars_pmerge.numerics import (
    TERM_SCALE,
    Bools,
    Floats,
    Groups,
    Ints,
    Probability,
    RunningSum,
    angle_times_cotangent,
    between_extremes,
    cauchy_multiplier,
    cauchy_threshold,
    log_one_minus_exp,
)

# Below this, cot πp is 1/πp to the last digit; above it, nothing is out of range.
_TINY = 1e-20


@dataclass(frozen=True, kw_only=True)
class Cauchy(Method):
    """The Cauchy combination, known in genetics as ACAT.

    ACAT's own p-value is ``dependence="independent"``; the default is larger, and always valid.
    One p = 1 erases the signal of its group, with a warning. A 0 wins over a 1.

    Parameters
    ----------
    cap
        Replace each p by min(p, cap), with 0.5 ≤ cap < 1. The default stays valid at every
        alpha up to the cap. Under independence this is an approximation that holds in the
        tail: at alpha = 0.05, K = 10,000 and cap = 0.99 the size is 0.074.

    Examples
    --------
    >>> import polars_pmerge as pm
    >>> print(f"{pm.merge([1e-20, 1.0], pm.Cauchy(cap=0.99), dependence='independent'):.4g}")
    2e-20
    """

    cap: float | None = None

    def __post_init__(self) -> None:
        if self.cap is not None:
            cap = real_number("cap", self.cap, "at least 0.5 and below 1", lambda x: 0.5 <= x < 1)
            object.__setattr__(self, "cap", cap)

    @property
    def _weighted_dependences(self) -> tuple[Dependence, ...]:
        return self._dependences

    @property
    def _running_sum(self) -> RunningSum:
        return RunningSum(self._finish, self._term)

    @property
    def _poolable(self) -> bool:
        return True

    @property
    def _erased_by_one(self) -> str:
        return Message(
            "a p-value of exactly 1 makes the Cauchy combination of its group 1, whatever the "
            "other p-values; pass {cap} (such as 0.99), or use the harmonic mean, which has no "
            "such trap",
            cap=Either("cap=", "--cap"),
        )

    def _words(self, dependence: Dependence) -> Words:
        capped = "" if self.cap is None else f", with each p-value capped at {self.cap:g}"
        return Words(
            "the Cauchy combination (Liu and Xie 2020)" + capped,
            correction_of(PAPER),
            highest_level=self.cap,
            is_approximate=self.cap is not None,
        )

    def _statistic(self, groups: Groups) -> Probability:
        return groups.reduce_blocks(self._of_logs if groups.in_logs else self._running_sum.of)

    def _capped(self, p: Floats) -> Floats:
        return p if self.cap is None else p.clip(None, self.cap)

    def _term(self, p: Floats) -> Floats:
        """π·cot πp, over TERM_SCALE."""
        p = self._capped(p)
        # cot has period π, and p − 1 is exact where πp would round away the distance to 1.
        nearest = p - p.round()
        terms = angle_times_cotangent(nearest, 1 / TERM_SCALE)
        terms /= nearest
        return terms

    def _finish(self, mean: Floats, smallest: Floats, largest: Floats) -> Probability:
        statistic = _from_mean(Probability.of(np.abs(mean)), mean < 0, TERM_SCALE)
        low, high = Probability.of(self._capped(smallest)), Probability.of(self._capped(largest))
        return _with_limits(statistic, low, high)

    def _of_logs(self, groups: Groups) -> Probability:
        if self.cap is not None:
            groups = replace(groups, values=np.minimum(groups.values, math.log(self.cap)))
        logs = groups.values
        p = np.exp(logs)
        nearest = p - np.rint(p)
        near_one = p > 0.99
        nearest[near_one] = np.expm1(logs[near_one])
        # Every term is taken relative to the p-value that lies closest to 0 or 1.
        log_anchor = np.minimum(groups.smallest, log_one_minus_exp(groups.largest))
        ratios = groups.spread(np.exp(log_anchor)) / nearest
        out_of_range = log_anchor < math.log(_TINY)
        if out_of_range.any():
            rows = np.repeat(out_of_range, groups.k)
            log_nearest = np.where(p[rows] > 0.5, np.log(np.abs(nearest[rows])), logs[rows])
            log_ratios = np.repeat(log_anchor[out_of_range], groups.k[out_of_range]) - log_nearest
            ratios[rows] = np.copysign(np.exp(log_ratios), nearest[rows])
        mean = groups.mean(ratios * angle_times_cotangent(nearest))
        statistic = _from_mean(Probability(np.abs(mean), -log_anchor), mean < 0)
        low, high = Probability.from_log(groups.smallest), Probability.from_log(groups.largest)
        return _with_limits(statistic, low, high)

    def _pvalue(self, statistic: Probability, k: Ints, dependence: Dependence) -> Probability:
        if dependence != "arbitrary":
            return statistic
        return statistic.times(cauchy_multiplier(k, statistic.plain))

    def _threshold(self, k: Ints, alpha: Floats, dependence: Dependence) -> Probability:
        if dependence != "arbitrary":
            return Probability.of(alpha)
        level, ratio = cauchy_threshold(k, alpha)
        return Probability.of(level).times(ratio)


def _from_mean(size: Probability, negative: Bools, unit: float = 1.0) -> Probability:
    """atan2(1, T)/π, where π|T| is ``size`` times ``unit``."""
    magnitude = size.plain * unit
    tail = Probability.of(np.arctan2(np.pi, magnitude) / np.pi).update(
        magnitude > 1 / _TINY,
        lambda at: Probability(1 / size.factor[at], -size.shift[at]).over(unit),
    )
    return tail.update(negative, lambda at: Probability.from_log(np.log1p(-tail[at].plain)))


def _with_limits(
    statistic: Probability, smallest: Probability, largest: Probability
) -> Probability:
    limited = statistic.replace(largest.log == 0, 1.0).replace(smallest.log == -np.inf, 0.0)
    return between_extremes(limited, smallest, largest)
