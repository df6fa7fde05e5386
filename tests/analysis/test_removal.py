"""The removal curve, against merging what is left."""

import numpy as np
import polars as pl
import pytest
from scipy.special import expit, logit

import polars_pmerge as pm
from polars_pmerge.analysis import removal_curve
from polars_pmerge.methods.names import NAMES
from tests.support import HEDENFALK, assert_close

METHODS = [
    *NAMES,
    "order:3",
    "quantile:0.4",
    "improved_mean:-1",
    "cauchy:0.9",
    pm.Mean(-0.3),
    pm.OrderStatistics(lambda k: np.arange(1, k + 1) ** 2),
]


def what_is_left(ascending, method, **options):
    rows = np.where(np.tri(len(ascending), dtype=bool).T, ascending, np.nan)
    return pm.merge(rows, method, axis=1, **options)


@pytest.mark.filterwarnings("ignore::polars_pmerge.PValueOfOneWarning")
@pytest.mark.parametrize("method", METHODS, ids=str)
def test_each_row_is_the_merge_of_what_is_left(method):
    spread = 10 ** -np.random.default_rng(4).uniform(0.5, 9, 21)
    for p in ([*spread, 1e-300, 0.002, 0.002], [0, 1e-4, 0, 1, 0.3, 5e-324], [0.2]):
        curve = removal_curve([None, *p], method)
        assert curve.columns == ["removed", "pvalue"]
        assert curve["removed"].to_list() == list(range(len(p)))
        assert_close(curve["pvalue"], what_is_left(np.sort(p), method))
    far = np.array([9000, 8999.5, 400, 12, 1.5, 0.1])
    curve = removal_curve(far[::-1], method, scale="neg_log10")
    assert_close(curve["pvalue"], what_is_left(far, method, scale="neg_log10"))


def test_a_generalised_mean():
    p, method = np.array([1e-6, 1e-3, 0.01, 0.02, 0.3]), pm.GeneralizedMean(logit, expit)
    assert_close(removal_curve(p, method)["pvalue"], what_is_left(p, method))


@pytest.mark.parametrize(
    ("method", "dependence", "count"),
    [
        ("bonferroni", "arbitrary", 2),
        # ℓ·K·p₍₁₎ is 0.086 with nothing removed. It is 1 in the paper, whose smallest p-value is 0.
        ("simes", "arbitrary", 0),
        ("harmonic", "arbitrary", 1),
        ("simes", "independent", 22),
        ("cauchy", "independent", 73),
        ("harmonic", "independent", 67),
        (pm.Mean(-1, approximation="small_p"), "independent", 113),
        ("geometric", "independent", 635),
    ],
)
def test_hedenfalk_counts(method, dependence, count):
    curve = removal_curve(pl.read_csv(HEDENFALK)["p"], method, dependence=dependence, up_to=700)
    assert curve.height == 701
    assert curve.filter(pl.col("pvalue") >= 0.05)["removed"][0] == count


def test_a_long_curve_keeps_its_digits():
    p = np.sort(np.random.default_rng(0).random(70_000) ** 3)
    curve = removal_curve(p, "harmonic", dependence="comonotonic")
    assert_close(curve["pvalue"], (np.arange(1, 70_001) / np.cumsum(1 / p[::-1]))[::-1], rel=1e-12)


@pytest.mark.parametrize("method", ["harmonic", "simes", "order:2", "grid_harmonic"])
def test_nothing_to_merge(method):
    curve = removal_curve([None], method)
    assert curve.is_empty()
    assert curve.schema == {"removed": pl.Int64, "pvalue": pl.Float64}


def test_refusals():
    with pytest.raises(ValueError, match=r"grid_harmonic.*up_to=. may be at most 4999"):
        removal_curve(np.full(20_000, 0.5), "grid_harmonic")
    with pytest.raises(pm.InvalidPValueError):
        removal_curve([0.1, 3])
    with pytest.raises(ValueError, match="a list or a column"):
        removal_curve([[0.1, 0.2]])
