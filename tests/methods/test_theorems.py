"""The paper's theorems, and SciPy where it does the same job."""

import numpy as np
import pytest
from scipy.stats import combine_pvalues

import polars_pmerge as pm
from tests.support import assert_close


def statistic(p, method):
    # For the means, Cauchy and Simes, the comonotonic p-value is the statistic.
    return pm.merge(p, method, dependence="comonotonic")


@pytest.mark.parametrize("k", [2, 3, 10, 200])
def test_simes_lies_between_harmonic_and_ell_times_harmonic(k):
    ranks = np.arange(1, k + 1)
    ell = (1 / ranks).sum()
    p = np.random.default_rng(k).random((k, 2000)) ** 3
    harmonic, simes = statistic(p, "harmonic"), statistic(p, "simes")
    assert (harmonic < simes).all()
    assert (simes < ell * harmonic).all()
    equal, ladder = np.full(k, 0.03), 0.001 * ranks
    assert_close(statistic(equal, "simes"), statistic(equal, "harmonic"), 1e-15)
    assert_close(statistic(ladder, "simes"), ell * statistic(ladder, "harmonic"), 1e-14)


def test_cauchy_and_harmonic_agree_as_the_smallest_pvalue_vanishes():
    smallest = np.array([1e-3, 1e-5, 1e-8, 1e-11])
    p = np.column_stack([smallest, np.tile([0.2, 0.5, 0.9], (4, 1))]).T
    gap = np.abs(statistic(p, "cauchy") / statistic(p, "harmonic") - 1)
    assert (gap > smallest).all()
    assert (gap < 20 * smallest).all()
    assert_close(pm.threshold("cauchy", 50, 1e-9), pm.threshold("harmonic", 50, 1e-9), 1e-13)


@pytest.mark.parametrize(
    ("method", "balanced"),
    [("cauchy", True), ("simes", True), ("harmonic", False), ("geometric", False)],
)
def test_only_cauchy_and_simes_have_equal_independent_and_comonotonic_thresholds(method, balanced):
    independent, comonotonic = (
        pm.threshold(method, [[2], [50]], [0.001, 0.05, 0.7], dependence=dependence)
        for dependence in ("independent", "comonotonic")
    )
    assert ((independent == comonotonic) == balanced).all()


@pytest.mark.parametrize("name", ["fisher", "tippett", "stouffer"])
@pytest.mark.parametrize("k", [2, 7, 300])
def test_scipy_agrees(name, k):
    p = np.random.default_rng(k).random((k, 50)) ** 1.5
    assert_close(pm.merge(p, name), combine_pvalues(p, name).pvalue, 1e-11)


def test_scipy_agrees_on_weighted_stouffer():
    p, weights = np.random.default_rng(0).random((2, 9))
    expected = combine_pvalues(p, "stouffer", weights).pvalue
    assert_close(pm.merge(p, "stouffer", weights=weights), expected, 1e-13)


def test_prices_have_their_closed_forms():
    k, alpha = np.array([1, 2, 50]), 0.05
    assert_close(pm.price("hommel", k, alpha), [1, 1.5, (1 / np.arange(1, 51)).sum()], 1e-14)
    assert_close(pm.price("tippett", k, alpha, dependence="comonotonic"), k, 1e-14)
    assert_close(pm.price("bonferroni", k, alpha), (1 - 0.95 ** (1 / k)) * k / alpha, 1e-12)
    assert_close(pm.size_ratio("bonferroni", k, alpha), alpha / (1 - (1 - alpha / k) ** k), 1e-12)
    assert_close(pm.size_ratio("cauchy", k, alpha), pm.price("cauchy", k, alpha), 1e-14)
