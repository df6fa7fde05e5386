"""The table of states: a key and a few numbers for each part of a group.

Its columns are the plan's keys, ``k``, each method's summary and, on request, the smallest p-value
and its id. Tables of any rows, in any order, combine into the table of all those rows.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl

from ...methods.summary import Summary, pool
from ...numerics.arrays import Floats
from ...numerics.probability import Probability
from ..columns import from_floats, to_floats
from .grouping import Grouping
from .plan import SMALLEST, SMALLEST_ID, Plan

_FIELDS = ("factor", "shift", "log_weight", "effective_k")
# Tables wait to be combined until there are this many, or they have this many rows.
_WAITING_TABLES, _WAITING_ROWS = 8, 1 << 18


def summary_columns(place: int, summary: Summary) -> list[pl.Series]:
    """The summary of the plan's method at ``place``, less K, which all methods share."""
    statistic = summary.statistic
    arrays = (statistic.factor, statistic.shift, summary.log_weight, summary.effective_k)
    return [
        pl.Series(f"{field}{place}", array)
        for field, array in zip(_FIELDS, arrays, strict=True)
        if array is not None
    ]


def read_summary(place: int, states: pl.DataFrame) -> Summary:
    def field(name: str) -> Floats:
        return to_floats(states[f"{name}{place}"])

    optional = (field(name) if f"{name}{place}" in states else None for name in _FIELDS[2:])
    return Summary(states["k"].to_numpy(), Probability(field("factor"), field("shift")), *optional)


def smallest_columns(
    plan: Plan, grouping: Grouping, values: Floats, ids: pl.Series | None
) -> list[pl.Series]:
    """Each group's smallest p-value and its id. ``values`` are arranged, and ``ids`` are not."""
    extreme = np.fmax if plan.reading.scale == "neg_log10" else np.fmin
    best = extreme.reduceat(values, grouping.starts)
    columns = [from_floats(SMALLEST, best + 0.0)]
    if ids is not None:
        tied = np.flatnonzero(values == np.repeat(best, grouping.lengths))
        candidates = pl.DataFrame(
            {
                "group": np.searchsorted(grouping.starts, tied, side="right") - 1,
                SMALLEST_ID: ids.gather(tied if grouping.order is None else grouping.order[tied]),
            }
        )
        least = candidates.group_by("group").min()
        groups = pl.DataFrame({"group": np.arange(len(best))})
        columns.append(groups.join(least, "group", "left", maintain_order="left")[SMALLEST_ID])
    return columns


def combine(plan: Plan, tables: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """One row for each group. A group too large for the plan is refused here, as soon as known."""
    for table in tables[1:]:
        require_same_keys(plan, tables[0].schema, table.schema)
    parts = pl.concat(tables, how="vertical_relaxed")
    if parts.is_empty():
        return parts
    grouping = Grouping.exact(parts.select(plan.keys))
    states = parts if len(grouping.keys) == len(parts) else _pooled(plan, parts, grouping)
    if plan.needs_whole_groups:
        largest = states[int(states["k"].to_numpy().argmax())]
        plan.require_room(largest["k"].item(), largest.select(plan.keys).row(0))
    return states


def _pooled(plan: Plan, parts: pl.DataFrame, grouping: Grouping) -> pl.DataFrame:
    assert grouping.order is not None
    arranged = parts.drop(*plan.keys, SMALLEST_ID, strict=False)[grouping.order]
    columns = [pl.Series("k", np.add.reduceat(arranged["k"].to_numpy(), grouping.starts))]
    for place, method in plan.methods(poolable=True).items():
        summary = pool(method, read_summary(place, arranged), grouping.lengths)
        columns += summary_columns(place, summary)
    if plan.smallest:
        ids = parts.get_column(SMALLEST_ID, default=None)
        columns += smallest_columns(plan, grouping, to_floats(arranged[SMALLEST]), ids)
    return grouping.keys.hstack(columns)


def require_same_keys(plan: Plan, first: pl.Schema, other: pl.Schema) -> None:
    for name, key in zip(plan.by, plan.keys, strict=False):
        if first[key] != other[key]:
            raise ValueError(
                f"the key column {name!r} is {first[key]} in one part of the input and "
                f"{other[key]} in another; give it one type"
            )


class RunningStates:
    """Combines tables as they come, so that memory follows the number of groups."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._tables: list[pl.DataFrame] = []
        self._combined_rows = self._waiting_rows = 0

    def add(self, table: pl.DataFrame) -> None:
        if self._tables:
            require_same_keys(self._plan, self._tables[0].schema, table.schema)
        self._tables.append(table)
        self._waiting_rows += len(table)
        due = len(self._tables) > _WAITING_TABLES or self._waiting_rows > _WAITING_ROWS
        # Waiting for as many new rows as old ones keeps the total work linear.
        if due and self._waiting_rows >= self._combined_rows:
            self.table()

    def table(self) -> pl.DataFrame:
        states = combine(self._plan, self._tables)
        self._tables, self._combined_rows, self._waiting_rows = [states], len(states), 0
        return states
