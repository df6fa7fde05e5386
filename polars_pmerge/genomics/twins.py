"""Reconcile two columns that should hold the same p-values, such as P and its logarithm."""

import math

import polars as pl

from polars_pmerge.genomics.values import half_last_digit

# Programs put a floor under p, at 2.2e-16 (R) or further out.
_FLOOR = 15
# Room for a column that was computed in single precision, relative to −log10 p.
_SLACK = 1e-6


def reconcile(
    first: pl.DataFrame, second: pl.DataFrame, cells: tuple[pl.Series, pl.Series], second_scale: str
) -> pl.DataFrame:
    """Give p where it has the digits and its logarithm elsewhere, marking rows that `differ`.

    `first` and `second` come from `read_pvalues`, on a column of p and a column of logarithms.
    """
    p, log = pl.col("value"), pl.col("log")
    both = first.with_columns(
        pl.col("fault").fill_null(second["fault"]), log=second["value"], log_bound=second["bound"]
    )
    gap = (p - log).abs() - _SLACK * (1 + pl.min_horizontal(p, log))
    if both.select((gap > 0).any()).item():
        step = 10.0 ** half_last_digit(cells[1]) / (math.log(10) if second_scale == "log" else 1)
        both = both.with_columns(p_step=half_last_digit(cells[0]), log_step=step)
    else:
        both = both.with_columns(p_step=-math.inf, log_step=0.0)
    # How far −log10 p can lie above what the rounded p gives.
    p_step = -(1 - 10.0 ** (pl.col("p_step") + p)).log10()
    log_step = pl.col("log_step").fill_null(0)
    log_is_rounded = (p == log) | (gap <= log_step)
    p_is_rounded = p.is_infinite() | (gap <= log_step + p_step)
    floored = (pl.min_horizontal(p, log) >= _FLOOR) | (pl.col("bound") & (log > p))
    use_log = (
        pl.when(p.is_null() | log.is_null())
        .then(p.is_null())
        .when(log_is_rounded | log.is_infinite())
        .then(False)
        .when(p_is_rounded)
        .then(True)
        .otherwise(log > p)
    )
    return both.select(
        value=pl.when(use_log).then(log).otherwise(p),
        fault="fault",
        bound=pl.when(use_log).then("log_bound").otherwise("bound"),
        differ=~(log_is_rounded | p_is_rounded | floored).fill_null(False)
        & p.is_not_null()
        & log.is_not_null(),
    )


def compare(first: pl.DataFrame, second: pl.DataFrame) -> pl.DataFrame:
    """Mark the rows on which two columns of the same kind `differ`."""
    value, other = pl.col("value"), pl.lit(second["value"])
    same = value.eq_missing(other) | ((value - other).abs() <= 1e-12 * (1 + other)).fill_null(False)
    return first.with_columns(pl.col("fault").fill_null(second["fault"]), differ=~same)
