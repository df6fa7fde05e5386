"""Run the result files through the stages and into the engine, here or on a cluster."""

import stat
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING

import polars as pl

from polars_pmerge._notes import Notes
from polars_pmerge.engine import (
    Batch,
    Plan,
    merge_batches,
    require_once,
)
from polars_pmerge.genomics.feeding import Feeder
from polars_pmerge.genomics.groups.keys import Keys
from polars_pmerge.genomics.labelling import labelled
from polars_pmerge.genomics.pipeline import Pipeline
from polars_pmerge.genomics.record import FileRecord
from polars_pmerge.genomics.result_files.result_file import ReadOptions, open_result_file
from polars_pmerge.genomics.stage_list import RowOptions, stages_of_a_merge
from polars_pmerge.genomics.stages.assign import Assigned
from polars_pmerge.numerics import read_ahead
from polars_pmerge.tables import STANDARD_INPUT, display_name, expanded, input_identity

if TYPE_CHECKING:
    from distributed import Client

Progress = Callable[[float], None]
"""Hears what share of the work is done."""


class FilePlan(Plan):
    """A plan that spills to disk sooner. The largest group that it allows stays the same.

    Reading files is slower than spilling, so this costs little and keeps the peak nearly flat.
    """

    @property
    def bytes_to_hold(self) -> int:
        return super().bytes_to_hold // 8


@dataclass(frozen=True)
class FileJob:
    """Takes one file through the stages. It can be pickled, and so can run on a worker."""

    path: str
    name: str
    number: int
    options: ReadOptions
    pipeline: Pipeline[Assigned]
    keys: Keys
    weighted: bool

    def __call__(
        self, advance: Callable[[int], None] | None = None
    ) -> Generator[Batch, None, FileRecord]:
        with open_result_file(self.path, self.name, self.options, advance) as file:
            feeder = Feeder(file, self.number, self.keys)
            for assigned in self.pipeline.run(file):
                yield from feeder.batches(assigned)
        if not file.record.merged:
            yield from feeder.without_rows(self.weighted)
        return file.record


def jobs_of(
    files: Sequence[str],
    options: ReadOptions,
    pipeline: Pipeline[Assigned],
    keys: Keys,
    weighted: bool = False,
) -> list[FileJob]:
    if not files:
        raise ValueError("files is an empty list; give at least one result file")
    paths = [file if file == STANDARD_INPUT else str(expanded(file).absolute()) for file in files]
    names = list(map(display_name, files))
    require_once(zip(map(input_identity, paths), names, strict=True))
    return [
        FileJob(path, name, number, options, pipeline, keys, weighted)
        for number, (path, name) in enumerate(zip(paths, names, strict=True))
    ]


def merge_files(
    jobs: Sequence[FileJob],
    plan: Plan,
    progress: Progress | None,
    client: "Client | None",
    workers: int | None,
    scheduler: str | None,
) -> tuple[pl.DataFrame, list[FileRecord]]:
    """Give the merged groups, and what became of each file's rows."""
    if client is None and workers is None and scheduler is None:
        return _merge_here(jobs, plan, progress)
    from polars_pmerge.engine import cluster_of, merge_on_cluster

    cluster = cluster_of(client, workers, scheduler, plan.temp_dir)
    for job in jobs:
        # A scheduler's workers may see files that this machine does not.
        with suppress(FileNotFoundError, NotADirectoryError) if workers is None else nullcontext():
            if _size(job) is None:
                raise ValueError(f"{job.name}: workers open files themselves, and this is no file")
    advance = _counting(progress, len(jobs))
    with cluster as connected:
        try:
            return merge_on_cluster(connected, jobs, plan, loaded=lambda _: advance(1))
        except (ValueError, OSError):
            raise
        except Exception as error:
            # Dask has many kinds of its own, as for a worker that dies or lacks this package.
            raise ConnectionError(f"the cluster failed: {type(error).__name__}: {error}") from None


def _merge_here(
    jobs: Sequence[FileJob], plan: Plan, progress: Progress | None
) -> tuple[pl.DataFrame, list[FileRecord]]:
    # Asking for every size first finds a misspelt name before hours are spent on the others.
    sizes = [_size(job) for job in jobs]
    advance = None if None in sizes else _counting(progress, sum(filter(None, sizes)))
    records: dict[int, FileRecord] = {}

    def read(job: FileJob) -> Iterator[Batch]:
        records[job.number] = yield from job(advance)

    def batches() -> Generator[Batch, None, None]:
        files: Iterator[Iterator[Batch]] = map(read, jobs)
        if len(jobs) > 1 and None not in sizes:
            # Finding a header takes one core, so the next file starts while this one ends.
            files = read_ahead(chain([*islice(file, 1)], file) for file in files)
        for file in files:
            yield from file

    with closing(batches()) as stream:
        return merge_batches(stream, plan), [records[job.number] for job in jobs]


def read_whole(
    file: str, options: ReadOptions, by: Sequence[str] = (), progress: Progress | None = None
) -> tuple[pl.DataFrame, Callable[[pl.DataFrame], pl.DataFrame]]:
    """Hold a file in memory, for work that cannot stream: its groups' keys, then `neg_log10_p`.

    The function that comes with it puts labels where a result has those keys.
    """
    pipeline, keys = stages_of_a_merge(RowOptions(by=by), [], Notes())
    (job,) = jobs_of([file], options, pipeline, keys)
    size = _size(job)
    advance = None if size is None else _counting(progress, size)
    with open_result_file(job.path, job.name, options, advance) as opened:
        feeder = Feeder(opened, job.number, keys)
        parts = [part for assigned in pipeline.run(opened) for part in feeder.frames(assigned)]
    if not opened.record.merged:
        raise ValueError(f"{job.name} holds no p-values")
    opened.record.announce()
    return pl.concat(parts), partial(labelled, keys=keys, files=[opened.record])


def _counting(progress: Progress | None, total: int) -> Callable[[int], None]:
    done = 0

    def advance(amount: int) -> None:
        nonlocal done
        done += amount
        if progress is not None:
            progress(min(done / max(total, 1), 1.0))

    return advance


def _size(job: FileJob) -> int | None:
    if job.path == STANDARD_INPUT:
        return None
    status = expanded(job.name).stat()
    return status.st_size if stat.S_ISREG(status.st_mode) else None
