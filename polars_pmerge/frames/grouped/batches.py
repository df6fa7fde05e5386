"""The driver: one pass over batches of rows, for any number of methods, in bounded memory."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import polars as pl

from ...methods.summary import summarise
from ...numerics.parallel import keep_work_in_this_thread
from ..columns import from_floats, require_numbers, to_floats
from .grouping import Grouping, labels_as_text
from .pieces import pieces_of
from .plan import SMALLEST, SMALLEST_ID, Plan
from .spill import Spill
from .states import RunningStates, read_summary, smallest_columns, summary_columns

BATCH_ROWS = 1 << 19
# Each thread holds a batch and its temporaries, about 40 MB.
_MOST_THREADS = 4

_StatesAndPieces = tuple[pl.DataFrame, pl.DataFrame | None]


def merge_batches(batches: Iterable[pl.DataFrame], plan: Plan) -> pl.DataFrame:
    """Merge the p-values of each group, however its rows are spread over the batches.

    Batches may have any size, and need `Plan.columns`; a key column must have the same type in
    all of them. The result has the ``by`` columns, ``method``, ``dependence``, ``k`` and
    ``pvalue`` (on the input's scale; null where there is none), and then ``smallest`` and
    ``smallest_id`` if the plan asks for them. It is sorted by key, nulls last, with a group's
    methods in the plan's order. With no ``by`` there is one group, even of no rows.

    Examples
    --------
    >>> rows = pl.DataFrame({"gene": ["a", "a"], "p": [0.04, 0.01], "snp": ["rs1", "rs2"]})
    >>> plan = Plan.of(p="p", by="gene", method=["bonferroni", "simes"], id="snp")
    >>> merge_batches(rows.iter_slices(1), plan).row(1)
    ('a', 'simes', 'arbitrary', 2, 0.03, 0.01, 'rs2')
    """
    with Spill(plan) as spill:
        states = reduce_batches(plan, batches, spill.add)
        if states is None:
            return merge_batches([no_rows(plan)], plan)
        return finish(plan, states, spill.summaries() if plan.needs_whole_groups else None)


def reduce_batches(
    plan: Plan, batches: Iterable[pl.DataFrame], keep: Callable[[pl.DataFrame], None]
) -> pl.DataFrame | None:
    """The table of states, or None for no batch. ``keep`` gets the pieces, if any are needed."""
    running, seen = RunningStates(plan), False
    for states, pieces in _reduced(plan, _evened(_standard(plan, batch) for batch in batches)):
        running.add(states)
        seen = True
        if pieces is not None:
            keep(pieces)
    return running.table() if seen else None


def no_rows(plan: Plan) -> pl.DataFrame:
    """A batch to stand in for an input that has none."""
    numbers = (plan.p, plan.weights)
    return pl.DataFrame(schema={c: pl.Float64 if c in numbers else pl.String for c in plan.columns})


def require_columns(plan: Plan, schema: pl.Schema, source: str = "the input") -> None:
    for name in plan.columns:
        if name not in schema:
            names = schema.names()
            shown = ", ".join(map(repr, names[:30])) + (", …" if len(names) > 30 else "")
            raise ValueError(f"{source} has no column {name!r}; it has {shown or 'none'}")
    require_numbers(plan.p, schema[plan.p], "p-values")
    if plan.weights is not None:
        require_numbers(plan.weights, schema[plan.weights], "weights")


def _standard(plan: Plan, batch: pl.DataFrame) -> pl.DataFrame:
    """The columns that matter, under names that cannot clash."""
    require_columns(plan, batch.schema)
    if not plan.by and batch.is_empty():
        batch = batch.clear(1)
    keys = [batch[name] for name in plan.by] or [pl.repeat(True, len(batch), eager=True)]
    columns = dict(zip(plan.keys, keys, strict=True))
    columns["p"] = batch[plan.p].cast(pl.Float64)
    if plan.weights is not None:
        columns["weights"] = batch[plan.weights].cast(pl.Float64)
    if plan.id is not None:
        columns["id"] = labels_as_text(batch[[plan.id]]).to_series()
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


def _reduced(plan: Plan, batches: Iterable[pl.DataFrame]) -> Iterator[_StatesAndPieces]:
    """Reduce a few batches at once, in their order, and read no further ahead than that."""
    threads = min(pl.thread_pool_size(), _MOST_THREADS)
    running: deque[Future[_StatesAndPieces]] = deque()
    start = keep_work_in_this_thread if threads == pl.thread_pool_size() else None
    with ThreadPoolExecutor(threads, initializer=start) as pool:
        for batch in batches:
            running.append(pool.submit(_reduce, plan, batch))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def _reduce(plan: Plan, batch: pl.DataFrame) -> _StatesAndPieces:
    keys = batch.select(plan.keys)
    grouping = Grouping.quick(keys) if len(batch) else Grouping.exact(keys)
    raw = grouping.arrange(to_floats(batch["p"]))
    weights = None if plan.weights is None else grouping.arrange(to_floats(batch["weights"]))
    groups = plan.reading.groups(raw, grouping.lengths, weights)
    columns = [pl.Series("k", groups.k)]
    for place, method in plan.methods(poolable=True).items():
        columns += summary_columns(place, summarise(method, groups))
    if plan.smallest:
        merged = plan.reading.clipped(
            raw if weights is None else np.where(weights > 0, raw, np.nan)
        )
        columns += smallest_columns(plan, grouping, merged, batch.get_column("id", default=None))
    pieces = pieces_of(grouping.keys, groups) if plan.needs_whole_groups else None
    return grouping.keys.hstack(columns), pieces


def finish(plan: Plan, states: pl.DataFrame, whole: pl.DataFrame | None) -> pl.DataFrame:
    """The result, from the final states and the summaries of the methods that need whole groups."""
    if whole is not None:
        whole = whole.cast({key: states.schema[key] for key in plan.keys})
        # Workers whose versions of Polars hash differently would split a group: that must fail.
        states = states.join(whole, on=plan.keys, nulls_equal=True, validate="1:1")
    states = states.sort(plan.keys, nulls_last=True)
    pvalues = [
        plan.reading.write(merger.pvalue(read_summary(place, states)))
        for place, merger in enumerate(plan.mergers)
    ]
    group, place = np.divmod(np.arange(len(states) * len(pvalues)), len(pvalues))
    extras = [name for name in (SMALLEST, SMALLEST_ID) if name in states]
    return pl.DataFrame(
        {
            **{
                name: states[key].gather(group)
                for name, key in zip(plan.by, plan.keys, strict=False)
            },
            "method": pl.Series(plan.labels).gather(place),
            "dependence": pl.Series([merger.dependence for merger in plan.mergers]).gather(place),
            "k": states["k"].gather(group),
            "pvalue": from_floats("pvalue", np.stack(pvalues, axis=1).ravel()),
            **{name: states[name].gather(group) for name in extras},
        }
    )
