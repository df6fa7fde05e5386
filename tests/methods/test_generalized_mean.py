import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl
import pytest
from scipy import integrate, stats
from scipy.special import expit, logit

import polars_pmerge as pm
from polars_pmerge.merging import Reading, pool, summarise
from polars_pmerge.methods.base import PAPER_DEPENDENCES
from polars_pmerge.methods.names import label
from polars_pmerge.numerics.groups import Groups
from tests.definitions import mp
from tests.methods import custom
from tests.methods.custom import COTANGENT, LOG, NORMAL, TEXTBOOK_CAUCHY, TEXTBOOK_NORMAL, power
from tests.support import assert_close

pytestmark = pytest.mark.filterwarnings("ignore::polars_pmerge.PValueOfOneWarning")

STATED_ERROR = 1e-4
QUARTIC, SQUARE_ROOT = power(-4), power(0.5)
# Each with the smallest level at which it is tried.
TWINS = [
    (LOG, pm.Mean(0), 1e-200),
    (QUARTIC, pm.Mean(-4), 1e-50),
    (power(-1), pm.Mean(-1), 1e-200),
    (power(-0.4), pm.Mean(-0.4), 1e-200),
    (SQUARE_ROOT, pm.Mean(0.5), 1e-200),
    (power(1), pm.Mean(1), 1e-200),
    (power(3), pm.Mean(3), 1e-80),
    (NORMAL, pm.Stouffer(), 1e-200),
    (COTANGENT, pm.Cauchy(), 1e-200),
    (TEXTBOOK_CAUCHY, pm.Cauchy(), 1e-4),
    (TEXTBOOK_NORMAL, pm.Stouffer(), 1e-4),
]
each_twin = pytest.mark.parametrize(
    ("method", "built_in", "smallest"), TWINS, ids=[label(twin[0]) for twin in TWINS]
)


def rows_at(built_in, k, levels, dependence):
    """Groups of unequal p-values whose merged p-values lie near the levels."""
    centre = pm.threshold(built_in, k, levels, dependence=dependence)
    return centre[:, None] ** np.linspace(0.995, 1.005, k)


@each_twin
def test_reproduces_the_built_in_under_arbitrary_dependence(method, built_in, smallest):
    levels = np.array([smallest, smallest**0.5, 0.001, 0.05, 0.45])
    k = np.array([[2], [3], [4], [5], [30], [300], [10**6 if smallest < 1e-4 else 7]])
    assert_close(pm.threshold(method, k, levels), pm.threshold(built_in, k, levels), 1e-8)
    for size in (2, 3, 5, 40):
        p = rows_at(built_in, size, levels, "arbitrary")
        for dependence in ("arbitrary", "comonotonic"):
            merged = (pm.merge(p, m, axis=1, dependence=dependence) for m in (method, built_in))
            assert_close(*merged, 1e-8)


def test_above_one_half():
    k, levels = np.array([[2], [3], [20]]), [0.6, 0.99]
    for method, built_in in ((NORMAL, pm.Stouffer()), (LOG, "geometric")):
        assert_close(pm.threshold(method, k, levels), pm.threshold(built_in, k, levels))
    # The built-in Cauchy threshold stays at its value for ½; the dual bound goes on rising.
    assert pm.threshold(COTANGENT, 5, 0.7) > 1.3 * pm.threshold("cauchy", 5, 0.7)


@each_twin
@pytest.mark.parametrize("k", [2, 3, 5, 50, 300])
def test_reproduces_the_built_in_under_independence(method, built_in, smallest, k):
    levels = np.array([smallest, smallest**0.25, 1e-5, 0.003, 0.05, 0.3, 0.5, 0.8, 0.99])
    p = rows_at(built_in, k, levels, "independent")
    merged = (pm.merge(p, m, axis=1, dependence="independent") for m in (method, built_in))
    assert_close(*merged, STATED_ERROR)
    at_threshold = np.outer(pm.threshold(method, k, levels, dependence="independent"), np.ones(k))
    for judge, error in ((built_in, STATED_ERROR), (method, 1e-7)):
        assert_close(pm.merge(at_threshold, judge, axis=1, dependence="independent"), levels, error)


@pytest.mark.parametrize("method", [LOG, SQUARE_ROOT, COTANGENT], ids=label)
def test_the_largest_size_under_independence(method):
    built_in = next(twin[1] for twin in TWINS if twin[0] is method)
    levels = np.array([1e-10, 0.05, 0.9])
    p = np.outer(pm.threshold(built_in, 20_000, levels, dependence="independent"), np.ones(20_000))
    assert_close(pm.merge(p, method, axis=1, dependence="independent"), levels, STATED_ERROR)
    with pytest.raises(pm.AccuracyError, match="K up to 20,000"):
        pm.threshold(method, [2, 20_001], 0.05, dependence="independent")


def test_laws_that_no_built_in_has():
    p = np.array([0.001, 0.02, 0.3])
    pearson = stats.gamma.cdf(-np.log1p(-p).sum(), 3)
    assert_close(pm.merge(p, custom.PEARSON, dependence="independent"), pearson, STATED_ERROR)

    def third(u):
        # The distribution function of a sum of two logistic variables.
        x = logit(p).sum() - logit(u)
        return math.exp(x) * (math.expm1(x) - x) / math.expm1(x) ** 2

    expected = integrate.quad(lambda v: third(expit(v)) * expit(v) * expit(-v), -60, 30)[0]
    assert_close(pm.merge(p, custom.LOGIT, dependence="independent"), expected, STATED_ERROR)


def test_two_pvalues_and_a_convex_phi():
    # Pairing p with α − p gives the largest mean at the ends, not at α/2.
    assert_close(pm.threshold(custom.PEARSON, 2, 0.36), 1 - math.sqrt(1 - 0.36))


@pytest.mark.parametrize("dependence", PAPER_DEPENDENCES)
def test_scaling_or_turning_phi_changes_nothing(dependence):
    other = pm.GeneralizedMean(lambda p: 7 - 2 * np.log10(p), lambda y: 10 ** ((7 - y) / 2))
    p = [1e-5, 0.2, 0.03, 0.9]
    assert_close(*(pm.merge(p, m, dependence=dependence) for m in (other, LOG)), 1e-6)


@pytest.mark.parametrize("dependence", PAPER_DEPENDENCES)
@each_twin
def test_zeros_and_ones_give_the_limit(method, built_in, smallest, dependence):
    p = [[0, 0.3, 0.4], [0, 0, 0], [0, 1, 0.2], [1, 1, 1], [1, 0.01, 0.02]]
    merged = (pm.merge(p, m, axis=1, dependence=dependence) for m in (method, built_in))
    assert_close(*merged, STATED_ERROR if dependence == "independent" else 1e-8)


def test_a_one_that_erases_the_signal_warns():
    with pytest.warns(pm.PValueOfOneWarning, match="infinite at 1"):
        assert pm.merge([1e-6, 1], TEXTBOOK_CAUCHY) == 1


@pytest.mark.parametrize("dependence", PAPER_DEPENDENCES)
@pytest.mark.parametrize(
    ("method", "p", "scale"),
    [
        (TEXTBOOK_CAUCHY, [1e-20, 0.5], "p"),
        (TEXTBOOK_CAUCHY, [2.0**-50, 0.5], "p"),
        (TEXTBOOK_NORMAL, [1e-14, 0.5], "p"),
        (QUARTIC, [1e-100, 0.5, 0.5], "p"),
        (power(4), [1e-100, 2e-100], "p"),
        (LOG, [5000, 0.3], "neg_log10"),
        (SQUARE_ROOT, [-800, -900], "log"),
    ],
    ids=str,
)
def test_lost_digits_are_an_error(method, p, scale, dependence):
    with pytest.raises(pm.AccuracyError, match="keep their digits only from"):
        pm.merge(p, method, dependence=dependence, scale=scale)
    merged = pl.col("p").pmerge.merge(method, dependence=dependence, scale=scale)
    with pytest.raises(pm.AccuracyError, match="keep their digits only from"):
        pl.DataFrame({"g": 0, "p": p}, strict=False).group_by("g").agg(merged)


@pytest.mark.parametrize("values", [[3, 1e-9], [20, 1e-12, 3e-11], [1e-9, 3e-9], [9, 2e-7]])
def test_a_logarithm_next_to_zero_keeps_its_distance_from_one(values):
    odds = mp.fprod(1 / mp.expm1(x * mp.log(10)) for x in values) ** (mp.mpf(1) / len(values))
    options = {"method": custom.LOGIT, "dependence": "comonotonic", "scale": "neg_log10"}
    expected = mp.log10(1 + 1 / odds)
    assert_close(pm.merge(values, **options), expected)
    reading = Reading("neg_log10")
    parts = reading.groups(np.array(values, float), np.array([1, len(values) - 1]))
    pooled = pool(custom.LOGIT, summarise(custom.LOGIT, parts), np.array([2]))
    assert_close(reading.write(pooled.statistic)[0], expected)


@pytest.mark.parametrize("distance", [1e-30, 1e-15, 5e-13])
def test_a_distance_from_one_that_no_float_holds_is_an_error(distance):
    with pytest.raises(pm.AccuracyError, match=f"is 1 - {distance:g}.* below 1e-12"):
        pm.merge([-distance, -100], NORMAL, scale="log")


def test_lost_digits_that_do_not_reach_the_result():
    assert_close(pm.merge([1e-100, 0.3], power(4)), pm.merge([1e-100, 0.3], pm.Mean(4)))
    assert pm.merge([0, 1e-100], QUARTIC) == 0
    assert pm.merge([5000], LOG, scale="neg_log10") == pytest.approx(5000, rel=1e-15)
    # Each term is finite, but their sum is not.
    p = np.linspace(1e-306, 2e-306, 1000)
    merged = (pm.merge(p, m, dependence="comonotonic") for m in (power(-1), "harmonic"))
    assert_close(*merged)


@pytest.mark.parametrize(("method", "alpha"), [(TEXTBOOK_CAUCHY, 1e-12), (QUARTIC, 1e-90)], ids=str)
@pytest.mark.parametrize("dependence", ["arbitrary", "independent"])
def test_a_threshold_out_of_reach_is_an_error(method, alpha, dependence):
    for k in (2, 10):
        with pytest.raises(pm.AccuracyError):
            pm.threshold(method, k, alpha, dependence=dependence)


def test_convolution_refuses_what_it_cannot_resolve():
    with pytest.raises(pm.AccuracyError, match=r"below .* resolves to a relative 0\.0001"):
        pm.merge([1e-150, 1e-150], LOG, dependence="independent")
    with pytest.raises(pm.AccuracyError, match="resolves"):
        pm.threshold(custom.KINKED, 2, 0.05, dependence="independent")


@pytest.mark.parametrize(
    ("phi", "inverse", "message"),
    [
        (lambda p: (p - 0.3) ** 2, np.sqrt, "strictly monotone"),
        (np.ones_like, np.ones_like, "strictly monotone"),
        (np.zeros_like, np.zeros_like, "strictly monotone"),
        (lambda p: np.minimum(p, 0.9), np.positive, "strictly monotone"),
        (lambda p: np.maximum(p - 0.1, 0), lambda y: y + 0.1, "strictly monotone"),
        (lambda p: np.where(p == 0, 0.5, p), np.positive, "strictly monotone"),
        (lambda p: np.round(p, 2), np.positive, "strictly monotone"),
        (lambda p: np.log(p - 0.2), np.exp, "finite between 0 and 1"),
        (lambda p: np.full_like(p, np.inf), np.exp, "finite between 0 and 1"),
        (np.log, np.exp2, "does not invert"),
        (np.exp, np.exp, "does not invert"),
        (np.log, lambda y: np.exp(y) * (1 + 1e-6), "does not invert"),
        (np.log, lambda y: np.minimum(np.exp(y), 0.9), "does not invert"),
        (math.log, math.exp, "phi must take a NumPy array"),
        (np.log, math.exp, "inverse must take a NumPy array"),
        (np.sum, np.exp, "same shape"),
        (lambda p: p + 0j, np.real, "real numbers"),
        ("log", np.exp, "phi must be a function"),
    ],
)
def test_bad_functions(phi, inverse, message):
    with pytest.raises(ValueError, match=message):
        pm.GeneralizedMean(phi, inverse)


def test_phi_cannot_change_the_users_values():
    method = pm.GeneralizedMean(lambda p: np.log(p, out=p), lambda y: np.exp(y, out=y))
    p = np.array([0.01, 0.2, 0.3])
    assert_close(pm.merge(p, method), pm.merge([0.01, 0.2, 0.3], "geometric"))
    assert p.tolist() == [0.01, 0.2, 0.3]


@pytest.mark.parametrize("dependence", ["arbitrary", "independent"])
def test_a_result_does_not_depend_on_its_batch_or_thread(dependence):
    rng = np.random.default_rng(0)
    groups = [(rng.random(k) ** 3).tolist() for k in (2, 3, 7, 7, 20, 3, 9, 2)]
    merged = pl.element().pmerge.merge(custom.LOGIT, dependence=dependence)
    together = pl.Series(groups).list.agg(merged)
    fresh = pm.GeneralizedMean(logit, expit)
    with ThreadPoolExecutor(4) as threads:
        alone = list(threads.map(lambda p: pm.merge(p, fresh, dependence=dependence), groups))
    assert_close(together, alone, 1e-11)


@pytest.mark.parametrize("method", [LOG, COTANGENT, SQUARE_ROOT], ids=label)
def test_parts_pool_into_the_whole(method):
    p = np.array([1e-30, 0.2, 0.7, 0.999, 0.03, 0, 0.4, 1, 0.3, 1, 0.01, 0.02])
    parts = summarise(method, Groups(p, np.array([2, 0, 1, 2, 2, 1, 2, 2])))
    whole = summarise(method, Groups(p, np.array([5, 3, 4])))
    assert_close(pool(method, parts, np.array([4, 2, 2])).statistic.plain, whole.statistic.plain)


def test_is_a_value():
    pm.threshold(LOG, 3, 0.05, dependence="independent")
    assert len(pickle.dumps(LOG)) < 500
    assert {pickle.loads(pickle.dumps(LOG)), pm.GeneralizedMean(np.log, np.exp)} == {LOG}
    assert repr(LOG) == "GeneralizedMean(log, exp)"
    with pytest.raises(AttributeError):
        LOG.phi = np.sqrt
    with pytest.raises(ValueError, match="weights are not supported"):
        pm.merge([0.1, 0.2], LOG, weights=[1, 2])
