"""What validity under any dependence costs, next to an assumption."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from polars_pmerge._wording import Message, setting
from polars_pmerge.merging.merger import Merger
from polars_pmerge.merging.summary import Summary
from polars_pmerge.methods import (
    Dependence,
    MethodLike,
    lacks_exact_law,
    look_up,
    without_approximation,
)
from polars_pmerge.numerics import Floats, Ints


@dataclass(frozen=True)
class TradeOff:
    safe: Merger
    assuming: Merger

    @classmethod
    def of(cls, method: MethodLike, dependence: Dependence) -> TradeOff:
        # A classic name stands only for its combining function here.
        function = look_up(method).method
        return cls(
            Merger.of(function, "arbitrary"), Merger.of(function, dependence or "independent")
        )

    def price(self, k: Ints, alpha: Floats) -> Floats:
        """g(α)/a(α), the ratio of the two thresholds."""
        assumed, safe = self.assuming.threshold(k, alpha), self.safe.threshold(k, alpha)
        with np.errstate(over="ignore"):
            return assumed.over(safe.factor).times_exp(-safe.shift).plain

    def size_ratio(self, k: Ints, alpha: Floats) -> Floats:
        """α/g⁻¹(a(α)): how much more rarely the safe test rejects when the assumption holds.

        The size is the true one, and NaN where that is not known.
        """
        method, assumed = without_approximation(self.assuming.method), self.assuming.dependence
        if assumed == "gaussian":
            raise ValueError(
                Message(
                    "{assumed} covers every correlation, so a test has no one true size under it; "
                    "use price, or analysis.gaussian_threshold for a known correlation",
                    assumed=setting("dependence", assumed),
                )
            )
        safe = self.safe.threshold(k, alpha)
        size = Merger(method, assumed).pvalue(Summary(k, safe))
        size = size.replace(lacks_exact_law(method, assumed, k, safe.plain), np.nan)
        with np.errstate(over="ignore"):
            return np.exp(np.log(alpha) - size.log)
