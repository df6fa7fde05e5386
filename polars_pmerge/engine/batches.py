"""The driver: one pass over batches of rows, for any number of methods, in bounded memory."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import cast

import numpy as np
import polars as pl

from polars_pmerge.engine.finishing import finish
from polars_pmerge.engine.grouping import Members
from polars_pmerge.engine.pieces import pieces_of
from polars_pmerge.engine.plan import Plan
from polars_pmerge.engine.spill import Spill
from polars_pmerge.engine.states import RunningStates, lead_columns, summary_columns
from polars_pmerge.frames import to_floats
from polars_pmerge.merging import summarise
from polars_pmerge.numerics import Ints, map_ahead

BATCH_ROWS = 1 << 19

_StatesAndPieces = tuple[pl.DataFrame, pl.DataFrame | None]


@dataclass(frozen=True)
class Batch:
    """Rows that their reader has prepared. ``keys`` has a row for each of them, or their groups."""

    keys: pl.DataFrame | Members
    p: pl.Series
    weights: pl.Series | None = None
    plain: bool = False
    """Whether ``p`` holds plain p-values above 0, although the plan's scale is −log10 p."""
    describe: Callable[[Ints], pl.DataFrame] | None = None
    """Gives `LEAD_DESCRIPTION` for some of the rows. The result then describes each group's
    lead, for which the plan's scale must be −log10 p."""


def merge_batches(batches: Iterable[pl.DataFrame | Batch], plan: Plan) -> pl.DataFrame:
    """Merge the p-values of each group, however its rows are spread over the batches.

    Frames may have any size, and need `Plan.columns`; a key column must have the same type in
    all of them. The result has the ``by`` columns, ``method``, ``dependence``, ``k`` and
    ``pvalue`` (on the plan's scale; null where there is none), and then any ``statistic``. Batches
    that describe their rows add the lead's columns and `ERASED`. It is sorted by key, nulls last,
    with a group's methods in the plan's order. With no ``by`` there is one group, even of no rows.
    """
    with Spill(plan) as spill:
        states = reduce_batches(plan, batches, spill.add)
        if states is None:
            return merge_batches([no_rows(plan)], plan)
        return finish(plan, states, spill.summaries() if plan.needs_whole_groups else None)


def reduce_batches(
    plan: Plan, batches: Iterable[pl.DataFrame | Batch], keep: Callable[[pl.DataFrame], None]
) -> pl.DataFrame | None:
    """The table of states, or None for no batch. ``keep`` gets the pieces, if any are needed."""
    running = RunningStates(plan)
    for states, pieces in map_ahead(partial(_reduce, plan), _prepared(plan, batches)):
        running.add(states)
        if pieces is not None:
            keep(pieces)
    return running.table()


def no_rows(plan: Plan) -> pl.DataFrame:
    """A batch to stand in for an input that has none."""
    numbers = (plan.p, plan.weights)
    return pl.DataFrame(schema={c: pl.Float64 if c in numbers else pl.String for c in plan.columns})


def _prepared(plan: Plan, batches: Iterable[pl.DataFrame | Batch]) -> Iterator[Batch]:
    for is_prepared, run in groupby(batches, lambda batch: isinstance(batch, Batch)):
        if is_prepared:
            yield from cast(Iterator[Batch], run)
            continue
        for rows in _evened(_standard(plan, cast(pl.DataFrame, batch)) for batch in run):
            yield Batch(rows[plan.keys], rows["p"], rows.get_column("weights", default=None))


def _standard(plan: Plan, batch: pl.DataFrame) -> pl.DataFrame:
    """The columns that matter, under names that cannot clash."""
    plan.require_columns(batch.schema)
    if not plan.by and batch.is_empty():
        batch = batch.clear(1)
    keys = [batch[name] for name in plan.by] or [pl.repeat(True, len(batch), eager=True)]
    columns = dict(zip(plan.keys, keys, strict=True))
    columns["p"] = batch[plan.p].cast(pl.Float64)
    if plan.weights is not None:
        columns["weights"] = batch[plan.weights].cast(pl.Float64)
    return pl.DataFrame(columns)


def _evened(batches: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """Join small batches and cut large ones: time goes to the first, memory to the second."""
    waiting: list[pl.DataFrame] = []
    rows = 0
    for batch in batches:
        for start in range(0, max(len(batch), 1), BATCH_ROWS):
            part = batch.slice(start, BATCH_ROWS)
            if waiting and (rows + len(part) > BATCH_ROWS or part.schema != waiting[0].schema):
                yield pl.concat(waiting)
                waiting, rows = [], 0
            waiting.append(part)
            rows += len(part)
    if waiting:
        yield pl.concat(waiting)


def _reduce(plan: Plan, batch: Batch) -> _StatesAndPieces:
    members = batch.keys if isinstance(batch.keys, Members) else Members.quick(batch.keys)
    reading = replace(plan.reading, scale="p") if batch.plain else plan.reading
    raw = members.arrange(to_floats(batch.p))
    weights = None if batch.weights is None else members.arrange(to_floats(batch.weights))
    groups = reading.groups(raw, members.lengths, weights)
    columns = [pl.Series("k", groups.k)]
    for index, method in plan.methods(poolable=True).items():
        columns += summary_columns(index, summarise(method, groups))
    if batch.describe is not None:
        merged = raw if weights is None else np.where(weights > 0, raw, np.nan)
        columns += lead_columns(members, merged, batch.describe, plain=batch.plain)
    keys = pl.DataFrame(dict(zip(plan.keys, members.keys, strict=True)))
    if not plan.needs_whole_groups:
        return keys.hstack(columns), None
    if batch.plain:
        groups = replace(groups, values=groups.logs, in_logs=True)
    return keys.hstack(columns), pieces_of(keys, groups)
