"""Thresholds under a known correlation matrix, and under the paper's mixture."""

import numpy as np
import polars as pl
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri
from scipy.stats import gamma

import polars_pmerge as pm
from polars_pmerge.analysis import (
    gaussian_pvalue,
    gaussian_threshold,
    ic_balance,
    mixture_threshold,
    price_table,
)
from tests.support import assert_close


def test_stouffer_under_a_general_matrix():
    matrix = (-0.6) ** np.abs(np.subtract.outer(range(6), range(6)))
    row = gaussian_threshold("stouffer", pl.DataFrame(matrix), 0.05).row(0, named=True)
    # The mean z-score is normal, with the mean of the matrix as its variance.
    exact = ndtr(ndtri(0.05) * np.sqrt(matrix.mean()))
    assert abs(row["threshold"] - exact) < 4 * row["standard_error"] < 0.01 * exact
    assert row["size_ratio"] is None


@pytest.mark.parametrize("two_sided", [False, True])
def test_opposite_z_scores(two_sided):
    row = gaussian_threshold("bonferroni", [[1, -1], [-1, 1]], 0.1, two_sided=two_sided)
    # One-sided they are p and 1 − p, the worst case; two-sided they are equal.
    exact = 2 if two_sided else 1
    for name in ("price", "size_ratio"):
        assert abs(row[name].item() - exact) < 4 * row[f"{name}_standard_error"].item() < 0.15


def test_standard_errors_match_the_scatter_between_seeds():
    runs = pl.concat(
        gaussian_threshold("simes", np.eye(3), 0.1, repetitions=4000, seed=seed)
        for seed in range(100)
    )
    for name, error in [
        ("threshold", "standard_error"),
        ("size_ratio", "size_ratio_standard_error"),
    ]:
        assert_close(runs[error].mean(), runs[name].std(), rel=0.2)
    assert_close(runs["price"].mean(), 1 + 1 / 2 + 1 / 3, rel=0.02)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([1, 0.5], "square"),
        (np.ones((2, 3)), "square"),
        ([[1, np.nan], [np.nan, 1]], "finite"),
        ([[2, 0], [0, 2]], r"diagonal must be 1, but entry \[0, 0\] is 2"),
        ([[1, 1.2], [1.2, 1]], r"lie in \[-1, 1\]"),
        ([[1, 0.2], [0.3, 1]], "symmetric"),
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "semi-definite.*-0.8"),
    ],
)
def test_not_a_correlation_matrix(matrix, message):
    with pytest.raises(ValueError, match=f"not a correlation matrix.*{message}"):
        gaussian_threshold("harmonic", matrix, 0.05)


def linkage(variants=120, people=60):
    """From fewer people than variants, so singular. A few neighbours are identical."""
    rng = np.random.default_rng(0)
    switches = rng.random((2, variants, people)) < 0.03
    switches[:, 0] = rng.random((2, people)) < 0.5
    return np.corrcoef((switches.cumsum(axis=1) % 2).sum(axis=0))


WRITTEN = {
    "3 decimals": lambda r: r.round(3),
    "4 decimals": lambda r: r.round(4),
    "5 decimals": lambda r: r.round(5),
    "4 decimals, in single precision": lambda r: r.round(4).astype(np.float32),
    "4 digits": lambda r: np.char.mod("%.4g", r).astype(float),
}


@pytest.mark.parametrize("written", WRITTEN.values(), ids=list(WRITTEN))
def test_a_rounded_ld_matrix_gives_the_answer_of_the_exact_one(written):
    exact, rounded = (
        gaussian_pvalue([1e-8] * 120, matrix, two_sided=True).row(0, named=True)
        for matrix in (linkage(), written(linkage()))
    )
    assert np.linalg.eigvalsh(written(linkage()))[0] < -2e-5
    assert abs(rounded["pvalue"] - exact["pvalue"]) < 5 * exact["standard_error"]


@pytest.mark.parametrize(
    "spoiled",
    [
        lambda r: r.round(1),
        lambda r: np.where(abs(r) < 0.05, 0, r).round(4),
        lambda r: abs(r).round(4),
    ],
    ids=["1 decimal", "small entries dropped", "signs dropped"],
)
def test_what_rounding_does_not_explain_is_refused_with_advice(spoiled):
    with pytest.raises(ValueError, match=r"rounding does not explain.*3 decimals or more"):
        gaussian_threshold("harmonic", spoiled(linkage()), 0.05)


def test_a_singular_matrix_in_single_precision_is_one():
    matrix = np.corrcoef(np.random.default_rng(0).normal(size=(100, 5))).astype(np.float32)
    assert gaussian_threshold("harmonic", matrix, 0.05, repetitions=2000)["price"].item() > 1


def test_what_a_simulation_cannot_give_is_refused():
    with pytest.raises(ValueError, match="repetitions=400000000 or more"):
        gaussian_threshold("fisher", np.eye(20), 5e-8)
    with pytest.raises(ValueError, match="100 repetitions cannot resolve"):
        gaussian_threshold("harmonic", np.eye(2), 5e-8, repetitions=100)
    with pytest.raises(ValueError, match="order:3 needs more"):
        gaussian_threshold("order:3", np.eye(2), 0.05)


@pytest.mark.parametrize("alpha", [1e-30, 0.05])
@pytest.mark.parametrize("weight", [0, 1e-3, 0.6, 1])
@pytest.mark.parametrize(
    ("method", "independent"),
    [
        ("bonferroni", lambda x: -np.expm1(10 * np.log1p(-x))),
        ("fisher", lambda x: gamma.sf(-10 * np.log(x), 10)),
        ("maximum", lambda x: x**10),
    ],
)
def test_mixture_against_its_definition(method, independent, weight, alpha):
    def size(x):
        return weight * independent(x) + (1 - weight) * x

    exact = np.exp(brentq(lambda t: size(np.exp(t)) / alpha - 1, -200, -1e-9, xtol=1e-14))
    row = mixture_threshold(method, 10, alpha, weight).row(0, named=True)
    safe = alpha / {"bonferroni": 10, "maximum": 1}.get(
        method, pm.price("fisher", 10, alpha, dependence="comonotonic")
    )
    assert_close([row["threshold"], row["price"]], [exact, exact / safe])
    assert_close(row["size_ratio"], alpha / size(safe))
    assert row["standard_error"] == 0


@pytest.mark.parametrize("method", ["simes", "cauchy"])
def test_a_balanced_method_ignores_the_weight(method):
    table = mixture_threshold(method, [1, 50], 0.01, [0, 0.3, 1])
    assert_close(table["threshold"], [0.01] * 6)


@pytest.mark.parametrize("method", ["harmonic", "order:3"])
def test_mixture_has_the_size_alpha(method):
    rng = np.random.default_rng(1)
    p = np.where(rng.random((100_000, 1)) < 0.3, rng.random((100_000, 8)), rng.random((100_000, 1)))
    cutoff = mixture_threshold(method, 8, 0.2, 0.3)["threshold"].item()
    statistic = 8 / (1 / p).sum(axis=1) if method == "harmonic" else np.sort(p)[:, 2] * 8 / 3
    assert abs((statistic < cutoff).mean() - 0.2) < 0.005


def test_mixture_bad_weight_and_too_few_p_values():
    with pytest.raises(ValueError, match="weight must be from 0 to 1"):
        mixture_threshold("simes", 5, 0.05, 1.1)
    assert mixture_threshold("order:3", 2, 0.05, 0.5)["threshold"].item() is None


APPROXIMATE = [
    pm.Mean(-1, approximation="small_p"),
    pm.Mean(-1, approximation="large_k"),
    pm.AtLeast(1, pm.Mean(-1, approximation="small_p")),
]


@pytest.mark.parametrize("method", APPROXIMATE, ids=["small_p", "large_k", "at_least"])
def test_an_approximation_is_not_taken_for_the_law(method):
    def size(x):
        """P(2/(1/p + 1/q) ≤ x) for two independent uniforms, integrated by hand."""
        return x + x**2 / 2 * np.log(2 / x - 1)

    threshold = mixture_threshold(method, 2, 0.05, [0.5, 1])["threshold"].to_numpy()
    assert_close([(size(threshold[0]) + threshold[0]) / 2, size(threshold[1])], [0.05, 0.05])
    assert_close(size(ic_balance(method, 2, 0.05)["threshold_independent"].item()), 0.05)
    assert_close(price_table(method, 2, 0.05)["size_ratio_independent"], [0.05 / size(0.025)])
    assert_close(pm.size_ratio(method, 2, 0.05), 0.05 / size(0.025))


@pytest.mark.parametrize("method", ["cauchy:0.5", pm.AtLeast(2, "cauchy:0.5")], ids=["alone", "in"])
def test_a_capped_cauchy_is_not_taken_for_the_plain_one(method):
    for call in (
        lambda: mixture_threshold(method, 50, 0.05, 1),
        lambda: mixture_threshold(method, 50, 0.6, 0),
        lambda: ic_balance(method, 50, 0.05),
    ):
        with pytest.raises(pm.AccuracyError, match="leave out the cap"):
            call()
    row = price_table(method, 50, 0.05).row(0, named=True)
    assert row["size_ratio_independent"] is None
    assert np.isnan(pm.size_ratio(method, 50, 0.05))
    # In lockstep the statistic is min(p, cap), whose law below the cap is that of p.
    assert_close(row["size_ratio_comonotonic"], 0.05 / row["threshold_arbitrary"])
    assert_close(mixture_threshold(method, 50, 0.05, 0)["threshold"], [0.05])
