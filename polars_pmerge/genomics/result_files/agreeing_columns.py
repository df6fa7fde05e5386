"""Reconcile two columns that should hold the same p-values, such as P and its logarithm."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl

from polars_pmerge._kinds import Kind
from polars_pmerge._notes import Notes
from polars_pmerge.genomics.result_files.pvalue_columns import PColumn
from polars_pmerge.genomics.values import TO_NEG_LOG10, Parsed, half_last_digit, read_pvalues
from polars_pmerge.tables import DAMAGE, LINE, Table

# A p-value that was computed as 1 − x moves in steps of 1.1e-16, and may be two steps off.
_STEP = 2.0**-53
# The floors that programs put under p: round ones, and the least normal and subnormal Float32.
_FLOORS = (1e-15, 1e-16, 1.1754944e-38, 1.4012985e-45)
# From 1e-50 on, any power of ten may be a floor. Below 1e-307 a float itself loses digits.
_ROUND_FROM, _INEXACT_FROM = 50, 307
# Room for a column that was computed in single precision, relative to −log10 p.
_SLACK = 1e-6
# Two programs, such as the GWAS Catalog's and an author's, may differ by 5% on one test.
_NEAR = -math.log10(0.95)


def each_test_once(
    table: Table, chosen: Sequence[Sequence[PColumn]], notes: Notes
) -> list[Sequence[PColumn]]:
    """Join the columns of `--p` whose first rows hold the same p-values on different scales.

    `read_together` then holds every later row to that.
    """
    if len({main.scale for main, *_ in chosen}) == 1:
        return [*chosen]
    first_rows = {main: _read(table, main, table.sample) for main, *_ in chosen}

    def agree(main: PColumn, other: PColumn) -> bool:
        first, second = first_rows[main], first_rows[other]
        # Coarse rounding would excuse almost any difference, so most rows must be near as well.
        gaps = (
            (first.values - second.values).filter(first.values > 0).drop_nans().drop_nulls().abs()
        )
        if main.scale == other.scale or 2 * (gaps <= _NEAR).sum() <= len(gaps):
            return False
        return not _together(table.sample, main, other, first, second)["differ"].any()

    tests: list[Sequence[PColumn]] = []
    for columns in chosen:
        index = next((at for at, it in enumerate(tests) if agree(it[0], columns[0])), None)
        if index is None:
            tests.append(columns)
            continue
        text = "columns {a} and {b} hold the same p-values, so they count as one test"
        notes.add(Kind.SAME_TEST, text, a=tests[index][0].name, b=columns[0].name)
        tests[index] = sorted([*tests[index], *columns], key=lambda it: it.scale != "p")
    return tests


def read_together(table: Table, found: Sequence[PColumn], cells: pl.DataFrame) -> Parsed:
    """Like `read_pvalues`, for one column or for several that must agree."""
    first, *rest = (_read(table, column, cells) for column in found)
    main, faults = found[0], [fault for parsed in (first, *rest) for fault in parsed.faults]
    for other, second in zip(found[1:], rest, strict=True):
        both = _together(cells, main, other, first, second)
        differ = (both["differ"] & cells[DAMAGE].is_null()).fill_null(False).to_numpy()
        for fault in faults:
            differ = differ & ~fault.rows
        if differ.any():
            row = int(differ.argmax())
            raise table.error(
                "the columns {names} could each be the p-value, and they differ ({a.name} is "
                "{a_cell}, {b.name} is {b_cell}); choose one with {--p}",
                cells[LINE][row],
                names=[*dict(found)],
                a=main,
                b=other,
                a_cell=cells[main.name][row],
                b_cell=cells[other.name][row],
            )
        first = Parsed(both["value"], faults, both["bound"].to_numpy())
    return first


def _read(table: Table, column: PColumn, cells: pl.DataFrame) -> Parsed:
    return read_pvalues(cells[column.name], column.scale, decimal_comma=table.decimal_comma)


def _together(
    cells: pl.DataFrame, main: PColumn, other: PColumn, first: Parsed, second: Parsed
) -> pl.DataFrame:
    """Each row's `value`, whether that is a `bound`, and whether the two columns `differ`."""
    both = _as_frame(first, "value", "bound").hstack(_as_frame(second, "other", "other_bound"))
    return _compare(both) if main.scale == other.scale else _reconcile(both, cells, main, other)


def _as_frame(parsed: Parsed, value: str, bound: str) -> pl.DataFrame:
    bounds = np.zeros(len(parsed.values), np.bool_) if parsed.bounds is None else parsed.bounds
    return pl.DataFrame({value: parsed.values, bound: bounds})


def _reconcile(
    both: pl.DataFrame, cells: pl.DataFrame, main: PColumn, other: PColumn
) -> pl.DataFrame:
    """Give p where it has the digits and its logarithm elsewhere, marking rows that `differ`.

    Both are −log10 p by now: `value` from the column of p, and `other` from that of logarithms.
    It works alike for any other two scales.
    """
    p, log, gap = pl.col("value"), pl.col("other"), pl.col("gap")
    both = both.with_columns(gap=(p - log).abs() - _SLACK * (1 + pl.min_horizontal(p, log)))
    result = both.select("value", "bound", differ=False)
    # Counting digits is slow, so each step looks only at the rows that are still in doubt.
    doubt = (p.is_null() & log.is_not_null()) | ((gap > 0) & (p != log))
    rows = both.with_row_index("row").filter(doubt)
    rows = rows.with_columns(log_step=_step(cells[other.name][rows["row"]], other.scale, log))
    rows = rows.filter(p.is_null() | (gap > pl.col("log_step")))
    if rows.is_empty():
        return result
    p_step = _step(cells[main.name][rows["row"]], main.scale, p)
    p_is_rounded = p.is_null() | p.is_infinite() | (gap <= pl.col("log_step") + p_step)
    floored = _is_floor(pl.min_horizontal(p, log)) | (pl.col("bound") & (log > p))
    floored |= (p < -math.log10(_STEP / 2)) & ((10.0**-p - 10.0**-log).abs() <= 2.1 * _STEP)
    use_log = p.is_null() | (log.is_finite() & (p_is_rounded | (floored & (log > p))))
    mended = rows.select(
        value=pl.when(use_log).then(log).otherwise(p),
        bound=pl.when(use_log).then("other_bound").otherwise("bound"),
        differ=~(p_is_rounded | floored | (gap <= _NEAR)),
    )
    return pl.DataFrame([part.scatter(rows["row"], mended[part.name]) for part in result])


def _step(cells: pl.Series, scale: str, value: pl.Expr) -> pl.Expr:
    """How far the true −log10 p can lie above the `value` that rounded cells give."""
    log_step = pl.lit(half_last_digit(cells))
    if scale == "p":
        return -(1 - 10.0 ** (log_step + value)).log10()
    if scale == "z":
        # The slope of −ln p is below |z| + 1, and |z| is below √(−2 ln p).
        return 10.0**log_step * ((2 * math.log(10) * value).sqrt() + 1) / math.log(10)
    return 10.0**log_step * abs(TO_NEG_LOG10[scale])


def _is_floor(value: pl.Expr) -> pl.Expr:
    """Whether a program may have written this −log10 p in place of a larger one."""
    is_known = pl.any_horizontal((value + math.log10(floor)).abs() <= _NEAR for floor in _FLOORS)
    is_round = (value >= _ROUND_FROM - _SLACK) & ((value - value.round()).abs() <= _SLACK)
    return is_known | is_round | (value >= _INEXACT_FROM)


def _compare(both: pl.DataFrame) -> pl.DataFrame:
    """Mark the rows on which two columns of the same kind `differ`."""
    value, other = pl.col("value"), pl.col("other")
    same = value.eq_missing(other) | ((value - other).abs() <= 1e-12 * (1 + other)).fill_null(False)
    return both.with_columns(differ=~same)
