"""What the two simulations share: seeded normal draws, and the statistic of each repetition."""

from collections.abc import Iterator

import numpy as np

from ..methods.base import Method
from ..methods.summary import summarise
from ..numerics.arrays import Floats
from ..numerics.groups import Groups

_VALUES_AT_ONCE = 1 << 19


def normal_rows(repetitions: int, width: int, seed: int) -> Iterator[Floats]:
    """Independent standard normals, a few rows at a time, fixed by the seed and the width."""
    generator = np.random.default_rng([seed, width])
    step = max(_VALUES_AT_ONCE // width, 1)
    for done in range(0, repetitions, step):
        yield generator.standard_normal((min(step, repetitions - done), width))


def log_statistics(method: Method, p: Floats) -> Floats:
    """log F of each row; NaN where the method needs more p-values."""
    return summarise(method, Groups(p.ravel(), np.full(len(p), p.shape[1]))).statistic.log
