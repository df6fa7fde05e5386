"""The paper's five observations, on a smaller run."""

import numpy as np
import polars as pl
import pytest
from scipy.special import ndtr, ndtri

import polars_pmerge as pm
from polars_pmerge.analysis import simulate
from tests.support import assert_close

ALPHA, REPETITIONS = 0.01, 20_000
NOISE = 3 * np.sqrt(ALPHA / REPETITIONS)
ROBUST = ["harmonic", "cauchy", "simes"]
ASSUMED = ["independent", "comonotonic"]


@pytest.fixture(scope="module")
def rates():
    study = simulate(k=50, rho=[0, 0.3, 0.7, 1], repetitions=REPETITIONS)
    parts = study.partition_by("case", "method", "dependence", as_dict=True)
    return {key: part["rejection_rate"].to_numpy() for key, part in parts.items()}


def test_1_always_valid_thresholds_hold_their_size_and_four_have_power(rates):
    for method in [*ROBUST, "bonferroni", "negative_quartic", "geometric"]:
        assert rates["no_signal", method, "arbitrary"].max() < ALPHA + NOISE
    for method in [*ROBUST, "bonferroni"]:
        for case in ("needle", "sparse", "dense"):
            assert rates[case, method, "arbitrary"][0] > 0.45
    assert rates["needle", "geometric", "arbitrary"].max() < ALPHA


@pytest.mark.parametrize("assumed", ASSUMED)
def test_2_simes_holds_its_size_at_every_rho(rates, assumed):
    size = rates["no_signal", "simes", assumed]
    assert size.max() < ALPHA + NOISE
    assert size[[0, -1]].min() > ALPHA - NOISE


@pytest.mark.parametrize("assumed", ASSUMED)
def test_3_harmonic_and_cauchy_are_alike_and_can_exceed_alpha(rates, assumed):
    harmonic, cauchy = (rates["no_signal", m, assumed] for m in ("harmonic", "cauchy"))
    assert np.abs(harmonic - cauchy).max() < NOISE
    assert min(harmonic[2], cauchy[2]) > ALPHA + NOISE


def test_4_a_wrong_assumption_wrecks_the_others(rates):
    by_misspecification = [
        rates["no_signal", "geometric", "independent"],
        rates["no_signal", "bonferroni", "comonotonic"][::-1],
        rates["no_signal", "negative_quartic", "comonotonic"][::-1],
    ]
    for size in by_misspecification:
        assert abs(size[0] - ALPHA) < NOISE
        assert (np.diff(size) > 0).all()
        assert size[1] > 5 * ALPHA


@pytest.mark.parametrize("assumed", ASSUMED)
@pytest.mark.parametrize("method", ROBUST)
def test_5_harmonic_cauchy_and_simes_capture_every_signal(rates, method, assumed):
    for case in ("needle", "sparse", "dense"):
        power = rates[case, method, assumed]
        assert power[0] > 0.6
        assert power.min() > 0.3
        assert (power > rates[case, method, "arbitrary"]).all()


@pytest.mark.parametrize(
    ("case", "signals", "mu"), [("needle", 1, 4), ("sparse", 5, 3), ("dense", 50, 2)]
)
def test_power_of_bonferroni_equals_its_integral(rates, case, signals, mu):
    z, weights = np.polynomial.hermite_e.hermegauss(80)
    for at, rho in enumerate([0, 0.3, 0.7]):
        cut, spread = ndtri(ALPHA / 50) - rho * z, np.sqrt(1 - rho**2)
        none = ndtr(-(cut + mu) / spread) ** signals * ndtr(-cut / spread) ** (50 - signals)
        power = 1 - np.average(none, weights=weights)
        error = np.sqrt(power * (1 - power) / REPETITIONS)
        assert abs(rates[case, "bonferroni", "arbitrary"][at] - power) < 4 * error


def test_a_row_depends_on_the_seed_and_on_nothing_else_asked_for():
    options = {"cases": {"weak": (0.001, 2)}, "alpha": 0.2, "repetitions": 500}
    alone, done = simulate("simes", k=8, rho=0.5, **options), []
    more = simulate(["cauchy", "simes"], k=[4, 8], rho=[0, 0.5], progress=done.append, **options)
    assert more.filter(method="simes", k=8, rho=0.5).equals(alone)
    assert not simulate("simes", k=8, rho=0.5, seed=1, **options).equals(alone)
    assert done[-1] == 1
    rate = alone["rejection_rate"].to_numpy()
    assert rate[1] > 0.3
    assert_close(alone["standard_error"], np.sqrt(rate * (1 - rate) / 500))


def test_methods_with_fewer_thresholds_or_none():
    study = simulate(["grid_harmonic", pm.Order(9)], k=5, rho=0, cases="dense", repetitions=50)
    assert study.filter(method="grid_harmonic")["dependence"].to_list() == ["arbitrary"]
    assert study.filter(pl.col("rejection_rate").is_null())["method"].to_list() == ["order:9"] * 3


@pytest.mark.parametrize(
    "options",
    [
        {"rho": 1.5},
        {"rho": []},
        {"k": 10**9},
        {"repetitions": 0},
        {"seed": -1},
        {"cases": "loud"},
        {"cases": []},
        {"cases": {"a": (2, 1)}},
        {"cases": {"a": 3}},
    ],
    ids=str,
)
def test_bad_arguments_are_named(options):
    (name,) = options
    with pytest.raises(ValueError, match=rf"\b{name.removesuffix('s')}s?\b"):
        simulate(**options)


def test_effects_on_the_wrong_side_do_not_round_to_one():
    """One z-score of about 12 is outweighed by the others when their common factor is low."""
    study = simulate(pm.Stouffer(), k=100, rho=0.9, cases={"wrong": (0.01, -12)}, repetitions=4000)
    rate, error = (
        study.filter(dependence="independent").select("rejection_rate", "standard_error").row(0)
    )
    exact = ndtr((ndtri(0.01) / 10 - 0.12) / np.sqrt(0.81 + 0.19 / 100))
    assert abs(rate - exact) < 4 * error
