"""Interpolation, caching and error control, on which the exact law's accuracy rests."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose

from polars_pmerge._errors import AccuracyError
from polars_pmerge.numerics import independent_mean
from polars_pmerge.numerics.independent_mean import panels, quadrature


def one_at_a_time(r, k, log_x):
    return [independent_mean.log_cdf(r, k[i : i + 1], log_x[i : i + 1])[0] for i in range(len(k))]


def recording_cache(function):
    calls = []

    def direct(_, x):
        calls.append(len(x))
        return function(x)

    return panels.PanelCache(direct, np.asarray, np.asarray), calls


@pytest.mark.parametrize("r", [-1, -0.3, 0.5, 3, 30])
def test_a_result_depends_on_neither_batch_nor_thread(r):
    rng = np.random.default_rng(1)
    k, log_x = rng.choice([2, 3, 11], 40_000), -np.exp(rng.uniform(-4, 3, 40_000))
    with ThreadPoolExecutor(4) as pool:
        parts = pool.map(independent_mean.log_cdf, [r] * 20, np.split(k, 20), np.split(log_x, 20))
    found = np.concatenate(list(parts))
    assert_allclose(found[::500], one_at_a_time(r, k[::500], log_x[::500]), rtol=1e-11)
    assert_allclose(found, independent_mean.log_cdf(r, k, log_x), rtol=2e-11)


@pytest.mark.parametrize("kink", [0.3, 0.5 - 5e-4, 0.5 + 5e-4])
def test_interpolation_sees_a_kink_even_at_the_edge_of_a_panel(kink):
    def function(x):
        return -np.exp(x + np.abs(x - kink))

    cache, calls = recording_cache(function)
    x = np.linspace(0, 1, 50_001)
    assert_allclose(cache(np.full(len(x), 2), x), function(x), rtol=1e-11)
    assert sum(calls) < 1000


def test_ties_are_computed_once():
    cache, calls = recording_cache(lambda x: -np.abs(x))
    assert (cache(np.full(1000, 2), np.full(1000, 100.0)) == -100).all()
    assert sum(calls) == 1


def test_the_cache_is_bounded(monkeypatch):
    monkeypatch.setattr(panels, "_MAX_PANELS", 100)
    cache, _ = recording_cache(lambda x: -np.exp(x))
    x = np.linspace(0.1, 0.4, 2000)
    for first in range(0, 1000, 50):
        assert_allclose(cache(first + np.arange(2000) % 50, x), -np.exp(x), rtol=1e-13)
        assert len(cache._keys) <= 151
        assert cache._coefficients.shape[1] <= 150


@pytest.mark.parametrize(("r", "k", "log_x"), [(4.115, 9, -0.205837), (100, 11, -0.00788624)])
def test_a_zero_of_the_transform_does_not_end_the_contour(monkeypatch, r, k, log_x):
    # Some of these strides end on a zero. By Cauchy's theorem none may change the integral.
    found = []
    for stride in np.linspace(1, 2.9, 39):
        monkeypatch.setattr(quadrature, "_FIRST_STRIDE", stride)
        found += one_at_a_time(r, np.array([k]), np.array([log_x]))
    assert np.ptp(found) < 1e-11 * abs(found[0])


def test_quadrature_refines_a_peak_and_gives_up_on_a_singularity():
    def f(rows, x):
        return np.where(rows == 0, 1 / (1e-4 + x**2), 1 / np.abs(x - 0.3))

    found = quadrature.integrate(
        f, np.arange(2), -np.ones(2), np.ones(2), np.full(2, 1e-14), np.zeros(2)
    )
    assert found.value[0].real == pytest.approx(200 * math.atan(100), rel=1e-11, abs=0)
    assert np.isnan(found.value[1])


@pytest.mark.parametrize("r", [-1, -0.3, 2])
def test_an_unconverged_integral_is_an_error(monkeypatch, r):
    monkeypatch.setattr(quadrature, "_PESSIMISM", 0.0)
    monkeypatch.setattr(quadrature, "_MAX_HALVINGS", 2)
    with pytest.raises(AccuracyError, match="documented accuracy for K = 7"):
        independent_mean.log_cdf(r, np.array([7]), np.array([-0.3]))
    with pytest.raises(AccuracyError, match=r"alpha = 0\.5"):
        independent_mean.log_quantile(r, np.array([7]), np.array([0.5]))
