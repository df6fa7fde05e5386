"""The table of pieces, for the methods that need whole groups.

A row holds a key, its hash, and a list of some of that group's valid p-values (and weights).
"""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from ...methods.summary import summarise
from ...numerics.arrays import Floats, Ints
from ...numerics.groups import Groups
from ..columns import flatten
from .grouping import Grouping, labels_as_text
from .plan import Plan
from .states import summary_columns

HASH = "hash"


def pieces_of(keys: pl.DataFrame, groups: Groups) -> pl.DataFrame:
    keys = labels_as_text(keys)
    columns = [keys.hash_rows().alias(HASH), _lists("values", groups.values, groups.k)]
    if groups.weights is not None:
        columns.append(_lists("weights", groups.weights, groups.k))
    return keys.hstack(columns)


def partitioned(pieces: pl.DataFrame, count: int, seed: int) -> Iterator[tuple[int, bytes]]:
    """The number and packed pieces of each partition that has any. A key has one partition."""
    numbers = (pieces[HASH].hash(seed) // 2**32 % count).alias("number")
    rows = numbers.to_frame().with_row_index().group_by("number").agg("index")
    for number, positions in zip(rows["number"], rows["index"], strict=True):
        yield number, pack(pieces[positions])


def pack(pieces: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    pieces.write_ipc_stream(buffer)
    return buffer.getvalue()


def unpack(data: bytes) -> pl.DataFrame:
    return pl.read_ipc_stream(data)


def summarise_pieces(plan: Plan, tables: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Keys and summaries, from tables that hold every piece of their groups."""
    pieces = pl.concat(tables, rechunk=False)
    grouping = Grouping.exact(pieces.select(plan.keys))
    assert grouping.order is not None
    values, lengths = flatten(pieces["values"].gather(grouping.order))
    weights = None if plan.weights is None else flatten(pieces["weights"].gather(grouping.order))[0]
    k = np.add.reduceat(lengths, grouping.starts)
    groups = Groups(values, k, plan.reading.in_logs, weights)
    columns = []
    for place, method in plan.methods(poolable=False).items():
        columns += summary_columns(place, summarise(method, groups))
    return grouping.keys.hstack(columns)


def _lists(name: str, values: Floats, lengths: Ints) -> pl.Series:
    import pyarrow as pa

    offsets = np.concatenate([[0], np.cumsum(lengths)])
    # From buffers: pa.array would import pandas.
    arrays = (pl.Series(array).to_arrow() for array in (offsets, values))
    return pl.Series(name, pa.LargeListArray.from_arrays(*arrays))
