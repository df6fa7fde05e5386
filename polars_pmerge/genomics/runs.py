"""Spell out many ranges of integers, a bounded number of values at a time."""

from collections.abc import Iterator

import numpy as np

from polars_pmerge.genomics.labels import MATCHES_AT_ONCE
from polars_pmerge.numerics.arrays import Ints


def runs(starts: Ints, stops: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Yield, in pieces, every pair (i, j) with starts[i] <= j < stops[i]."""
    counts = np.maximum(stops - starts, 0)
    ends = np.cumsum(counts)
    total = int(ends[-1]) if len(ends) else 0
    for low in range(0, total, MATCHES_AT_ONCE):
        high = min(low + MATCHES_AT_ONCE, total)
        first, last = np.searchsorted(ends, [low, high - 1], side="right")
        piece = slice(first, last + 1)
        taken = np.minimum(ends[piece], high) - np.maximum(ends[piece] - counts[piece], low)
        owners = np.repeat(np.arange(first, last + 1), taken)
        yield owners, np.arange(low, high) + np.repeat(stops[piece] - ends[piece], taken)
