"""A window's result owes nothing to the rows that have left it."""

import math

import numpy as np
import polars as pl
import pytest

import polars_pmerge as pm
from tests.support import assert_close

SUMMED = ["harmonic", "geometric", "arithmetic", "bonferroni", "cauchy", "stouffer"]
# Peaks of several sizes, since a compensated sum survives one; then a run far below the rest.
P = [0.3, 3e-80, 1e-50, 7e-30, 0.2, math.nan, 0.6, None, 0.04, 0.7, 1e-90, 2e-95, 3e-99, 4e-92, 0.5]
WEIGHTS = 10.0 ** np.array([0, 60, 40, 20, 0, 0, 0, 0, 0, 200, 170, 140, 125, 125, 125])
NEG_LOG10 = [0.3, 1e200, 1e100, 1e30, 2.0, math.nan, 0.6, None, 1.5, 1e300, 1e280, 3.0, 4.0, 1, 2]
CASES = [
    *((method, "p", False) for method in SUMMED),
    *((method, "p", True) for method in SUMMED),
    *((method, "neg_log10", False) for method in ["fisher", "bonferroni", "maximum", "stouffer"]),
]


@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
@pytest.mark.parametrize(("method", "scale", "weighted"), CASES)
def test_a_peak_does_not_spoil_the_windows_after_it(method, scale, weighted, engine):
    columns = {"p": P if scale == "p" else NEG_LOG10, "w": WEIGHTS}
    rows = pl.LazyFrame(columns, dict.fromkeys("pw", pl.Float64)).with_row_index("i")
    rows = rows.cast({"i": pl.Int64})
    merged = pl.col("p").pmerge.merge(method, scale=scale, weights="w" if weighted else None)
    for windows in (
        rows.rolling("i", period="3i"),
        rows.group_by_dynamic("i", every="1i", period="3i"),
    ):
        expected = [
            pm.merge(p, method, scale=scale, weights=w if weighted else None)
            for _, p, w in windows.agg("p", "w").collect().rows()
        ]
        assert_close(windows.agg(merged).collect(engine=engine)["p"], expected)


@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_a_nan_does_not_hide_a_value_out_of_range(engine):
    rows = pl.LazyFrame({"i": range(4), "p": [math.nan, 2.0, math.nan, 0.5]})
    query = rows.rolling("i", period="2i").agg(pl.col("p").pmerge.harmonic())
    with pytest.raises(pm.InvalidPValueError, match=r"holds 2\.0"):
        query.collect(engine=engine)


@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_a_long_sum_keeps_its_digits_beside_a_peak(engine):
    p = np.append(1e-7, np.full(1_000_000, 0.3))
    query = pl.LazyFrame({"p": p}).select(pl.col("p").pmerge.statistic("harmonic"))
    expected = len(p) / math.fsum(1 / p)
    assert query.collect(engine=engine).item() == pytest.approx(expected, rel=1e-14, abs=0)


@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
@pytest.mark.parametrize("key", [None, "g"])
@pytest.mark.parametrize(("method", "scale", "weighted"), [*CASES, ("simes", "p", False)])
def test_windows_over_no_rows(method, scale, weighted, key, engine):
    rows = pl.LazyFrame(schema={"i": pl.Int64, "g": pl.String, "p": pl.Float64, "w": pl.Float64})
    merged = pl.col("p").pmerge.merge(method, scale=scale, weights="w" if weighted else None)
    for windows in (
        rows.rolling("i", period="3i", group_by=key),
        rows.group_by_dynamic("i", every="1i", period="3i", group_by=key),
    ):
        result = windows.agg(merged).collect(engine=engine)
        assert (result.height, result.schema["p"]) == (0, pl.Float64)
