"""What the comparison times: one contender is one way to reduce the table by group."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import polars as pl

from benchmarks.costs import measured
from polars_pmerge.numerics.arrays import Floats

Engine = Literal["in-memory", "streaming"]


@dataclass
class Contender:
    """``run`` gives the seconds taken; ``answers`` those of the last run, in key order."""

    run: Callable[[], float]
    answers: Callable[[], Floats]
    forget: Callable[[], None] = lambda: None
    megabytes: Callable[[], float] | None = None


def timed(work: Callable[[], Any], in_key_order: Callable[[Any], Any]) -> Contender:
    last: list[Any] = []

    def run() -> float:
        last.clear()
        forget_constants()
        result, cost = measured(work)
        last.append(result)
        return cost.seconds

    return Contender(run, lambda: np.asarray(in_key_order(last[0]), dtype=np.float64), last.clear)


def in_polars(frame: pl.DataFrame, expr: pl.Expr, engine: Engine = "in-memory") -> Contender:
    query = frame.lazy().group_by("g").agg(result=expr)
    return timed(lambda: query.collect(engine=engine), lambda merged: merged.sort("g")["result"])


def forget_constants() -> None:
    """Empty the package's caches, so that every run solves for its constants again.

    It also checks Polars' sums again, as a new process would.
    """
    for name, module in list(sys.modules.items()):
        if name.startswith("polars_pmerge."):
            for member in list(vars(module).values()):
                if hasattr(member, "cache_info"):
                    member.cache_clear()
