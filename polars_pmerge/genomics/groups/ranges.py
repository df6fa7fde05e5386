"""Spell out many ranges of integers, a bounded number of values at a time."""

from collections.abc import Callable, Iterator

import numpy as np
import polars as pl

from polars_pmerge.engine import Members
from polars_pmerge.numerics import Ints

MATCHES_AT_ONCE = 1_000_000


def spelled_out(starts: Ints, stops: Ints) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Yield, in pieces: the numbers of some ranges, how many values each gives, and the values."""
    filled = np.flatnonzero(stops > starts)
    stops, counts = stops[filled], (stops - starts)[filled]
    ends = np.cumsum(counts)
    total = int(ends[-1]) if len(ends) else 0
    for low in range(0, total, MATCHES_AT_ONCE):
        high = min(low + MATCHES_AT_ONCE, total)
        first, last = np.searchsorted(ends, [low, high - 1], side="right")
        piece = slice(first, last + 1)
        taken = np.minimum(ends[piece], high) - np.maximum(ends[piece] - counts[piece], low)
        values = np.repeat(stops[piece] - ends[piece], taken)
        values += np.arange(low, high)
        yield filled[piece], taken, values


def members_between(
    axis: Ints, order: Ints | None, first: Ints, last: Ints, keys: Callable[[Ints], pl.DataFrame]
) -> Iterator[Members]:
    """The rows from each `first` to its `last` on a sorted axis; `keys` names such intervals.

    The rows of an interval lie side by side, and two searches find them. So the cost does not grow
    with how deeply the intervals overlap.
    """
    starts, stops = np.searchsorted(axis, first), np.searchsorted(axis, last, side="right")
    for intervals, lengths, indices in spelled_out(starts, stops):
        yield Members(keys(intervals), lengths, indices if order is None else order[indices])
