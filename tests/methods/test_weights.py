import math

import numpy as np
import polars as pl
import pytest

import polars_pmerge as pm
from tests import definitions as exact
from tests.definitions import mp
from tests.methods.listed import CASES, WEIGHTED_CASES, each
from tests.support import assert_close

P = [0.003, 0.6, 0.0004, 0.02, 0.11]
W = [2.0, 0.5, 0.01, 7.0, 1.0]


def stouffer(p, w):
    return mp.ncdf(exact.stouffer_mean_z(p, w) * sum(w) / math.hypot(*w))


def bonferroni(p, w):
    return min(exact.mpf(x) * sum(w) / weight for x, weight in zip(p, w, strict=True))


def mean(r):
    return lambda p, w: exact.mean_multiplier(r, len(p)) * exact.power_mean(r, p, w)


@pytest.mark.parametrize(
    ("method", "dependence", "definition"),
    [
        *((pm.Mean(r), "arbitrary", mean(r)) for r in (-4, -1, 0, 1e-6, 1, 2)),
        ("bonferroni", "arbitrary", bonferroni),
        ("cauchy", "independent", exact.cauchy_statistic),
        ("simes", "independent", exact.simes),
        ("stouffer", "independent", stouffer),
    ],
)
def test_weighted_definitions(method, dependence, definition):
    options = {"dependence": dependence}
    assert_close(pm.merge(P, method, weights=W, **options), definition(P, W), 1e-13)
    far = [-11513.0, -11512.0, -0.7, -3.0, -0.01]
    expected = mp.log(definition([mp.exp(x) for x in far], W))
    assert_close(pm.merge(far, method, weights=W, scale="log", **options), expected, 1e-12)


@each(WEIGHTED_CASES)
def test_equal_weights_and_scaling_change_nothing(method, dependence):
    def merged(weights):
        return pm.merge(P, method, dependence=dependence, weights=weights)

    assert_close(merged([3] * 5), merged(None), 1e-13)
    assert merged(W) != merged(None)
    for factor in (1e-305, 3, 2e307):
        assert_close(merged(np.array(W) * factor), merged(W), 1e-13)


@each(WEIGHTED_CASES)
@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_weights_in_groups_with_rows_to_leave_out(method, dependence, engine):
    frame = pl.LazyFrame(
        {
            "g": [1] * 8 + [2] * 2 + [3],
            "p": [*P, None, math.nan, 0.0, 0.01, 0.2, 0.3],
            "w": [*W, None, -1.0, 0.0, 1.0, 4.0, 0.0],
        }
    )
    verdict = pl.col("p").pmerge.test(method, 0.05, dependence=dependence, weights="w")
    result = frame.group_by("g").agg(verdict).sort("g").unnest("p").collect(engine=engine)
    expected = [
        pm.merge(p, method, dependence=dependence, weights=w)
        for p, w in [(P, W), ([0.01, 0.2], [1, 4])]
    ]
    assert result["k"].to_list() == [5, 2, 0]
    assert_close(result["pvalue"], [*expected, None], 1e-13)


def test_weighted_stouffer_threshold_depends_on_the_weights():
    cutoff = pl.col("p").pmerge.threshold("stouffer", 0.05, weights="w")
    expected = mp.ncdf(exact.normal_quantile(exact.mpf(0.05)) * math.hypot(*W) / sum(W))
    assert_close(pl.DataFrame({"p": P, "w": W}).select(cutoff).item(), expected, 1e-13)


def test_a_weighted_statistic_needs_no_dependence():
    statistic = pl.col("p").pmerge.statistic("simes", weights="w")
    assert_close(pl.DataFrame({"p": P, "w": W}).select(statistic).item(), exact.simes(P, W))


@each([case for case in CASES if case not in WEIGHTED_CASES])
def test_other_combinations_are_refused_by_name(method, dependence):
    offered = r"bonferroni \(arbitrary\); cauchy \(arbitrary, independent or comonotonic\)"
    with pytest.raises(ValueError, match=f"weights are not supported.*{offered}"):
        pl.col("p").pmerge.merge(method, dependence=dependence, weights="w")


@pytest.mark.parametrize(
    ("method", "dependence"),
    [
        ("bonferroni", "comonotonic"),
        ("maximum", None),
        ("harmonic", "independent"),
        ("fisher", None),
        ("simes", None),
        (pm.Stouffer(), None),
        (pm.Mean(-1, improved=True), None),
    ],
)
def test_combinations_without_a_proof_stay_refused(method, dependence):
    with pytest.raises(ValueError, match="weights are not supported"):
        pm.merge(P, method, dependence=dependence, weights=W)


@pytest.mark.parametrize(
    ("bad", "shown"), [(None, "null"), (math.nan, "NaN"), (-2.0, "-2.0"), (math.inf, "inf")]
)
def test_a_bad_weight_on_a_present_pvalue(bad, shown):
    frame = pl.DataFrame({"p": [0.1, 0.2], "w": [1.0, bad]})
    with pytest.raises(pm.InvalidWeightError, match=f"column 'p'.*{shown}"):
        frame.select(pl.col("p").pmerge.harmonic(weights="w"))
    with pytest.raises(pm.InvalidWeightError, match=shown):
        pm.merge(frame["p"], weights=frame["w"])


def test_the_limit_on_the_ratio_of_weights():
    p, w = [1e-320, 0.5], [1e-300, 1]
    for r in (-4, -1, -0.5):
        ours = pm.merge(p, pm.Mean(r), dependence="comonotonic", weights=w)
        assert_close(ours, exact.power_mean(r, p, w), 1e-12)
    with pytest.raises(pm.InvalidWeightError, match="1e300"):
        pm.merge(p, weights=[1e-300, 1e300])


def test_weights_must_line_up_with_the_pvalues():
    frame, keep = pl.DataFrame({"g": 1, "p": P, "w": W}), pl.col("p") < 0.5
    p = pl.col("p").filter(keep).pmerge
    with pytest.raises(pm.InvalidWeightError, match="filter"):
        frame.group_by("g").agg(p.harmonic(weights="w"))
    ours = frame.group_by("g").agg(
        weighted=p.harmonic(weights=pl.col("w").filter(keep)), constant=p.harmonic(weights=2)
    )
    kept = frame.filter(keep)
    assert_close(ours.row(0)[1:], [pm.merge(kept["p"], weights=kept["w"]), pm.merge(kept["p"])])
    with pytest.raises(pm.InvalidWeightError, match="shape"):
        pm.merge(P, weights=W[:2])
