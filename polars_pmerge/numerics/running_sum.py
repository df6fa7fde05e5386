"""Statistics that need one pass over the p-values, and a few numbers for each group."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from polars_pmerge.numerics.arrays import Floats
from polars_pmerge.numerics.groups import Groups
from polars_pmerge.numerics.probability import Probability

# A power of two that lifts a p-value of 5e-324 well clear of the subnormal floats.
HEADROOM = 2.0**100
# p times this, and 1/p over it, lie within 2^±574. That leaves room for a sum, and for a weight.
TERM_SCALE = 2.0**500


@dataclass(frozen=True)
class RunningSum:
    """A statistic that needs one pass: Polars can stream it.

    ``finish`` takes the mean of the terms, and the smallest and largest p-value. Without a
    ``term``, the extremes alone decide. ``native_term`` is the term as a Polars expression, where
    that is the faster form. A ``linear`` term may be taken after the mean.

    ``in_logs`` is the same statistic from logarithms, where no term can overflow. With weights
    the mean is a weighted one, unless ``least_ratio`` gives the statistic: that gets the smallest
    term over its weight in place of the mean, for weights that average 1.
    """

    finish: Callable[[Floats, Floats, Floats], Probability]
    term: Callable[[Floats], Floats] | None = None
    native_term: Callable[[Any], Any] | None = None
    linear: bool = False
    in_logs: RunningSum | None = None
    least_ratio: RunningSum | None = None

    def of(self, groups: Groups) -> Probability:
        mean = groups.smallest if self.term is None else groups.mean(self.term(groups.values))
        return self.finish(mean, groups.smallest, groups.largest)


def between_extremes(mean: Probability, smallest: Probability, largest: Probability) -> Probability:
    """Undo the rounding that moves a mean of equal p-values, or lifts a mean above 1."""
    equal = (smallest.factor == largest.factor) & (smallest.shift == largest.shift)
    return mean.replace(equal, smallest).capped()
