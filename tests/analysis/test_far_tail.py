"""A known correlation in the far tail: against exact laws, and the honesty of the errors."""

import numpy as np
import polars as pl
import pytest
from scipy.special import ndtr, ndtri
from scipy.stats import norm

import polars_pmerge as pm
from polars_pmerge.analysis import gaussian_pvalue, gaussian_threshold
from tests.support import LN_10, assert_close

WELL_AIMED = ["harmonic", "cauchy", "simes", "bonferroni"]


def common_factor(k, correlation):
    return np.where(np.eye(k), 1.0, correlation)


def smallest_p_law(x, k, correlation, two_sided):
    """P(min p ≤ x) for a common factor: given the factor, the tests are independent."""
    factor, step = np.linspace(-12, 12, 4801, retstep=True)
    cut, mean = ndtri(x / (1 + two_sided)), np.sqrt(correlation) * factor
    one = sum(ndtr((cut - s * mean) / np.sqrt(1 - correlation)) for s in (1, -1)[: 1 + two_sided])
    return step * norm.pdf(factor) @ -np.expm1(k * np.log1p(-np.minimum(one, 1 - 1e-16)))


def assert_within_error(row, exact, column="pvalue", error="standard_error"):
    assert abs(row[column].item() - exact) <= 4 * row[error].item() < 4 * 0.03 * exact


def assert_honest(estimates, errors, exact):
    """Over 100 seeds or more, the misses in units of the reported error are standard normal."""
    misses = ((estimates - exact) / errors).to_numpy()
    assert abs(misses.mean()) < 0.35
    assert 0.78 < misses.std() < 1.22


@pytest.mark.parametrize("smallest", [1e-3, 1e-200])
@pytest.mark.parametrize("method", WELL_AIMED)
def test_the_identity_is_independence(method, smallest):
    p = [smallest, *np.linspace(0.1, 0.9, 9)]
    exact = pm.merge(p, method, dependence="independent")
    assert_within_error(gaussian_pvalue(p, np.eye(10), method, two_sided=True), exact)


@pytest.mark.parametrize(
    "method",
    [
        *WELL_AIMED,
        *["fisher", "stouffer", "order:2", "cauchy:0.9", "grid_harmonic", "improved_mean:-1"],
        # Its statistic is below the smallest p-value.
        pytest.param(pm.OrderStatistics([10, 20, 30, 40]), id="large alphas"),
    ],
)
def test_in_lockstep_the_common_pvalue_is_the_answer(method):
    assert_within_error(gaussian_pvalue([1e-30] * 4, np.ones((4, 4)), method), 1e-30)


@pytest.mark.parametrize(("two_sided", "exact"), [(False, 2e-9), (True, 1e-9)])
def test_opposite_z_scores(two_sided, exact):
    row = gaussian_pvalue([1e-9, 0.5], [[1, -1], [-1, 1]], "bonferroni", two_sided=two_sided)
    assert_within_error(row, exact)


@pytest.mark.parametrize("method", [*WELL_AIMED, "fisher"])
def test_against_plain_draws_from_a_general_matrix(method):
    matrix = (-0.8) ** np.abs(np.subtract.outer(range(6), range(6)))
    z = np.random.default_rng(0).multivariate_normal(np.zeros(6), matrix, 100_000)
    function = pm.Mean(0) if method == "fisher" else method
    p = [0.02, 0.03, 0.1, 0.2, 0.6, 0.9]
    null = pm.merge(2 * ndtr(-np.abs(z)), function, dependence="comonotonic", axis=1)
    share = (null <= pm.merge(p, function, dependence="comonotonic")).mean()
    row = gaussian_pvalue(p, matrix, method, two_sided=True)
    error = np.hypot(row["standard_error"].item(), np.sqrt(share / len(z)))
    assert abs(row["pvalue"].item() - share) < 4 * error < 0.1 * share


@pytest.mark.parametrize(
    ("method", "correlation", "two_sided", "x", "exact"),
    [
        ("bonferroni", 0.8, True, 1e-10, smallest_p_law(1e-10, 8, 0.8, True)),
        ("bonferroni", 0.5, False, 0.01, smallest_p_law(0.01, 8, 0.5, False)),
        ("cauchy", 0, True, 1e-10, 1e-10),
        ("simes", 0, False, 1e-6, 1e-6),
        ("harmonic", 1, True, 1e-10, 1e-10),
        # The mean z-score is normal. This one is near the largest error that is accepted.
        ("stouffer", 0.8, False, 1e-5, ndtr(ndtri(1e-5) / np.sqrt(0.8 + 0.2 / 8))),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_error_of_a_pvalue_is_honest(method, correlation, two_sided, x, exact):
    matrix = common_factor(8, correlation)
    runs = pl.concat(
        gaussian_pvalue([x] * 8, matrix, method, two_sided=two_sided, repetitions=2000, seed=seed)
        for seed in range(100)
    )
    assert_honest(runs["pvalue"], runs["standard_error"], exact)


@pytest.mark.parametrize(("method", "correlation"), [("bonferroni", 0.9), ("simes", 0)])
def test_the_errors_of_a_threshold_are_honest(method, correlation):
    def size(x):
        return x if method == "simes" else smallest_p_law(x, 8, correlation, True)

    exact, matrix = 1e-10, common_factor(8, correlation)
    runs = pl.concat(
        gaussian_threshold(method, matrix, size(exact), two_sided=True, repetitions=16_000, seed=s)
        for s in range(100)
    )
    assert_honest(runs["threshold"], runs["standard_error"], exact)
    ratio = size(exact) / size(runs["threshold_arbitrary"][0])
    assert_honest(runs["size_ratio"], runs["size_ratio_standard_error"], ratio)


@pytest.mark.parametrize("alpha", [0.01, 2.5e-6, 1e-300])
@pytest.mark.parametrize("method", WELL_AIMED)
def test_thresholds_at_any_level(method, alpha):
    exact = pm.threshold(method, 10, alpha, dependence="independent")
    assert_within_error(gaussian_threshold(method, np.eye(10), alpha), exact, "threshold")


@pytest.mark.parametrize(("method", "p"), [("simes", 0.05), ("cauchy", 1e-10)])
def test_the_error_is_within_3_percent_at_500_tests(method, p):
    assert_within_error(gaussian_pvalue([p] * 500, np.eye(500), method), p)


def test_fisher_falls_back_on_plain_draws():
    exact = pm.threshold("fisher", 20, 5e-4)
    assert_within_error(gaussian_threshold("fisher", np.eye(20), 5e-4), exact, "threshold")


def test_beyond_the_range_of_a_float():
    # The two tests are the same, and the third is independent of them.
    matrix = [[1, 1, 0], [1, 1, 0], [0, 0, 1]]
    row = gaussian_pvalue([5000, 5000, 1], matrix, "bonferroni", scale="neg_log10")
    miss = row["pvalue"].item() - (5000 - np.log10(2))
    assert abs(miss) < 4 * row["standard_error"].item() < 4 * 0.03 / LN_10


def test_the_scales_agree():
    p = np.array([1e-8, 0.2, 0.5])
    plain, logs, minus = (
        gaussian_pvalue(values, common_factor(3, 0.5), scale=scale).row(0)[2:]
        for scale, values in {"p": p, "log": np.log(p), "neg_log10": -np.log10(p)}.items()
    )
    assert_close(logs, [np.log(plain[0]), plain[1] / plain[0]])
    assert_close(minus, [-logs[0] / LN_10, logs[1] / LN_10])


def test_a_missing_pvalue_takes_its_row_and_column_along():
    matrix = [[1, 0, 1], [0, 1, 0], [1, 0, 1]]
    row = gaussian_pvalue([1e-9, None, 1e-9], matrix, "bonferroni")
    assert row["k"].item() == 2
    assert_within_error(row, 1e-9)


@pytest.mark.parametrize(
    ("values", "method", "expected"),
    [
        ([0.03, None], "harmonic", (1, 0.03, 0)),
        ([0, 0.5], "harmonic", (2, 0, 0)),
        ([1, 1], "bonferroni", (2, 1, 0)),
        ([None, None], "harmonic", (0, None, None)),
        ([0.1, 0.2], "order:3", (2, None, None)),
    ],
)
def test_what_needs_no_simulation(values, method, expected):
    assert gaussian_pvalue(values, np.eye(2), method).row(0)[1:] == expected


def test_a_pvalue_of_one_erases_cauchy_with_a_warning():
    with pytest.warns(pm.PValueOfOneWarning):
        assert gaussian_pvalue([1e-9, 1], np.eye(2), "cauchy").row(0)[2:] == (1, 0)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"values": [1e-4] * 20, "method": "fisher"}, pm.AccuracyError, "cannot resolve"),
        ({"repetitions": 50}, pm.AccuracyError, "50 repetitions cannot resolve"),
        ({"values": [0.1] * 3}, ValueError, "3 p-values, but a matrix for 20"),
        ({"values": [2.5] * 20}, pm.InvalidPValueError, "outside"),
        ({"method": pm.AtLeast(2)}, ValueError, "must allow for real effects"),
        ({"method": pm.AtLeast(1, pm.AtLeast(2))}, ValueError, "must allow for real effects"),
        ({"two_sided": "yes"}, ValueError, "two_sided must be True or False"),
    ],
)
def test_refusals(arguments, error, message):
    with pytest.raises(error, match=message):
        gaussian_pvalue(**{"values": [0.1] * 20, "correlation": np.eye(20), **arguments})


@pytest.mark.parametrize(("r", "smallest"), [(-0.9, 1e-30), (-0.9, 1e-290), (-0.99, 1e-290)])
def test_a_pvalue_that_rounds_to_one_erases_no_draw(r, smallest):
    """Beside a tiny p, its opposite is within 1e-16 of 1, yet too far from 1 to cancel it."""
    matrix = [[1, r, 0], [r, 1, 0], [0, 0, 1]]
    exact = 3 * smallest
    assert_within_error(gaussian_pvalue([0.5, 0.5, smallest], matrix, "cauchy"), exact)
    row = gaussian_threshold("cauchy", matrix, exact)
    assert_within_error(row, exact, "threshold")


def test_exact_opposites_cancel_under_cauchy():
    """Only the third test is left, and its term is a third of the mean."""
    row = gaussian_pvalue([0.5, 0.5, 1e-30], [[1, -1, 0], [-1, 1, 0], [0, 0, 1]], "cauchy")
    assert_within_error(row, 1e-30)
