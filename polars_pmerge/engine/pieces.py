"""The table of pieces, for the methods that need whole groups.

A row holds a key, its hash, and a list of some of that group's valid p-values (and weights).
"""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from polars_pmerge.engine.grouping import Members, labels_as_text
from polars_pmerge.engine.plan import Plan
from polars_pmerge.engine.states import summary_columns
from polars_pmerge.frames import flatten, unflatten
from polars_pmerge.merging import summarise
from polars_pmerge.numerics import Groups, Ints

HASH = "hash"


def pieces_of(keys: pl.DataFrame, groups: Groups) -> pl.DataFrame:
    keys = labels_as_text(keys)
    columns = [
        keys.hash_rows().alias(HASH),
        unflatten(pl.Series("values", groups.values), groups.k),
    ]
    if groups.weights is not None:
        columns.append(unflatten(pl.Series("weights", groups.weights), groups.k))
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
    members = Members.exact(pieces.select(plan.keys))
    assert members.order is not None
    lengths = pieces["values"].list.len().cast(pl.Int64).to_numpy()[members.order]
    k = np.add.reduceat(lengths, members.starts)
    # A few groups at a time, and a large one alone: a method's temporaries outweigh its input.
    large = k > plan.values_at_once
    steps = np.diff(np.cumsum(k) // plan.values_at_once, prepend=0) > 0
    cuts = np.flatnonzero((steps | large)[1:] | large[:-1]) + 1
    runs = zip(np.split(members.order, members.starts[cuts]), np.split(k, cuts), strict=True)
    summaries = pl.concat(_summaries(plan, pieces, rows, sizes) for rows, sizes in runs)
    return members.keys.hstack(summaries)


def _summaries(plan: Plan, pieces: pl.DataFrame, rows: Ints, k: Ints) -> pl.DataFrame:
    values = flatten(pieces["values"].gather(rows))[0]
    weights = None if plan.weights is None else flatten(pieces["weights"].gather(rows))[0]
    groups = Groups(values, k, plan.reading.in_logs, weights)
    columns = []
    for index, method in plan.methods(poolable=False).items():
        columns += summary_columns(index, summarise(method, groups))
    return pl.DataFrame(columns)
