"""Thresholds against the worst case that the rearrangement algorithm finds, using no formula."""

import numpy as np
import pytest
from scipy.special import ndtri

import polars_pmerge as pm
from polars_pmerge.methods.names import label
from tests.methods import custom
from tests.methods.joint_laws import rearranged


def rising(method):
    """The method's φ from its definition, turned to increase."""
    if isinstance(method, pm.GeneralizedMean):
        ends = method.phi(np.array([0.25, 0.75]))
        return lambda p: np.sign(ends[1] - ends[0]) * method.phi(p)
    if isinstance(method, pm.Mean):
        return np.log if method.r == 0 else lambda p: p**method.r / method.r
    return ndtri if method == pm.Stouffer() else lambda p: -1 / np.tan(np.pi * p)


def statistic(method, p):
    return pm.merge(p, method, axis=1, dependence="comonotonic")


def worst_statistics(method, k, alpha):
    """The statistic of the rows that together have chance alpha; every other is above alpha."""
    return statistic(method, rearranged(rising(method), k, alpha))


def size(statistics, alpha, threshold):
    return alpha * (statistics < threshold).mean() + max(threshold - alpha, 0)


SHARP = [
    *(pm.Mean(r) for r in (-4, -1, -0.4, 0, 0.3, 0.5, 1, 2.5, 12)),
    pm.Cauchy(),
    pm.Stouffer(),
    custom.LOGIT,
    custom.PEARSON,
    custom.TEXTBOOK_CAUCHY,
]


@pytest.mark.parametrize(("k", "alpha"), [(2, 0.05), (3, 0.4), (5, 0.05), (10, 0.01)])
@pytest.mark.parametrize("method", SHARP, ids=label)
def test_one_percent_more_is_crossed_at_the_rate_alpha(method, k, alpha):
    threshold = pm.threshold(method, k, alpha)
    statistics = worst_statistics(method, k, alpha)
    assert size(statistics, alpha, 1.01 * threshold) == alpha
    # Valid: the same law does not stay below the threshold itself.
    assert statistics.max() >= threshold * (1 - 1e-12)


@pytest.mark.parametrize("k", [2, 5, 10])
def test_bonferroni_and_the_maximum_are_sharp(k):
    alpha, grid = 0.05, np.arange(1, 4001) / 4000
    in_turn = alpha * (1 - (1 - grid[:, None] + np.arange(k) / k) % 1)
    for name, p in (("bonferroni", in_turn), ("maximum", np.outer(alpha * grid, np.ones(k)))):
        assert statistic(name, p).max() == pytest.approx(pm.threshold(name, k, alpha), rel=1e-9)


@pytest.mark.parametrize("alpha", [0.03, 0.05, 0.12, 0.7, 0.95])
@pytest.mark.parametrize(
    "method", [custom.S_SHAPED, custom.KINKED, custom.COTANGENT, pm.Stouffer()], ids=label
)
def test_any_shape_is_sharp_for_two_and_valid_for_more(method, alpha):
    worst = worst_statistics(method, 2, alpha).max()
    threshold = pm.threshold(method, 2, alpha)
    assert threshold * (1 - 1e-12) <= worst < 1.01 * threshold
    for k in (3, 6):
        assert pm.threshold(method, k, alpha) <= worst_statistics(method, k, alpha).max()


@pytest.mark.parametrize("method", [pm.Mean(-1), pm.Mean(0), pm.Cauchy()], ids=label)
def test_a_threshold_that_is_too_low_or_too_high_is_caught(method):
    k, alpha = 5, 0.05
    threshold = pm.threshold(method, k, alpha)
    statistics = worst_statistics(method, k, alpha)
    assert size(statistics, alpha, 1.01 * (0.98 * threshold)) < alpha
    assert statistics.max() < 1.01 * threshold
    assert statistics.max() < pm.threshold(method, k, alpha, dependence="independent")
