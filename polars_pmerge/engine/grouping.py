"""Bringing together the rows that share a key."""

from __future__ import annotations

from dataclasses import dataclass
from typing import cast

import numpy as np
import polars as pl

from polars_pmerge.numerics import Floats, Ints, sorted_pairs

# Runs of equal keys that are this long on average serve as groups, with no hashing.
_LONG_RUN = 32
_SAMPLE_ROWS = 4096


@dataclass(frozen=True)
class Members:
    """Each group's key and number of rows, and the rows' numbers, group after group.

    ``order`` is None where the rows are in that order already. It may leave rows out, and may
    name one row for several groups.
    """

    keys: pl.DataFrame
    lengths: Ints
    order: Ints | None

    @classmethod
    def exact(cls, keys: pl.DataFrame) -> Members:
        """One group for each distinct key."""
        codes = _one_integer_for_each_row(keys)
        if codes is not None:
            # Three times as fast as Polars' lists of row numbers.
            codes, order = sorted_pairs(codes, np.arange(len(keys)))
            starts = np.concatenate([[0], np.flatnonzero(codes[1:] != codes[:-1]) + 1])
            return cls(keys[order[starts]], np.diff(starts, append=len(keys)), order)
        grouped = keys.with_row_index("row").group_by(keys.columns).agg("row")
        rows = grouped["row"]
        order = rows.explode(empty_as_null=False).cast(pl.Int64).to_numpy()
        return cls(grouped.drop("row"), rows.list.len().cast(pl.Int64).to_numpy(), order)

    @classmethod
    def quick(cls, keys: pl.DataFrame) -> Members:
        """Like `exact`, but a key may come in several groups."""
        sample = keys.head(_SAMPLE_ROWS)
        if len(sample) and len(_run_starts(sample)) * _LONG_RUN <= len(sample):
            starts = _run_starts(keys)
            if len(starts) * _LONG_RUN <= len(keys):
                return cls(keys[starts], np.diff(starts, append=len(keys)), None)
        return cls.exact(keys)

    @property
    def starts(self) -> Ints:
        return np.cumsum(self.lengths) - self.lengths

    def rows(self, indices: Ints) -> Ints:
        """The rows at some indices of `order`."""
        return indices if self.order is None else self.order[indices]

    def row_keys(self) -> pl.DataFrame:
        """The key of each row of `order`."""
        return self.keys[np.repeat(np.arange(len(self.lengths)), self.lengths)]

    def arrange(self, column: Floats) -> Floats:
        return column if self.order is None else column.take(self.order)


def _one_integer_for_each_row(keys: pl.DataFrame) -> Ints | None:
    """Pack integer keys together. None unless they leave room for `sorted_pairs` to add the row."""
    packed, used = None, 0
    for column in keys:
        codes = column.to_physical()
        if not codes.dtype.is_integer() or codes.has_nulls() or codes.is_empty():
            return None
        low, high = cast(int, codes.min()), cast(int, codes.max())
        width = (high - low).bit_length()
        if used + width + len(keys).bit_length() > 63 or max(-low, high) >= 2**63:
            return None
        shifted = codes.cast(pl.Int64).to_numpy() - low
        if packed is not None:
            shifted <<= used
            shifted |= packed
        packed, used = shifted, used + width
    return packed


def _run_starts(keys: pl.DataFrame) -> Ints:
    changed = np.zeros(len(keys), dtype=np.bool_)
    changed[0] = True
    for column in keys:
        changed[1:] |= column[1:].ne_missing(column[:-1]).to_numpy()
    return np.flatnonzero(changed)


def labels_as_text(frame: pl.DataFrame) -> pl.DataFrame:
    """Categorical and Enum columns as text: their codes mean nothing to another process."""
    coded = [name for name, dtype in frame.schema.items() if dtype in (pl.Categorical, pl.Enum)]
    return frame.cast(dict.fromkeys(coded, pl.String))
