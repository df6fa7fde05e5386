"""The named power means as running sums, for plain p-values."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import polars as pl

from ..numerics.arrays import Floats
from ..numerics.probability import Probability
from .base import HEADROOM, RunningSum, between_extremes

Column = TypeVar("Column", Floats, pl.Expr)


def _reciprocal(p: Column) -> Column:
    return (1 / HEADROOM) / p


def _itself(p: Column) -> Column:
    return p * HEADROOM


def _inverting(
    inverse: Callable[[Floats], Probability],
) -> Callable[[Floats, Floats, Floats], Probability]:
    return lambda mean, smallest, largest: between_extremes(
        inverse(mean), Probability.of(smallest), Probability.of(largest)
    )


def _from_reciprocals(mean: Floats) -> Probability:
    # 1/−0.0 is −∞, and beside 1/0.0 it sums to NaN. Either way a p-value was 0.
    return Probability.of(np.where(np.isfinite(mean), 1 / mean, 0.0)).over(HEADROOM)


RUNNING_SUMS: dict[float, RunningSum] = {
    -math.inf: RunningSum(lambda _, smallest, __: Probability.of(smallest)),
    -1.0: RunningSum(_inverting(_from_reciprocals), _reciprocal, lambda p: _reciprocal(p).sum()),
    0.0: RunningSum(_inverting(Probability.from_log), np.log, lambda p: p.log().sum()),
    1.0: RunningSum(
        _inverting(lambda mean: Probability.of(mean).over(HEADROOM)),
        _itself,
        lambda p: _itself(p.sum()),
    ),
    math.inf: RunningSum(lambda _, __, largest: Probability.of(largest)),
}
