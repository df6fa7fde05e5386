"""Run the input files of `pmerge merge` through the driver, here or on a cluster."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from polars_pmerge.cli.grouping import Grouping, Tally
from polars_pmerge.cli.messages import progress_bar
from polars_pmerge.frames.grouped.batches import merge_batches
from polars_pmerge.frames.grouped.clients import connect, local_cluster
from polars_pmerge.frames.grouped.cluster import merge_on_cluster
from polars_pmerge.frames.grouped.plan import Plan
from polars_pmerge.genomics.files.opening import STANDARD_INPUT, display_name
from polars_pmerge.genomics.reader import ReadOptions, open_sumstats


class FilePlan(Plan):
    """A plan that goes to disk early, but allows groups as large as any other.

    Reading files is far slower than spilling, so this costs little and keeps the peak nearly flat.
    """

    @property
    def bytes_to_hold(self) -> int:
        return super().bytes_to_hold // 4


@dataclass(frozen=True)
class Loader:
    """Reads one file. It can be pickled, and so can run on a worker."""

    path: str
    name: str
    number: int
    options: ReadOptions
    grouping: Grouping
    weights: str | None

    def __call__(
        self, advance: Callable[[int], None] | None = None
    ) -> Generator[pl.DataFrame, None, Tally]:
        with open_sumstats(self.path, self.options, name=self.name, advance=advance) as reader:
            tally = Tally(reader.report)
            yield from self.grouping.batches(reader, self.number, self.weights, tally)
        return tally


def loaders_of(
    files: Sequence[str], options: ReadOptions, grouping: Grouping, weights: str | None
) -> list[Loader]:
    """Make a loader for each file, and refuse a file whose rows would count twice."""
    loaders, seen = [], set()
    for number, file in enumerate(files):
        path = file if file == STANDARD_INPUT else str(Path(file).absolute())
        if (identity := Path(path).resolve()) in seen:
            raise ValueError(f"{display_name(file)} is given twice, so its rows would count twice")
        seen.add(identity)
        loaders.append(Loader(path, display_name(file), number, options, grouping, weights))
    return loaders


def merge_files(
    loaders: Sequence[Loader], plan: Plan, workers: int | None, scheduler: str | None
) -> tuple[pl.DataFrame, list[Tally]]:
    """Give the merged groups, and what became of each file's rows."""
    if workers is not None and scheduler is not None:
        raise ValueError("give either --workers or --scheduler, not both")
    if workers is not None:
        cluster = local_cluster(workers)
    elif scheduler is not None:
        cluster = connect(scheduler)
    else:
        return _merge_here(loaders, plan)
    for loader in loaders:
        # A scheduler's workers may see files that this machine does not.
        is_local = (
            workers is not None or loader.path == STANDARD_INPUT or Path(loader.path).exists()
        )
        if is_local and _size(loader) is None:
            raise ValueError(f"{loader.name}: workers open files themselves, and this is no file")
    with cluster as client, progress_bar() as progress:
        task = progress.add_task(f"{len(loaders):,} files", total=len(loaders))
        try:
            return merge_on_cluster(client, loaders, plan, loaded=lambda _: progress.advance(task))
        except (ValueError, OSError):
            raise
        except Exception as error:
            # Dask has many kinds of its own, as for a worker that dies or lacks this package.
            raise ConnectionError(f"the cluster failed: {type(error).__name__}: {error}") from None


def _merge_here(loaders: Sequence[Loader], plan: Plan) -> tuple[pl.DataFrame, list[Tally]]:
    """Read the files one after the other, with a progress bar over their bytes."""
    # Asking for every size first finds a misspelt name before hours are spent on the others.
    sizes = [_size(loader) for loader in loaders]
    total = None if None in sizes else sum(filter(None, sizes))
    tallies: list[Tally] = []
    with progress_bar() as progress:
        task = progress.add_task("", total=total)

        def batches() -> Iterator[pl.DataFrame]:
            for loader in loaders:
                progress.update(task, description=Path(loader.name).name)
                tallies.append((yield from loader(lambda size: progress.advance(task, size))))
            progress.update(task, description="merging")

        return merge_batches(batches(), plan), tallies


def _size(loader: Loader) -> int | None:
    if loader.path == STANDARD_INPUT:
        return None
    path = Path(loader.name)
    size = path.stat().st_size
    return size if path.is_file() else None
