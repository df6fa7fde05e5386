"""The harmonic mean under an unknown normal correlation: its values, and where it is offered."""

import math

import numpy as np
import polars as pl
import pytest
from scipy.special import ndtri

import polars_pmerge as pm
from polars_pmerge import analysis
from polars_pmerge.merging import Merger, Summary
from polars_pmerge.methods.names import NAMES, label
from polars_pmerge.numerics import Probability, gaussian_harmonic
from tests.methods import gaussian_bound
from tests.methods.listed import METHODS
from tests.support import DATA, LN_10, assert_close

GAUSSIAN = {"dependence": "gaussian"}
TABLE = pl.read_csv(DATA / "gaussian_thresholds.csv")
# Most of these lie between the sizes for which the package solves the bound.
SIZES = [2, 3, 5, 12, 14, 37, 1234, 10**6 + 1, 10**9]


def merged(k, log_h):
    """The p-value of K p-values with this harmonic mean, without writing them out."""
    k, log_h = np.broadcast_arrays(k, np.atleast_1d(log_h))
    return Merger.of("harmonic", "gaussian").pvalue(Summary(k, Probability.from_log(log_h)))


def log_jump(k):
    """The log H from which the p-value is 1: that of the arbitrary threshold, scaled to α = 1."""
    return np.log(2 * pm.threshold("harmonic", k, 0.5))


def assert_same_probabilities(logs, expected_logs, rel=1e-9):
    assert_close(np.exp(logs - expected_logs), np.ones(len(logs)), rel)


def test_thresholds_match_the_table():
    k, log_alpha = TABLE["k"].to_numpy(), -TABLE["neg_log10_alpha"].to_numpy() * LN_10
    assert_close(gaussian_harmonic.threshold_multiplier(k, log_alpha), TABLE["multiplier"], 1e-10)
    rows = TABLE.filter(pl.col("neg_log10_alpha") <= 300)
    alpha = 10 ** -rows["neg_log10_alpha"].to_numpy()
    thresholds = pm.threshold("harmonic", rows["k"], alpha, **GAUSSIAN)
    assert_close(thresholds, alpha / rows["multiplier"].to_numpy(), 1e-10)


def test_pvalues_match_the_table():
    for k, neg_log10_alpha, neg_log10_threshold, _ in TABLE.iter_rows():
        log_alpha = np.array([-neg_log10_alpha * LN_10])
        assert_same_probabilities(merged(k, -neg_log10_threshold * LN_10).log, log_alpha, 1e-10)
        if k <= 10_000:
            ours = pm.merge([neg_log10_threshold] * k, scale="neg_log10", **GAUSSIAN)
            assert_same_probabilities(np.array([-ours * LN_10]), log_alpha, 1e-10)


@pytest.mark.parametrize("k", SIZES)
def test_pvalues_match_the_max_min_itself(k):
    log_h = log_jump(k) - np.array([0.01, 0.7, 11, 400, 5000 * LN_10])
    expected = [gaussian_bound.log_pvalue(k, one) for one in log_h]
    assert_same_probabilities(merged(k, log_h).log, np.array(expected))


@pytest.mark.parametrize("k", [2, 1234, 10**9])
def test_far_out_the_logarithm_keeps_its_digits(k):
    log_h = -np.array([1e6, 1e8, 1e11])
    assert_close(merged(k, log_h).log, [gaussian_bound.log_pvalue(k, one) for one in log_h], 1e-12)


@pytest.mark.parametrize("k", [2, 3, 500, 10**9])
def test_no_slope_is_less_favourable_than_the_one_that_is_used(k):
    """A threshold from a merely local optimum in b would not be valid."""
    b = np.geomspace(0.01, 200, 40)
    log_c = np.array([gaussian_bound.log_c(k, slope) for slope in b])
    assert (np.diff(np.diff(log_c) / np.diff(b)) < 0).all()
    for alpha in (0.5, 0.05, 2.5e-6, 1e-300):
        log_threshold = math.log(pm.threshold("harmonic", k, alpha, **GAUSSIAN))
        assert (log_c - b * ndtri(alpha) <= -log_threshold + 1e-10).all()


def test_thresholds_and_pvalues_invert_each_other():
    rng = np.random.default_rng(0)
    k = np.exp(2 ** rng.uniform(0, 4.4, 3000)).astype(np.int64)
    alpha = 0.5 * np.exp(-(10 ** rng.uniform(-3, 2.8, 3000)))
    thresholds = pm.threshold("harmonic", k, alpha, **GAUSSIAN)
    assert_close(merged(k, np.log(thresholds)).plain, alpha, 1e-10)


@pytest.mark.parametrize("k", [*SIZES, 2**53])
def test_the_pvalue_rises_and_lies_between_the_mean_and_the_arbitrary_one(k):
    below_the_jump = np.geomspace(1e300, 1e10, 200), np.geomspace(0.99e10, 1e-11, 20_000)
    log_h = log_jump(k) - np.concatenate(below_the_jump)
    log_p = merged(k, log_h).log
    assert (np.diff(log_p) > 0).all()
    assert (log_h <= log_p).all()
    assert (log_p <= log_h - log_jump(k) + 1e-15).all()


@pytest.mark.parametrize("log_h", [-3.7, -14, -700])
def test_the_pvalue_rises_with_k_as_closed_testing_assumes(log_h):
    assert (np.diff(merged(np.arange(2, 20_001), log_h).log) > 0).all()


@pytest.mark.parametrize(("k", "just_below"), [(2, 1), (3, 0.84), (10, 0.69), (500, 0.59)])
def test_the_jump_to_one(k, just_below):
    below, above = merged(k, log_jump(k) + np.array([-1e-12, 1e-12])).plain
    assert (round(below, 2), above) == (just_below, 1)
    if k > 2:
        within = pm.threshold("harmonic", k, [just_below + 0.01, 0.999], **GAUSSIAN)
        assert_close(within, [math.exp(log_jump(k))] * 2, 1e-14)


def test_the_ends():
    assert pm.merge([0.5, 0.5], **GAUSSIAN) == 1
    assert pm.merge([0.0, 0.7, 1.0], **GAUSSIAN) == 0
    assert pm.merge([0.3], **GAUSSIAN) == pm.threshold("harmonic", 1, 0.3, **GAUSSIAN) == 0.3
    assert pm.merge([7e307, 1], scale="neg_log10", **GAUSSIAN) == pytest.approx(7e307, rel=1e-15)


def test_a_result_does_not_depend_on_the_groups_beside_it():
    rng = np.random.default_rng(1)
    k, log_h = rng.integers(2, 3000, 20_000), -rng.exponential(10, 20_000)
    alone = [merged(size, one).log[0] for size, one in zip(k[::500], log_h[::500], strict=True)]
    assert_close(merged(k, log_h).log[::500], alone, 1e-14)


def test_the_price_is_the_step_to_arbitrary():
    rows = TABLE.filter(neg_log10_alpha=3)
    multipliers = pl.read_csv(DATA / "mean_multipliers.csv", schema_overrides={"r": pl.Float64})
    rows = rows.join(multipliers.filter(r=-1), on="k", suffix="_arbitrary")
    assert rows.height > 2
    expected = rows["multiplier_arbitrary"] / rows["multiplier"]
    assert_close(pm.price("harmonic", rows["k"], 1e-3, **GAUSSIAN), expected)
    looked_up = pl.col("k").pmerge.lookup_price("harmonic", 1e-3, **GAUSSIAN)
    assert_close(rows.select(looked_up)["k"], expected)


def test_every_way_in_gives_the_tables_value():
    neg_log10_h = TABLE.filter(k=3, neg_log10_alpha=3)["neg_log10_threshold"].item()
    h = 10**-neg_log10_h
    frame = pl.DataFrame({"p": [h] * 3, "two_sided": 2 * h, "beta": 1.0, "w": [1.0, 5.0, 1e-6]})
    p = pl.col("p").pmerge
    found = [
        frame.select(p.harmonic(weights="w", **GAUSSIAN)).item(),
        frame.select(p.test("harmonic", 0.05, **GAUSSIAN)).item()["pvalue"],
        frame.select(p.closed_test(**GAUSSIAN).max()).item(),
        frame.select(pl.col("two_sided").pmerge.directional("beta", **GAUSSIAN)).item()["pvalue"]
        / 2,
        frame.select(pm.merge_horizontal("p", "p", "p", **GAUSSIAN).first()).item(),
        pm.merge_groups(frame, by=[], **GAUSSIAN)["pvalue"].item(),
        pm.merge([1e-9, h, h, h], pm.AtLeast(2), **GAUSSIAN),
        analysis.removal_curve([1e-9, h, h, h], **GAUSSIAN)["pvalue"][1],
    ]
    assert_close(found, [1e-3] * len(found))
    assert_close(frame.select(p.threshold("harmonic", 1e-3, **GAUSSIAN)).item(), h)


OTHERS = [m for m in METHODS if not (isinstance(m, pm.Mean) and m.r == -1 and not m.improved)]
CLASSIC = [name for name, named in NAMES.items() if named.fixed_dependence]


@pytest.mark.parametrize("method", [*OTHERS, *CLASSIC, pm.AtLeast(2, "cauchy")], ids=label)
def test_every_other_method_refuses_it_and_names_the_harmonic_mean(method):
    with pytest.raises(ValueError, match="only for the plain harmonic mean"):
        pm.merge([0.1, 0.2], method, **GAUSSIAN)
    with pytest.raises(ValueError, match="only for the plain harmonic mean"):
        pm.price(method, 2, 0.05, **GAUSSIAN)


def test_what_needs_a_true_law_refuses_it():
    with pytest.raises(ValueError, match="no one true size"):
        pm.size_ratio("harmonic", 10, 0.05, **GAUSSIAN)


def test_the_height_data(pmerge, samples):
    genes = "--regions", samples / "genes_hg19.bed.gz", "--flank", "10kb"
    run = pmerge(
        "merge", samples / "ukb_height_chr22.fastGWA.gz", *genes, "--dependence", "gaussian"
    )
    assert sum(float(row["pvalue"]) <= 2.5e-6 for row in run.rows) == 54
