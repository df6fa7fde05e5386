"""What the simulations share: seeded normal draws, and the statistic of each repetition."""

from collections.abc import Iterator

import numpy as np

from polars_pmerge._lazy import special
from polars_pmerge.merging import summarise
from polars_pmerge.methods import Method, OneSided
from polars_pmerge.numerics import Floats, Groups

_VALUES_AT_ONCE = 1 << 19
# Above this z, a float holds less than nine digits of 1 − Φ(z), and from 8.3 on it holds none.
_NEAR_ONE = 5.0


def normal_rows(repetitions: int, width: int, seed: int, cells: int = 0) -> Iterator[Floats]:
    """Independent standard normals, a few rows at a time, fixed by the seed and the width.

    ``cells`` is how many values the caller makes of one row, if that is more than its width.
    """
    generator = np.random.default_rng([seed, width])
    step = max(_VALUES_AT_ONCE // max(width, cells), 1)
    for done in range(0, repetitions, step):
        yield generator.standard_normal((min(step, repetitions - done), width))


def log_statistics(method: Method, p: Floats, in_logs: bool = False) -> Floats:
    """log F of each row; NaN where the method needs more p-values."""
    rows = Groups(p.ravel(), np.full(len(p), p.shape[1]), in_logs)
    return summarise(method, rows).statistic.log


def log_statistics_of_tests(method: Method, z: Floats, p: Floats, in_logs: bool = False) -> Floats:
    """Like `log_statistics`, for p-values that are Φ(z) wherever z is positive.

    Under Cauchy or Stouffer, one p-value that had been rounded to 1 would erase its whole row. So
    rows with a p-value near 1 are merged from its distance to 1, which z still holds.
    """
    if z.max() <= _NEAR_ONE:
        return log_statistics(method, p, in_logs)
    near_one = z.max(axis=1) > _NEAR_ONE
    logs = np.empty(len(z))
    logs[~near_one] = log_statistics(method, p[~near_one], in_logs)
    log_tails = special.log_ndtr(-np.abs(z[near_one]))
    # `OneSided` reads log q as the p-value q, and −log q as 1 − q.
    signed = np.copysign(log_tails, z[near_one])
    logs[near_one] = log_statistics(OneSided.of(method), signed, True)
    return logs
