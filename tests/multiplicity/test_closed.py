"""The shortcuts of closed testing, against merging every subset."""

import itertools
import math

import numpy as np
import polars as pl
import pytest
from scipy.special import expit, logit

import polars_pmerge as pm
from polars_pmerge.frames import adjusting
from polars_pmerge.methods.names import NAMES
from polars_pmerge.multiplicity import search, tails
from tests.support import HEDENFALK, assert_close

pytestmark = pytest.mark.filterwarnings("ignore::polars_pmerge.PValueOfOneWarning")

FUNCTIONS = [
    *(name for name, named in NAMES.items() if not named.fixed_dependence and "grid" not in name),
    pm.Mean(-0.5),
    pm.Mean(0.2),
    pm.Mean(3),
    pm.Stouffer(),
    pm.Order(1),
    pm.Order(quantile=0.3),
]
TESTS = [
    *itertools.product(FUNCTIONS, ["arbitrary", "independent"]),
    *((name, "comonotonic") for name in ["bonferroni", "harmonic", "simes", "quantile:0.3"]),
    *((name, None) for name in ["fisher", "tippett", "stouffer", "hommel", "grid_harmonic"]),
    *((pm.Mean(r, improved=True), None) for r in [-math.inf, -4, -1, 0, 0.2, 1, 3]),
    ("harmonic", "gaussian"),
    (pm.Cauchy(cap=0.9), "arbitrary"),
    (pm.Cauchy(cap=0.9), "comonotonic"),
]


def each(tests):
    return pytest.mark.parametrize(("method", "dependence"), tests, ids=str)


def families():
    rng = np.random.default_rng(11)
    return [
        np.array([0.03]),
        np.array([0.04, 0.01]),
        np.array([0.0, 0.002, 1.0, 0.002, 0.011]),
        np.array([0.0, 0.0, 0.3, 0.004]),
        rng.random(7) ** 4,
        rng.random(8) * 0.03,
        10 ** -rng.uniform(0, 40, 6),
        10 ** -rng.uniform(0.3, 4, 10),
    ]


def subsets(k):
    return (np.arange(1, 2**k)[:, None] >> np.arange(k) & 1).astype(bool)


def merged(p, members, method, dependence):
    """The merged p-value of each subset; one that is too small for the method is not rejected."""
    rows = np.where(members, p, np.nan)
    return np.nan_to_num(pm.merge(rows, method, axis=1, dependence=dependence), nan=1.0)


def closed(p, method, dependence=None, **options):
    expr = pl.col("p").pmerge.closed_test(method, dependence=dependence, **options)
    return pl.DataFrame({"p": p}, nan_to_null=True).select(expr).to_series()


@each(TESTS)
def test_closed_test_equals_enumeration(method, dependence):
    rows, expected = [], []
    for group, p in enumerate(families()):
        members = subsets(len(p))
        expected += list((merged(p, members, method, dependence)[:, None] * members).max(axis=0))
        rows += [(group, value) for value in p]
    frame = pl.DataFrame(rows, ["g", "p"], orient="row")
    result = frame.select(pl.col("p").pmerge.closed_test(method, dependence=dependence).over("g"))
    assert_close(result["p"], expected)


@each([*TESTS, (pm.Order(3), "arbitrary"), (pm.Order(2), "independent")])
def test_true_discoveries_equals_enumeration(method, dependence):
    rng = np.random.default_rng(5)
    for p in families()[2::5] + families()[5:6]:
        members = subsets(len(p))
        pvalues = merged(p, members, method, dependence)
        for alpha, chosen in [(0.05, np.full(len(p), True)), (0.15, rng.random(len(p)) < 0.6)]:
            expected = chosen.sum() - (members[pvalues >= alpha] & chosen).sum(1).max(initial=0)
            assert pm.true_discoveries(p, chosen, method, alpha, dependence=dependence) == expected


@each([test for test in TESTS if test[1] != "comonotonic"])
def test_pruning_loses_nothing_in_a_larger_family(method, dependence, monkeypatch):
    monkeypatch.setattr(search, "_BOXES_AT_ONCE", 150)
    monkeypatch.setattr(tails, "_VALUES_AT_ONCE", 3000)
    k = 45
    p = np.sort(10 ** -np.random.default_rng(3).uniform(1.2, 5, k))
    head, start = np.triu_indices(k)
    members = (np.arange(k) == head[:, None]) | (np.arange(k) > start[:, None])
    expected = (merged(p, members, method, dependence)[:, None] * members).max(axis=0)
    assert_close(closed(p, method, dependence), expected)


@pytest.mark.parametrize("method", ["cauchy", pm.Stouffer(), *map(pm.Mean, [-4, -1, 0, 0.02, 2])])
def test_thresholds_do_not_rise_with_k_as_the_search_assumes(method):
    k = np.unique(np.geomspace(3, 20_000, 60).astype(int))[:, None]
    alpha = [1e-100, 1e-6, 0.05, 0.49, 0.9]
    assert (
        pm.threshold(method, k + 1, alpha) <= pm.threshold(method, k, alpha) * (1 + 1e-11)
    ).all()


@pytest.mark.parametrize("r", [-20, -2, -1, -0.3, 0, 0.05, 0.3, 1, 5])
def test_a_one_never_lowers_an_improved_mean_as_the_search_assumes(r):
    rng = np.random.default_rng(2)
    p = 10 ** -(
        rng.random((3000, 40)) * rng.uniform(0, 6, (3000, 1)) + rng.uniform(0, 4, (3000, 1))
    )
    p[np.arange(40) >= rng.integers(3, 41, (3000, 1))] = np.nan
    method, with_one = pm.Mean(r, improved=True), np.column_stack([p, np.ones(3000)])
    assert (pm.merge(with_one, method, axis=1) >= pm.merge(p, method, axis=1) * (1 - 1e-12)).all()


@pytest.mark.parametrize("method", ["harmonic", "cauchy", "hommel", "grid_harmonic", "bonferroni"])
def test_far_tail_and_missing_values(method):
    # These are homogeneous in the tail, so a shift of the logarithms carries through.
    p = np.array([1e-13, np.nan, 4e-13, 2e-12, 3e-15])
    shifted = 1000 - np.log10(p)
    result = closed(shifted, method, scale="neg_log10")
    assert result.is_null().to_list() == [False, True, False, False, False]
    assert_close(10 ** (1000 - result.to_numpy()), closed(p, method))
    assert pm.true_discoveries(shifted, [True] * 5, method, 1e-300, scale="neg_log10") == 4


def test_the_two_hommels_differ():
    p = pl.read_csv(HEDENFALK)["p"]
    of_1988 = p.to_frame().select(pl.col("p").pmerge.adjust("hommel")).to_series()
    assert closed(p, "simes", "independent").equals(of_1988)
    assert (closed(p, "hommel") > of_1988).any()


def test_a_tie_with_alpha_is_no_discovery():
    assert pm.true_discoveries([0.025, 0.025], [True, False]) == 0
    assert closed([0.05], "harmonic").item() == 0.05


def test_one_p_value_of_one_warns_under_cauchy():
    with pytest.warns(pm.PValueOfOneWarning):
        assert closed([1e-9, 1.0], "cauchy").to_list() == [1, 1]


@pytest.mark.parametrize("call", ["adjust", "closed_test"])
@pytest.mark.parametrize("context", ["over", "agg"])
def test_python_does_not_run_once_for_each_group(call, context, monkeypatch):
    calls = []

    def count(module, name):
        original = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *args: calls.append(name) or original(*args))

    count(adjusting, "for_each_value")
    count(tails, "pool")
    rng = np.random.default_rng(0)
    frame = pl.DataFrame({"g": np.arange(60_000) % 20_000, "p": rng.random(60_000)})
    expr = getattr(pl.col("p").pmerge, call)("hommel" if call == "adjust" else "harmonic")
    _ = frame.select(expr.over("g")) if context == "over" else frame.group_by("g").agg(expr)
    assert 0 < len(calls) < 500


@pytest.mark.parametrize(
    ("method", "dependence", "message"),
    [
        (pm.GeneralizedMean(logit, expit), None, "not offered for GeneralizedMean"),
        (pm.OrderStatistics([0.5, 1]), None, "not offered for OrderStatistics"),
        (pm.Order(2), None, "order:2 cannot test one p-value"),
        (pm.Mean(-1, approximation="small_p"), "independent", "approximation"),
        (pm.Mean(-1, approximation="large_k"), "independent", "approximation"),
        (pm.Cauchy(cap=0.99), "independent", "approximation"),
        ("fisher", "arbitrary", "means dependence='independent'"),
    ],
)
def test_methods_without_a_guarantee_are_refused(method, dependence, message):
    with pytest.raises(ValueError, match=message):
        pl.col("p").pmerge.closed_test(method, dependence=dependence)


@pytest.mark.parametrize(("method", "limit"), [("harmonic", 20_000), ("grid_harmonic", 4_000)])
def test_size_limits(method, limit):
    p = np.linspace(0.001, 0.999, limit + 1)
    message = f"{method} takes up to {limit:,}"
    with pytest.raises(ValueError, match=message):
        closed(p, method)
    with pytest.raises(ValueError, match=message):
        pm.true_discoveries(p, p < 0.1, method)
    p[0] = np.nan
    assert closed(p, method).min() == 1


def test_simes_and_bonferroni_have_no_limit():
    p = np.append(1e-12, np.ones(29_999))
    assert_close(closed(p, "bonferroni")[0], 3e-8)
    assert_close(closed(p, "simes", "independent")[0], 3e-8)
    assert pm.true_discoveries(p, p > 0, "hommel") == 1


def test_a_pandas_mask_with_a_missing_value():
    mask = pytest.importorskip("pandas").Series([True, None, False], dtype="boolean")
    assert pm.true_discoveries(pl.Series([1e-5, None, 0.5]), mask) == 1


def test_masks():
    p = pl.Series([1e-5, None, 0.5])
    assert pm.true_discoveries(p, p < 0.01) == 1
    assert pm.true_discoveries(p, [False, True, True]) == 0
    assert pm.true_discoveries([], []) == 0
    for mask in ([0, 1, 2], [True], [None, True, True], ["a", "b", "c"], True):
        with pytest.raises(ValueError, match="selected must be"):
            pm.true_discoveries(p, mask)
