"""Two ways to do one job, timed in turns: ``python -m benchmarks.pairs``."""

import argparse
import statistics
from collections.abc import Iterator
from typing import get_args

import polars as pl

import polars_pmerge as pm
from benchmarks.contenders import Contender, Engine, in_polars, timed
from benchmarks.printing import print_table, spread
from benchmarks.tables import Table

ROWS, WINDOW_ROWS = 10_000_000, 100_000
_P = pm.col("p").pmerge

Pair = tuple[str, Contender, Contender]


def gaussian_and_default() -> Iterator[Pair]:
    for groups in (20_000, 2_000_000):
        null = Table(ROWS, groups).build()
        # A group that merges to 1 costs nothing, so the worst case is a signal in every group.
        signals = null.with_columns(pl.col("p") ** (3 + pl.col("g") % 20))
        for name, frame in (("few signals", null), ("all signal", signals)):
            for engine in get_args(Engine):
                yield (
                    f"gaussian over default: {groups:,} groups, {name}, {engine}",
                    in_polars(frame, _P.harmonic(dependence="gaussian"), engine),
                    in_polars(frame, _P.harmonic(), engine),
                )


def windows_on_each_engine() -> Iterator[Pair]:
    windows = Table(WINDOW_ROWS, 1).build().with_row_index("i").lazy().rolling("i", period="10i")

    def on(engine: Engine, merged: pl.Expr) -> Contender:
        return timed(lambda: windows.agg(merged).collect(engine=engine), lambda table: table["p"])

    for method in ("harmonic", "cauchy"):
        for weights in (None, "w"):
            merged = _P.merge(method, weights=weights)
            name = f"streaming over in-memory: windows of 10, {method}, weights={weights}"
            yield name, on("streaming", merged), on("in-memory", merged)


def compared(pair: Pair, repeats: int) -> list[str]:
    name, one, other = pair
    turns = [(one.run(), other.run()) for _ in range(repeats)]
    seconds = statistics.median(first for first, _ in turns)
    return [name, f"{seconds:.3g}", spread([first / second for first, second in turns])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=9)
    repeats = parser.parse_args().repeats
    for pairs in (gaussian_and_default, windows_on_each_engine):
        print_table(["Pair", "Seconds", "Ratio"], (compared(pair, repeats) for pair in pairs()))


if __name__ == "__main__":
    main()
