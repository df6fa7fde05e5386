"""Time and peak memory of `merge_groups`, and of the streaming expressions, on Parquet files.

Run as `python -m benchmarks.large_tables [--rows N] [--layout L]... [CASE]...`. The table is
written to a temporary folder (about 20 bytes a row), and each case runs in a new process.
"""

import argparse
import multiprocessing
import re
import resource
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

import polars_pmerge as pm

GROUPS = 20_000
ROWS_PER_FILE = 10_000_000
LAYOUTS = ("sorted", "shuffled", "shuffled-text")
BASELINE = "sum"


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_megabytes: float


def write_table(folder: Path, rows: int, layout: str) -> None:
    """Columns g, p and its −log10 as lp. Shuffled, every file holds rows of every group."""
    random = np.random.default_rng(0)
    for start in range(0, rows, ROWS_PER_FILE):
        positions = np.arange(start, min(start + ROWS_PER_FILE, rows))
        if layout != "sorted":
            positions = random.integers(0, rows, len(positions))
        p = 1 - random.random(len(positions))
        frame = pl.DataFrame({"g": positions * GROUPS // rows, "p": p, "lp": -np.log10(p)})
        if layout.endswith("text"):
            frame = frame.with_columns(g="ENSG" + pl.col("g").cast(pl.String).str.zfill(11))
        frame.write_parquet(folder / f"{start:012}.parquet")


def streamed(expression: pl.Expr, files: str) -> pl.DataFrame:
    return pl.scan_parquet(files).group_by("g").agg(expression).collect(engine="streaming")


def from_dataset(files: str) -> pl.DataFrame:
    import pyarrow.dataset

    return pm.merge_groups(pyarrow.dataset.dataset(Path(files).parent), by="g")


_merge = partial(pm.merge_groups, by="g")
_merge_logs = partial(_merge, p="lp", scale="neg_log10")
CASES: dict[str, Callable[[str], pl.DataFrame]] = {
    BASELINE: partial(streamed, pl.col("p").sum()),
    **{name: partial(_merge, method=name) for name in ("harmonic", "cauchy", "stouffer")},
    **{
        f"{name}-log": partial(_merge_logs, method=name)
        for name in ("harmonic", "cauchy", "stouffer")
    },
    "three-means": partial(_merge, method=["harmonic", "fisher", "bonferroni"]),
    "lazy-frame": lambda files: _merge(pl.scan_parquet(files)),
    "arrow-dataset": from_dataset,
    "simes": partial(_merge, method="simes"),
    **{
        f"expression-{name}": partial(streamed, pm.col("p").pmerge.merge(name))
        for name in ("harmonic", "geometric", "fisher", "bonferroni", "cauchy", "stouffer", "simes")
    },
}


def measure(case: str, files: str) -> Cost:
    wall, cpu = time.perf_counter(), time.process_time()
    result = CASES[case](files)
    cost = Cost(time.perf_counter() - wall, time.process_time() - cpu, _peak_bytes() / 1e6)
    if result["g"].n_unique() != GROUPS:
        raise RuntimeError(f"{case} did not give {GROUPS:,} groups; use more rows")
    return cost


def _peak_bytes() -> int:
    """Of the whole process, with the interpreter and its libraries."""
    status = Path("/proc/self/status")
    if not status.exists():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # Linux's ru_maxrss would start from the peak of the parent.
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", status.read_text())[0])


def report(rows: int, layout: str, cases: list[str]) -> None:
    print(f"\n{rows:,} rows in {GROUPS:,} groups, {layout}")
    print(f"{'':22} {'wall s':>7} {'× sum':>6} {'CPU s':>7} {'× sum':>6} {'peak MB':>8}")
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as process,
    ):
        process.submit(write_table, Path(folder), rows, layout).result()
        costs = {}
        for case in dict.fromkeys([BASELINE, *cases]):
            cost = costs[case] = process.submit(measure, case, f"{folder}/*.parquet").result()
            wall, cpu, peak = cost
            print(
                f"{case:22} {wall:7.1f} {wall / costs[BASELINE].seconds:6.1f} "
                f"{cpu:7.1f} {cpu / costs[BASELINE].cpu_seconds:6.1f} {peak:8.0f}",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}")
    parser.add_argument("--rows", type=int, default=20_000_000)
    parser.add_argument("--layout", action="append", choices=LAYOUTS)
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"unknown cases: {', '.join(sorted(unknown))}")
    for layout in arguments.layout or LAYOUTS:
        report(arguments.rows, layout, arguments.cases or list(CASES))


if __name__ == "__main__":
    main()
