"""Any method, on the one-sided p-values that two-sided ones and signs give.

A two-sided p becomes p/2 for the side of its effect, and 1 − p/2 for the other. No float holds
1 − 1e-400, even as a logarithm, yet Stouffer and Cauchy weigh it as heavily as 1e-400. So the
values here are signed logarithms: log(p/2) stands for p/2, and −log(p/2) for 1 − p/2. They sort
as the one-sided p-values do.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from polars_pmerge._lazy import special
from polars_pmerge.methods.base import Method
from polars_pmerge.methods.cauchy import Cauchy, _from_mean
from polars_pmerge.methods.stouffer import Stouffer
from polars_pmerge.methods.wrapper import Wrapper
from polars_pmerge.numerics import (
    Bools,
    Groups,
    Probability,
    angle_times_cotangent,
    log_one_minus_exp,
)


@dataclass(frozen=True)
class OneSided(Wrapper):
    """``method``, for groups that come from `signed`. Build it with `OneSided.of`."""

    method: Method

    @classmethod
    def of(cls, method: Method) -> Method:
        """Turn ``AtLeast(2, m)`` into ``AtLeast(2, OneSided(m))``, and a bare m into its wrapper.

        `AtLeast` can stay outside: it only sorts, and signed logarithms sort as p-values do.
        """
        return method._with_core(cls(method._core))

    @staticmethod
    def signed(two_sided: Groups, on_this_side: Bools) -> Groups:
        with np.errstate(divide="ignore"):
            log_half = two_sided.logs - math.log(2)
        return replace(two_sided, values=np.where(on_this_side, log_half, -log_half), in_logs=True)

    def _statistic(self, groups: Groups) -> Probability:
        method = self.method
        if method in _ODD_ABOUT_A_HALF:
            statistic = groups.reduce_blocks(_ODD_ABOUT_A_HALF[method])
            # As in these methods themselves, a 0 wins over a 1.
            has_zero, has_one = groups.smallest == -np.inf, groups.largest == np.inf
            return statistic.replace(has_one, 1.0).replace(has_zero, 0.0)
        logs, opposed = groups.values.copy(), groups.values > 0
        logs[opposed] = log_one_minus_exp(-logs[opposed])
        return method._statistic(replace(groups, values=logs))

    @property
    def _erased_by_one(self) -> None:
        """A p-value of 1 erases nothing here, since it is a 0 for the other side."""


def _stouffer(groups: Groups) -> Probability:
    z = np.copysign(special.ndtri_exp(-np.abs(groups.values)), groups.values)
    return Probability.from_log(special.log_ndtr(groups.mean(z)))


def _cauchy(groups: Groups) -> Probability:
    log_half = -np.abs(groups.values)
    # Every term is taken relative to the largest in size.
    log_anchor = groups.min(log_half)
    sizes = np.exp(groups.spread(log_anchor) - log_half) * angle_times_cotangent(np.exp(log_half))
    mean = groups.mean(np.copysign(sizes, -groups.values))
    return _from_mean(Probability(np.abs(mean), -log_anchor), mean < 0)


# The methods with φ(1 − p) = −φ(p). For the others, 1 − 1e-400 is as good as 1.
_ODD_ABOUT_A_HALF: dict[Method, Callable[[Groups], Probability]] = {
    Stouffer(): _stouffer,
    Cauchy(): _cauchy,
}
