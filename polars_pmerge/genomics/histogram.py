"""A histogram of p-values whose size is fixed. It gives their quantiles to about 0.3%."""

from dataclasses import dataclass, field

import numpy as np

from polars_pmerge._lazy import special
from polars_pmerge.numerics import Floats, Ints

# The bins divide −log10 p geometrically, from 2⁻¹⁰ to 2¹⁴. The first and the last also take what
# lies beyond, and one more bin takes p = 0.
_PER_DOUBLING, _LOWEST, _HIGHEST = 256, -10, 14
_BINS = _PER_DOUBLING * (_HIGHEST - _LOWEST)


@dataclass
class Histogram:
    counts: Ints = field(default_factory=lambda: np.zeros(_BINS + 1, np.int64))

    def add(self, neg_log10_p: Floats) -> None:
        with np.errstate(divide="ignore"):
            steps = (np.log2(neg_log10_p) - _LOWEST) * _PER_DOUBLING
        bins = steps.clip(0, _BINS - 1).astype(np.int64)
        bins[np.isposinf(steps)] = _BINS
        self.counts += np.bincount(bins, minlength=_BINS + 1)

    def __add__(self, other: "Histogram") -> "Histogram":
        return Histogram(self.counts + other.counts)

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    def at_ranks(self, ranks: Floats) -> Floats:
        """The −log10 p with these ranks, of which 1 is that of the smallest p-value."""
        counts = self.counts[::-1]
        ends = np.cumsum(counts)
        index = ends.searchsorted(ranks - 0.5, side="right")
        # Within a bin, the values are taken to be evenly spread.
        steps = _BINS - index + (ends[index] - ranks + 0.5) / counts[index]
        return np.where(index == 0, np.inf, 2.0 ** (steps / _PER_DOUBLING + _LOWEST))

    @property
    def inflation(self) -> float:
        """λ_GC: the median χ² of one degree of freedom, over its value under the null."""
        middle = np.array([(self.total + 1) // 2, (self.total + 2) // 2], np.float64)
        z = special.ndtri_exp(-self.at_ranks(middle) * np.log(10) - np.log(2))
        return float(np.mean(z**2) / special.ndtri(0.25) ** 2)
