import math
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import polars as pl
import pytest

import polars_pmerge as pm
from polars_pmerge.methods.base import PAPER_DEPENDENCES
from tests.methods.custom import lower_half, simes_alphas, uneven
from tests.support import assert_close


def crossing(bounds):
    """P(p₍ᵢ₎ ≤ bᵢ for some i) for rising b, by Bolshev's recursion in exact fractions."""
    clear = [Fraction(1)]
    for n in range(1, len(bounds) + 1):
        # The largest i values stay clear of their bounds, and the rest lie below the next bound.
        fail = sum(math.comb(n, i) * bounds[-1 - i] ** (n - i) * clear[i] for i in range(n))
        clear.append(1 - fail)
    return 1 - clear[-1]


def by_definition(p, alphas):
    p, alphas = sorted(map(Fraction, p)), [Fraction(a) for a in alphas]
    statistic = min(value / a for value, a in zip(p, alphas, strict=True) if a)
    rising = [max(alphas[:i], default=0) for i in range(len(p) + 1)]
    steps = sum((rising[i] - rising[i - 1]) / i for i in range(1, len(p) + 1))
    return {
        "arbitrary": min(statistic * len(p) * steps, 1),
        "independent": crossing([min(statistic * a, 1) for a in rising[1:]]),
        "comonotonic": min(statistic * rising[-1], 1),
    }


def steep(k):
    return 10.0 ** np.linspace(-290, 0, k)


@pytest.mark.parametrize("alphas", [uneven, lower_half, steep])
@pytest.mark.parametrize("k", [2, 3, 7, 16])
@pytest.mark.parametrize("scale", [1, 0.02, 1e-15])
def test_matches_the_definition(alphas, k, scale):
    p = np.random.default_rng(k).random(k) * scale
    for dependence, expected in by_definition(p.tolist(), np.asarray(alphas(k)).tolist()).items():
        for method in (pm.OrderStatistics(alphas), pm.OrderStatistics(alphas(k))):
            assert_close(pm.merge(p, method, dependence=dependence), float(expected), 1e-11)


def test_far_tail_on_the_log_scale():
    alphas, exponents = [0, 0.3, 0.2, 0.9, 1], [5000, 4990, 4800, 1, 0]
    method = pm.OrderStatistics(alphas)
    for dependence, exact in by_definition([Fraction(1, 10**e) for e in exponents], alphas).items():
        expected = float(mpmath.log10(exact.denominator) - mpmath.log10(exact.numerator))
        merged = pm.merge(exponents, method, dependence=dependence, scale="neg_log10")
        assert_close(merged, expected, 1e-13)


def one_rank(rank_of):
    def alphas(k):
        return np.where(np.arange(1, k + 1) == rank_of(k), rank_of(k) / k, 0)

    return alphas


@pytest.mark.parametrize("dependence", PAPER_DEPENDENCES)
@pytest.mark.parametrize(
    ("alphas", "built_in"),
    [
        (simes_alphas, "simes"),
        (np.ones, "bonferroni"),
        (one_rank(lambda k: k), "maximum"),
        (one_rank(lambda k: (k + 1) // 2), pm.Order(quantile=0.5)),
    ],
)
def test_reproduces_the_built_in_methods(alphas, built_in, dependence):
    method, rng = pm.OrderStatistics(alphas), np.random.default_rng(1)
    sizes = np.array([*rng.integers(1, 40, 3000), 700, 3170])
    logs = np.log(rng.random(sizes.sum())) * np.repeat(rng.choice([1, 4, 9000], len(sizes)), sizes)
    frame = pl.DataFrame({"g": np.repeat(np.arange(len(sizes)), sizes), "p": logs})
    ours, theirs = (
        frame.group_by("g", maintain_order=True).agg(
            pl.col("p").pmerge.merge(m, dependence=dependence, scale="log")
        )["p"]
        for m in (method, built_in)
    )
    np.testing.assert_allclose(ours, theirs, rtol=1e-10, atol=1e-10)
    k, alpha = np.array([[1], [2], [9], [700]]), [1e-200, 5e-8, 0.05, 0.9]
    assert_close(*(pm.threshold(m, k, alpha, dependence=dependence) for m in (method, built_in)))


@pytest.mark.parametrize("dependence", PAPER_DEPENDENCES)
def test_one_pvalue_has_its_own_statistic_and_threshold(dependence):
    test = pl.col("p").pmerge.test(pm.OrderStatistics([0.25]), 0.05, dependence=dependence)
    verdict = pl.DataFrame({"p": [0.03]}).select(test).item()
    assert verdict == {"k": 1, "statistic": 0.12, "threshold": 0.2, "pvalue": 0.03, "reject": True}


@pytest.mark.parametrize("dependence", PAPER_DEPENDENCES)
def test_zeros_and_ones(dependence):
    rows = [[0, 0, 1], [0, 1, 1], [1, 1, 1]]
    merged = pm.merge(rows, pm.OrderStatistics([0, 0.5, 1]), axis=1, dependence=dependence)
    assert merged.tolist() == [0, 1, 1]


def test_a_sequence_is_for_one_size():
    method = pm.OrderStatistics([0.5, 1])
    frame = pl.DataFrame({"g": [1, 1, 1, 2], "p": [0.01, None, 0.5, None]})
    merged = frame.group_by("g", maintain_order=True).agg(pl.col("p").pmerge.merge(method))
    assert merged["p"].to_list() == [0.03, None]
    with pytest.raises(ValueError, match="is for K = 2, but got K = 3"):
        frame.select(pl.col("p").fill_null(0.2).head(3).pmerge.merge(method))
    with pytest.raises(ValueError, match="is for K = 2, but got K = 1"):
        pm.merge([0.1, None], method)
    with pytest.raises(ValueError, match="is for K = 2, but got K = 5"):
        pm.threshold(method, [2, 5], 0.05)


@pytest.mark.parametrize(
    ("alphas", "message"),
    [
        *((bad, "sequence of numbers") for bad in ([], 0.5, "12", None, [[1, 2]], [1, [2]])),
        *((bad, "sequence of numbers") for bad in (["1", "2"], [True, True], [1, None], {1, 2})),
        *(([1, bad], "finite and not negative") for bad in (-0.1, math.nan, math.inf, 1e-320)),
        ([0, 0], "a positive number"),
    ],
)
def test_bad_alphas(alphas, message):
    with pytest.raises(ValueError, match=message):
        pm.OrderStatistics(alphas)
    with pytest.raises(ValueError, match=rf"alphas\(2\).*{message}"):
        pm.merge([0.1, 0.2], pm.OrderStatistics(lambda _: alphas))


def test_a_function_must_return_k_numbers():
    with pytest.raises(ValueError, match=r"alphas\(3\) must return 3 numbers; got 2"):
        pm.merge([0.1, 0.2, 0.3], pm.OrderStatistics(lambda _: [1, 2]))


def test_limits_under_independence():
    simes = pm.OrderStatistics(simes_alphas)
    assert_close(pm.threshold(simes, 5000, 0.05, dependence="independent"), 0.05, 1e-10)
    with pytest.raises(pm.AccuracyError, match="K up to 5,000"):
        pm.threshold(simes, [3, 5001], 0.05, dependence="independent")
    with pytest.raises(pm.AccuracyError, match="too steeply"):
        pm.threshold(pm.OrderStatistics(steep), 5000, 0.05, dependence="independent")
    with pytest.raises(ValueError, match="K up to 100,000,000"):
        pm.threshold(simes, 10**12, 0.05)
    assert_close(pm.threshold(simes, 10**5, 0.05), pm.threshold("hommel", 10**5, 0.05))


def test_is_a_value():
    alphas = np.array([1.0, 2.0])
    method = pm.OrderStatistics(alphas)
    alphas[0] = 9
    same = [pm.OrderStatistics([1, Fraction(2)]), pickle.loads(pickle.dumps(method))]
    assert {method, *same} == {method}
    assert repr(method) == "OrderStatistics([1.0, 2.0])"
    assert repr(pm.OrderStatistics(simes_alphas)) == "OrderStatistics(simes_alphas)"
    assert len(repr(pm.OrderStatistics(range(1000)))) < 80
