"""The table of states: a key and a few numbers for each part of a group.

Its columns are the plan's keys, ``k``, each method's summary and, on request, the row with the
smallest p-value. Tables of any rows, in any order, combine into the table of all those rows.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from polars_pmerge.engine.grouping import Members
from polars_pmerge.engine.plan import LEAD_DESCRIPTION, LEAD_ID, LEAD_LOG, LEAD_ROW, Plan
from polars_pmerge.frames import from_floats, to_floats
from polars_pmerge.merging import Summary, pool
from polars_pmerge.numerics import Floats, Ints, Probability

_FIELDS = ("factor", "shift", "log_weight", "effective_k")
# Tables wait to be combined until there are this many, or they have this many rows.
_WAITING_TABLES, _WAITING_ROWS = 8, 1 << 18


def summary_columns(index: int, summary: Summary) -> list[pl.Series]:
    """The summary of the plan's method at ``index``, less K, which all methods share."""
    statistic = summary.statistic
    arrays = (statistic.factor, statistic.shift, summary.log_weight, summary.effective_k)
    return [
        pl.Series(f"{field}{index}", array)
        for field, array in zip(_FIELDS, arrays, strict=True)
        if array is not None
    ]


def read_summary(index: int, states: pl.DataFrame) -> Summary:
    def field(name: str) -> Floats:
        return to_floats(states[f"{name}{index}"])

    optional = (field(name) if f"{name}{index}" in states else None for name in _FIELDS[2:])
    return Summary(states["k"].to_numpy(), Probability(field("factor"), field("shift")), *optional)


def lead_columns(
    members: Members,
    values: Floats,
    describe: Callable[[Ints], pl.DataFrame],
    *,
    plain: bool = False,
) -> list[pl.Series]:
    """Find each group's row with the smallest p-value. Of tied rows, the least id wins.

    ``values`` are arranged by group, and hold −log10 p unless they are ``plain``. ``describe``
    gives `LEAD_DESCRIPTION` for some rows.
    """
    extreme = np.fmin if plain else np.fmax
    best = extreme.reduceat(values, members.starts)
    tied = np.flatnonzero(values == np.repeat(best, members.lengths))
    group = np.searchsorted(members.starts, tied, side="right") - 1
    leads = describe(members.rows(tied))
    if not np.array_equal(group, np.arange(len(best))):
        # Within each group, sort by id with nulls last, and then by row. A group with no p-value
        # gets a row of nulls.
        by_id = leads.select(pl.arg_sort_by(LEAD_ID, LEAD_ROW, nulls_last=True)).to_series()
        first = np.lexsort((by_id.to_numpy().argsort(), group))
        first = first[np.diff(group[first], prepend=-1) > 0]
        chosen = np.full(len(best), len(leads))
        chosen[group[first]] = first
        leads = pl.concat([leads, leads.clear(1)])[chosen]
    return [from_floats(LEAD_LOG, (-np.log10(best) if plain else best) + 0.0), *leads]


def combine(plan: Plan, tables: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """One row for each group. A group too large for the plan is refused here, as soon as known."""
    for table in tables[1:]:
        _require_same_keys(plan, tables[0].schema, table.schema)
    parts = pl.concat(tables, how="vertical_relaxed")
    if parts.is_empty():
        return parts
    members = Members.exact(parts.select(plan.keys))
    states = parts if len(members.keys) == len(parts) else _pooled(plan, parts, members)
    if plan.needs_whole_groups:
        largest = states[int(states["k"].to_numpy().argmax())]
        plan.require_room(largest["k"].item(), largest.select(plan.keys).row(0))
    return states


def _pooled(plan: Plan, parts: pl.DataFrame, members: Members) -> pl.DataFrame:
    assert members.order is not None
    arranged = parts.drop(*plan.keys, *LEAD_DESCRIPTION, strict=False)[members.order]
    columns = [pl.Series("k", np.add.reduceat(arranged["k"].to_numpy(), members.starts))]
    for index, method in plan.methods(poolable=True).items():
        summary = pool(method, read_summary(index, arranged), members.lengths)
        columns += summary_columns(index, summary)
    if LEAD_LOG in parts:
        described = parts[LEAD_DESCRIPTION]
        columns += lead_columns(members, to_floats(arranged[LEAD_LOG]), described.__getitem__)
    return members.keys.hstack(columns)


def _require_same_keys(plan: Plan, first: pl.Schema, other: pl.Schema) -> None:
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
        # At once, or the batch's pieces would meet the others first, and fail with no explanation.
        if self._tables:
            _require_same_keys(self._plan, self._tables[0].schema, table.schema)
        self._tables.append(table)
        self._waiting_rows += len(table)
        due = len(self._tables) > _WAITING_TABLES or self._waiting_rows > _WAITING_ROWS
        # Waiting for as many new rows as old ones keeps the total work linear.
        if due and self._waiting_rows >= self._combined_rows:
            states = combine(self._plan, self._tables)
            self._tables, self._combined_rows, self._waiting_rows = [states], len(states), 0

    def table(self) -> pl.DataFrame | None:
        return combine(self._plan, self._tables) if self._tables else None
