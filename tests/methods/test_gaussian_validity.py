"""The size of dependence="gaussian", by simulation under the most hostile correlations known."""

import math

import numpy as np
import pytest
from scipy.special import chdtrc, ndtr

import polars_pmerge as pm
from polars_pmerge.analysis import gaussian_pvalue
from tests.methods.joint_laws import rejections_by_luck

DRAWS = 60_000
ALPHAS = np.array([0.01, 0.05, 0.3])
_, MOST = rejections_by_luck(ALPHAS, DRAWS)


def equal(k, rho):
    return np.column_stack([np.full(k, math.sqrt(rho)), math.sqrt(1 - rho) * np.eye(k)])


def circle(k):
    angles = 2 * np.pi * np.arange(k) / k
    return np.column_stack([np.cos(angles), np.sin(angles)])


# Each is a matrix of loadings: a row for each test, and a column for each independent factor.
STRUCTURES = {
    **{f"{k} equal at {r}": equal(k, r) for k in (2, 10, 60) for r in (0.2, 0.4, 0.6, 0.8)},
    "independent": np.eye(20),
    "in lockstep": np.ones((5, 1)),
    "opposite": np.array([[1.0], [-1.0]]),
    "3 as negative as can be": np.eye(3) - 1 / 3,
    "20 as negative as can be": np.eye(20) - 1 / 20,
    "alternating signs": equal(20, 0.6) * np.resize([1, -1], 20)[:, None],
    "rank 2": circle(30),
    "rank 5": np.random.default_rng(0).normal(size=(50, 5)),
    "blocks of copies": np.repeat(equal(6, 0.5), [1, 1, 2, 4, 8, 16], axis=0),
}
SIDES = {"one-sided": ndtr, "two-sided": lambda z: 2 * ndtr(-np.abs(z))}


def z_scores(loadings):
    factors = np.random.default_rng(1).standard_normal((DRAWS, loadings.shape[1]))
    return factors @ (loadings / np.linalg.norm(loadings, axis=1, keepdims=True)).T


def rejections(p, weights=None, multiplier=1):
    merged = pm.merge(p, axis=1, dependence="gaussian", weights=weights)
    return (multiplier * merged[:, None] < ALPHAS).sum(axis=0)


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("structure", STRUCTURES)
def test_the_size_is_below_alpha_and_half_the_multiplier_would_not_do(structure, side):
    p = SIDES[side](z_scores(STRUCTURES[structure]))
    assert (rejections(p) < DRAWS * ALPHAS).all()
    if structure.endswith(("at 0.2", "at 0.4", "at 0.6")):
        assert (rejections(p, multiplier=0.5) > MOST).any()


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("structure", ["2 equal at 0.4", "10 equal at 0.6", "opposite", "rank 5"])
def test_with_very_unequal_weights(structure, side):
    p = SIDES[side](z_scores(STRUCTURES[structure]))
    ranks = np.arange(1.0, p.shape[1] + 1)
    for weights in (ranks**-2, 10**-ranks, np.where(ranks == 1, 1e6, 1)):
        assert (rejections(p, weights) < DRAWS * ALPHAS).all()


def test_chi_squared_tests_that_share_their_scores():
    z = z_scores(np.eye(8))
    p = np.column_stack([chdtrc(3, (z[:, start : start + 3] ** 2).sum(1)) for start in range(6)])
    assert (rejections(p) < DRAWS * ALPHAS).all()
    assert (rejections(p, multiplier=0.5) > MOST).any()


@pytest.mark.parametrize("two_sided", [False, True])
@pytest.mark.parametrize(("k", "rho"), [(2, 0.8), (10, 0.8), (100, 0.7)])
def test_the_size_at_a_genome_wide_level(k, rho, two_sided):
    alpha, loadings = 2.5e-6, equal(k, rho)
    threshold = pm.threshold("harmonic", k, alpha, dependence="gaussian")
    for factor, side in ((1, -1), (2, 1)):
        # K equal p-values have their own value as their harmonic mean.
        size = gaussian_pvalue([factor * threshold] * k, loadings @ loadings.T, two_sided=two_sided)
        assert side * (size["pvalue"].item() - alpha) > 4 * size["standard_error"].item()


def test_scores_that_are_normal_one_by_one_are_not_enough():
    """One p-value is small exactly when the other is a little less so."""
    u = np.random.default_rng(2).random(DRAWS)
    p = np.column_stack([u, np.where(u < 0.07, 0.07 - u, u)])
    assert rejections(p)[1] > MOST[1]
