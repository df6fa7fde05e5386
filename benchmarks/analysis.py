"""Time adjusted p-values, closed testing, removal curves and the simulations.

Run as `python -m benchmarks.analysis [adjust] [closed] [largest] [removal] [simulate]
[gaussian]`; with no word it runs them all. Times are CPU seconds over all threads, which a busy
machine inflates less than the clock.
"""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import get_args

import numpy as np
import polars as pl
from scipy.special import ndtr

import polars_pmerge as pm
from benchmarks.costs import cost_of_call, measured
from polars_pmerge import analysis
from polars_pmerge.methods.base import Dependence
from polars_pmerge.multiplicity import ProcedureName
from polars_pmerge.multiplicity.closed import LARGEST_FAMILY, LARGEST_UNPOOLED_FAMILY

HEDENFALK = Path(__file__).parents[1] / "examples" / "hedenfalk.csv"
LOCAL_TESTS: list[tuple[str, Dependence]] = [
    ("bonferroni", "arbitrary"),
    ("simes", "arbitrary"),
    ("harmonic", "arbitrary"),
    ("cauchy", "arbitrary"),
    ("geometric", "independent"),
    ("stouffer", "independent"),
    ("quantile:0.5", "arbitrary"),
    ("harmonic", "independent"),
    ("negative_quartic", "independent"),
    ("grid_harmonic", "arbitrary"),
    ("improved_mean:-1", "arbitrary"),
]


def seconds(task: Callable[[], object]) -> float:
    return cost_of_call(task).cpu_seconds


def all_signal(k: int) -> pl.DataFrame:
    """Hard for closed testing: few adjusted p-values reach 1, so little can be skipped."""
    return pl.DataFrame({"p": ndtr(np.random.default_rng(0).normal(size=k) - 4)})


def adjust() -> None:
    random = np.random.default_rng(0)
    frame = pl.DataFrame({"p": random.random(10**6) ** 4, "g": random.integers(0, 10**5, 10**6)})
    frame.head().select(pm.col("p").pmerge.adjust("holm"))  # The first call loads PyArrow.
    sort = seconds(lambda: frame["p"].to_numpy().argsort())
    print(f"adjust, a million values (NumPy's argsort takes {sort:.2f} s): whole, 100,000 groups")
    for procedure in get_args(ProcedureName):
        whole = pm.col("p").pmerge.adjust(procedure, k=100 if procedure == "harmonic_fdr" else None)
        times = [seconds(partial(frame.select, expr)) for expr in (whole, whole.over("g"))]
        print(f"  {procedure:12}{times[0]:6.2f}{times[1]:6.2f}   {times[0] / sort:.1f} x the sort")


def _closed_testing(frame: pl.DataFrame, method: str, dependence: Dependence) -> str:
    p, expr = frame["p"], pm.col("p").pmerge.closed_test(method, dependence=dependence)
    smaller_half = p.rank() <= len(p) / 2
    bound = partial(pm.true_discoveries, p, smaller_half, method, dependence=dependence)
    return f"{seconds(partial(frame.select, expr)):7.2f}{seconds(bound):7.2f}"


def closed() -> None:
    print("closed_test and true_discoveries, 3,170 values: Hedenfalk, then all signal")
    frames = [pl.read_csv(HEDENFALK), all_signal(3170)]
    for method, dependence in LOCAL_TESTS:
        times = "".join(_closed_testing(frame, method, dependence) for frame in frames)
        print(f"  {method:18}{dependence:12}{times}", flush=True)


def largest() -> None:
    print("closed_test and true_discoveries at the size limit, all signal")
    for method, dependence in LOCAL_TESTS[2:]:
        unpooled = method.startswith(("quantile", "grid", "improved"))
        frame = all_signal(LARGEST_UNPOOLED_FAMILY if unpooled else LARGEST_FAMILY)
        times = _closed_testing(frame, method, dependence)
        print(f"  {method:18}{dependence:12}{frame.height:7,}{times}", flush=True)


def removal() -> None:
    print("removal_curve, 100,000 values")
    p = np.random.default_rng(0).random(100_000) ** 2
    means = ["bonferroni", "negative_quartic", "harmonic", "mean:-0.5", "geometric", "arithmetic"]
    for method in [*means, "cauchy", "simes"]:
        print(f"  {method:18}{seconds(partial(analysis.removal_curve, p, method)):6.2f}")
    exact = seconds(lambda: analysis.removal_curve(p, "harmonic", dependence="independent"))
    print(f"  harmonic, independent {exact:.2f}")


def simulate() -> None:
    clock, cpu, _ = cost_of_call(analysis.simulate)
    print(f"simulate, the whole study: {cpu:.1f} s ({clock:.1f} s of clock)")


def gaussian() -> None:
    k = 500
    print(f"K = {k}, near 1e-10: seconds of clock, and the relative standard error")
    print(f"  {'':26}gaussian_pvalue  gaussian_threshold")
    lags = np.abs(np.subtract.outer(range(k), range(k)))
    matrices = {"identity": np.eye(k), "0.95^lag": 0.95**lags, "all 0.9": np.where(lags, 0.9, 1)}
    analysis.gaussian_pvalue([0.1, 0.2], np.eye(2))  # The first call loads SciPy.
    for name, matrix in matrices.items():
        for method in ("harmonic", "cauchy", "simes", "bonferroni"):
            tasks = {
                "pvalue": partial(analysis.gaussian_pvalue, np.full(k, 1e-10), matrix, method),
                "threshold": partial(analysis.gaussian_threshold, method, matrix, 1e-10),
            }
            print(f"  {name:12}{method:12}", end="")
            for column, task in tasks.items():
                # Idle BLAS threads spin, which CPU seconds would count as work.
                table, cost = measured(partial(task, two_sided=True))
                row = table.row(0, named=True)
                error = row["standard_error"] / row[column]
                print(f"{cost.seconds:10.2f}{error:7.1%}", end="")
            print(flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (adjust, closed, largest, removal, simulate, gaussian)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"unknown part {min(unknown)!r}; choose from {', '.join(parts)}")
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
