"""The stable and normal limits against the paper's Table 1, evaluated with SciPy and mpmath."""

import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from polars_pmerge._errors import AccuracyError
from polars_pmerge.numerics import independent_mean, large_k


def table_1(r, k):
    """The law F_α, and C_α and b_K, as printed."""
    if r > 0:
        return stats.norm, math.sqrt(k * r**2 / (1 + 2 * r) / (1 + r) ** 2), k / (1 + r)
    a = -1 / r
    if a > 2:
        return stats.norm, math.sqrt(k * (a / (a - 2) - (a / (a - 1)) ** 2)), k * a / (a - 1)
    if a == 2:
        return stats.norm, math.sqrt(k * math.log(k)), 2 * k
    if a == 1:
        c = 2 / (k * math.pi)
        near = integrate.quad(lambda u: math.sin(math.exp(u)) / math.exp(u), math.log(c), 0)[0]
        far = integrate.quad(lambda y: y**-2, 1, np.inf, weight="sin", wvar=1, epsabs=1e-11)[0]
        return stats.levy_stable(1, 1), k * math.pi / 2, math.pi * k**2 / 2 * c * (near + far)
    scale = (k * math.gamma(1 - a) * math.cos(math.pi * a / 2)) ** (1 / a)
    return stats.levy_stable(a, 1), scale, k * a / (a - 1) if a > 1 else 0


def log_cdf(r, k, log_x):
    log_x = np.atleast_1d(np.asarray(log_x, float))
    return large_k.log_cdf(r, np.full(len(log_x), k), log_x)


def log_quantile(r, k, alpha):
    alpha = np.atleast_1d(alpha)
    return large_k.log_quantile(r, np.full(len(alpha), k), alpha)


@pytest.mark.parametrize("k", [2, 50, 10**6])
@pytest.mark.parametrize("r", [-10, -4, -1.2, -1, -0.9, -0.6, -0.5, -0.3, 0.5, 3])
def test_matches_table_1(r, k):
    law, scale, centre = table_1(r, k)
    log_x = log_quantile(r, k, [0.01, 0.05, 0.3, 0.6, 0.9])
    log_x = log_x[np.isfinite(log_x)]
    point = (k * np.exp(r * log_x) - centre) / scale
    assert log_x.size >= 2
    assert_allclose(
        np.exp(log_cdf(r, k, log_x)), law.cdf(point) if r > 0 else law.sf(point), rtol=1e-7
    )


def test_both_tails_match_the_levy_law():
    # At r = −2 the limit is Lévy's law, and P = erf(x·√(πK)/2).
    log_x = np.linspace(-700, 0, 20_001)
    point = np.exp(log_x) * math.sqrt(math.pi * 400) / 2
    expected = np.log(special.erf(point))
    expected[point > 1] = np.log1p(-special.erfc(point[point > 1]))
    assert_allclose(log_cdf(-2, 400, log_x), expected, rtol=1e-10)


def test_harmonic_tail_matches_landaus_integral():
    # SciPy's law returns 0 here. The ratio x^r − b_K/K + log(π/2) is Landau's variable.
    k = 50
    centre = table_1(-1, k)[2] / k - math.log(math.pi / 2)
    for log_x in (-5, -9, -20, -40, -50):
        q = mp.mpf(math.exp(-log_x) - centre)
        integral = mp.quad(
            lambda v, q=q: mp.exp(-v) * (v / q) ** (-v / q) * mp.sincpi(v / q), [0, 1, 60]
        )
        assert_allclose(np.exp(log_cdf(-1, k, log_x)), float(integral / q), rtol=1e-10)


@pytest.mark.parametrize("r", [-1000, -1.0001, -0.9999, -0.7, -0.5001])
def test_heavy_tail_matches_the_series(r):
    # Bergström's series in the tail, with each term from the Laplace exponent −K·Γ(1−α)·s^α.
    k = 7
    with mp.workdps(40):
        a = -1 / mp.mpf(r)
        for log_x in (-25, -40, -60, -11513):
            excess = k * mp.exp(mp.mpf(r) * log_x) - (k * a / (a - 1) if a > 1 else 0)
            y = k * mp.gamma(1 - a) * excess**-a
            tail = -sum((-y) ** n * mp.rgamma(1 - n * a) / mp.factorial(n) for n in range(1, 9))
            assert_allclose(log_cdf(r, k, log_x), float(mp.log(tail)), rtol=1e-11)


@pytest.mark.parametrize("r", [-1e12, -4, -1, -1 + 2e-7, -0.9])
def test_exact_law_tends_to_the_limit(r):
    k = np.full(5, 10**9)
    levels = np.array([1e-30, 1e-6, 0.05, 0.5, 0.9])
    exact = independent_mean.log_cdf(r, k, large_k.log_quantile(r, k, levels))
    assert_allclose(np.exp(exact), levels, rtol=2e-6)


@pytest.mark.parametrize(
    "r", [-1e100, -100, -1.001, -1, -0.999, -0.75, -0.5001, -0.5, -0.2, -1e-12, 1e-12]
)
def test_quantile_inverts_the_law(r):
    levels = np.array([1e-12, 2.5e-6, 0.05, 0.5] + [1e-300] * (abs(r) > 0.1))
    assert_allclose(np.exp(log_cdf(r, 5000, log_quantile(r, 5000, levels))), levels, rtol=1e-9)


@pytest.mark.parametrize("r", [-1000, -2, -1.00001, -1, -0.99999, -0.51, -0.5, -0.1, 1, 100])
def test_is_monotone_over_the_whole_range(r):
    log_x = np.r_[-np.inf, -1e300, -np.geomspace(1e5, 1e-9, 400), 0]
    for k in (1, 3, 10**7):
        found = log_cdf(r, k, log_x)
        assert (found <= 0).all()
        assert (found[1:] >= found[:-1] * (1 + 1e-9)).all()


def test_thresholds_stay_between_zero_and_one():
    assert log_quantile(1, 2, 1e-6) == -np.inf
    assert log_quantile(1, 1, 0.9999) == 0
    assert log_quantile(-4, 1, 0.99) == 0
    for r in (-0.4, -1):
        assert log_cdf(r, 1, np.zeros(1))[0] < math.log(0.99)
        assert log_quantile(r, 1, 0.99) == 0


def test_one_p_value_at_minus_a_half_is_a_point_mass():
    assert log_quantile(-0.5, 1, 0.05) == pytest.approx(math.log(0.25), rel=1e-15, abs=0)
    assert log_cdf(-0.5, 1, np.log([0.2, 0.25, 0.3])).tolist() == [-np.inf, 0, 0]


@pytest.mark.parametrize("r", [-4, -1, -0.5, 2])
def test_empty_input(r):
    assert log_cdf(r, 2, []).shape == log_quantile(r, 2, np.array([])).shape == (0,)


def test_refuses_a_power_within_rounding_of_harmonic():
    with pytest.raises(AccuracyError, match="away from"):
        log_cdf(-1 + 1e-12, 10, -1.0)
