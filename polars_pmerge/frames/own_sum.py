"""Each group's sum from its own rows alone, and the check that Polars still computes it so.

Where windows overlap, Polars gets one sum from the last by adding and subtracting. The rounding of
one huge term, such as 1/1e-50, then swamps the windows that follow it. The two forms here keep
the windows apart, but only while Polars does not simplify them to a bare sum.
"""

from collections.abc import Callable
from functools import cache
from typing import Literal

import polars as pl

from polars_pmerge.frames.versions import SUMS_ARE_KNOWN_TO_HOLD, planning_in_memory

Form = Callable[[pl.Expr], pl.Expr]
Engine = Literal["in-memory", "streaming"]

# Peaks of several sizes, since a compensated sum survives a single one.
_ROWS = [1.0, 3e80, 1e50, 7e30, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]
_WINDOW = 6


def own_sum(floats: pl.Expr) -> pl.Expr:
    """Each group's sum. Use it for every sum of terms or weights, once `own_sums_hold` is true."""
    return (_through_a_list if planning_in_memory() else _plus_a_zero)(floats)


def own_sums_hold() -> bool:
    """Whether `own_sum` is right with the installed Polars. Each form is tried once per process."""
    if planning_in_memory():
        return _survives_a_peak(_through_a_list, "in-memory")
    return SUMS_ARE_KNOWN_TO_HOLD or (
        _survives_a_peak(_plus_a_zero, "in-memory") and _survives_a_peak(_plus_a_zero, "streaming")
    )


def _through_a_list(floats: pl.Expr) -> pl.Expr:
    # `list.sum` would lose digits. Without `first`, Python would be called for each group.
    return floats.implode().list.agg(pl.element().sum()).first()


def _plus_a_zero(floats: pl.Expr) -> pl.Expr:
    # To add a number to each group, Polars must part the windows. Unlike a list, this streams.
    return (floats + pl.lit(pl.Series([0.0])).first()).sum()


@cache
def _survives_a_peak(form: Form, engine: Engine) -> bool:
    rows = pl.LazyFrame({"i": range(len(_ROWS)), "key": 0, "x": _ROWS})
    # Without a key, the streaming engine may cut these rows into pieces too short to slide.
    windows = [rows.rolling("i", period=f"{_WINDOW}i", group_by=key) for key in (None, "key")]
    try:
        sums = [each.agg(total=form(pl.col("x"))).collect(engine=engine) for each in windows]
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return False
    return all(table["total"][-1] == _WINDOW for table in sums)
