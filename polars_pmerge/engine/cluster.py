"""The driver on Dask: workers read and reduce, states meet in a tree, and pieces in a shuffle.

Every task is a pure function of its inputs, so Dask may run one again after losing a worker.
The last step runs in the caller's process, where a warning can be seen.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import polars as pl

from polars_pmerge.engine.batches import Batch, merge_batches, reduce_batches
from polars_pmerge.engine.finishing import finish
from polars_pmerge.engine.partitions import from_pandas
from polars_pmerge.engine.pieces import pack, partitioned, unpack
from polars_pmerge.engine.plan import Plan
from polars_pmerge.engine.spill import Spill
from polars_pmerge.engine.states import combine

if TYPE_CHECKING:
    import pandas as pd
    from distributed import Client, Future

Report = TypeVar("Report")
Loader = Callable[[], Generator[pl.DataFrame | Batch, None, Report]]

_FAN_IN = 8


class _Receipt(NamedTuple):
    """What the caller learns of one load."""

    report: Any
    piece_bytes: int


def merge_on_cluster(
    client: Client,
    loaders: Sequence[Loader[Report]],
    plan: Plan,
    *,
    loaded: Callable[[int], None] | None = None,
) -> tuple[pl.DataFrame, list[Report]]:
    """The result of `merge_batches` on all the loaders' batches, and each loader's report.

    A loader is a generator function of no arguments that can be pickled, such as a
    `functools.partial`. It runs on a worker, perhaps more than once, yields batches and
    *returns* its report. The reports come back once each, in the loaders' order. ``loaded`` is
    called here with a loader's position when it is done. A loader's error is raised here as it
    is, and the other tasks are cancelled.
    """
    import dask
    from dask.delayed import delayed

    # Through partial: Dask would take apart any dataclass or list among a task's arguments. As one
    # task, what the loaders share, such as millions of members of sets, reaches each worker once.
    every = delayed(partial(tuple, loaders), name="loaders")()
    loads = [
        delayed(partial(_load_one, plan, number), name="load")(every)
        for number in range(len(loaders))
    ]
    # Dask's advice to scatter large data would lose it with its worker.
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "4GB"}):
        return _run(client, loads, plan, loaded)


def _load_one(plan: Plan, number: int, loaders: Sequence[Loader[Any]]) -> Any:
    return _load(plan, loaders[number])


def merge_dask_frame(client: Client, frame: Any, plan: Plan) -> pl.DataFrame:
    """Merge a Dask DataFrame that has the plan's columns."""
    from dask.delayed import delayed

    plan.require_names([str(name) for name in frame.columns])
    chosen = frame[plan.columns]
    empty = from_pandas(chosen._meta, dict.fromkeys(plan.by, pl.String()))
    keys = {name: empty.schema[name] for name in plan.by}
    load = delayed(partial(_load_partition, plan, keys), name="load")
    result = _run(client, [load(part) for part in chosen.to_delayed()], plan, None)[0]
    return result if len(result) else merge_batches([empty], plan)


def _run(
    client: Client, loads: list[Any], plan: Plan, loaded: Callable[[int], None] | None
) -> tuple[pl.DataFrame, list[Any]]:
    from distributed import as_completed

    if not loads:
        return merge_batches([], plan), []
    wanted = [_tree(plan, [load[0] for load in loads]), *(load[1] for load in loads)]
    if plan.needs_whole_groups:
        wanted += [load[2] for load in loads]
    futures = client.compute(wanted)
    root, receipts, pieces = futures[0], futures[1 : len(loads) + 1], futures[len(loads) + 1 :]
    try:
        positions = {future.key: position for position, future in enumerate(receipts)}
        for future in as_completed([root, *receipts], loop=client.loop):
            if future.status != "finished":
                future.result()
            if loaded is not None and future.key in positions:
                loaded(positions[future.key])
        states, received = root.result(), client.gather(receipts)
        reports = [receipt.report for receipt in received]
        if states is None:
            return merge_batches([], plan), reports
        whole = _shuffled(client, plan, pieces, received) if plan.needs_whole_groups else None
        return finish(plan, states, whole), reports
    finally:
        # A traceback would keep the futures, and so the tasks and their data, alive.
        for future in futures:
            future.release()


def _tree(plan: Plan, level: list[Any]) -> Any:
    from dask.delayed import delayed

    node = delayed(partial(_combine, plan), name="combine")
    while len(level) > 1:
        level = [node(*level[start : start + _FAN_IN]) for start in range(0, len(level), _FAN_IN)]
    return level[0]


def _shuffled(
    client: Client, plan: Plan, pieces: list[Future[Any]], receipts: list[_Receipt]
) -> pl.DataFrame:
    """Summaries of whole groups. Only now is it known how many partitions the pieces need."""
    import dask
    import dask.dataframe as dd
    from dask.delayed import delayed

    filled = [part for part, receipt in zip(pieces, receipts, strict=True) if receipt.piece_bytes]
    needed = -(-sum(receipt.piece_bytes for receipt in receipts) // max(plan.bytes_to_hold, 1))
    # Past a few for each load, more partitions only slow the scheduler: a worker can spill.
    count = max(min(needed, 16 * len(filled)), sum(client.nthreads().values()), 2)
    packets = delayed(partial(_packets, count), name="packets")
    summarise = delayed(partial(_summarise, plan), name="summarise")
    with dask.config.set({"dataframe.convert-string": False}):
        frame = dd.from_delayed(list(map(packets, filled)), meta=_packets(count, None))
        parts = frame.set_index("number", divisions=list(range(count + 1)), shuffle_method="p2p")
        futures = client.compute([summarise(part) for part in parts.to_delayed()])
    try:
        tables: list[pl.DataFrame | None] = client.gather(futures)
        return pl.concat(table for table in tables if table is not None)
    finally:
        for future in futures:
            future.release()


def _load(plan: Plan, loader: Loader[Any]) -> tuple[pl.DataFrame | None, _Receipt, bytes]:
    reports: list[Any] = []
    kept: list[pl.DataFrame] = []

    def batches() -> Iterator[pl.DataFrame | Batch]:
        reports.append((yield from loader()))

    states = reduce_batches(plan, batches(), kept.append)
    pieces = pack(pl.concat(kept, rechunk=False)) if kept else b""
    return states, _Receipt(reports[0], len(pieces)), pieces


def _packets(count: int, pieces: bytes | None) -> pd.DataFrame:
    """A row of packed pieces for each partition: through pandas, keys would change their type."""
    import pandas as pd

    rows = [] if pieces is None else list(partitioned(unpack(pieces), count, seed=0))
    return pd.DataFrame(rows, columns=["number", "data"]).astype(
        {"number": "int64", "data": object}
    )


def _load_partition(plan: Plan, keys: dict[str, pl.DataType], partition: pd.DataFrame) -> Any:
    def loader() -> Generator[pl.DataFrame, None, None]:
        # An empty partition says nothing of its columns' types.
        if len(partition):
            yield from_pandas(partition, keys)

    return _load(plan, loader)


def _combine(plan: Plan, *tables: pl.DataFrame | None) -> pl.DataFrame | None:
    present = [table for table in tables if table is not None]
    return combine(plan, present) if present else None


def _summarise(plan: Plan, packets: pd.DataFrame) -> pl.DataFrame | None:
    with Spill(plan) as spill:
        for data in packets["data"]:
            spill.add(unpack(data))
        return spill.summaries() if len(packets) else None
