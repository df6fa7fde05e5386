"""`merge_groups` gives the expressions' values, however the rows are split."""

import math
from itertools import cycle

import numpy as np
import polars as pl
import pytest
from scipy.special import expit, log_ndtr, logit, ndtri

import polars_pmerge as pm
from polars_pmerge.engine import batches
from polars_pmerge.engine.batches import merge_batches
from polars_pmerge.engine.plan import Plan
from polars_pmerge.methods.base import DEPENDENCES
from tests.engine.tables import MIXED, assert_like_expressions, made_up
from tests.methods.listed import CASES, WEIGHTED_CASES
from tests.support import LN_10, assert_close

pytestmark = pytest.mark.usefixtures("small_batches")
SCALES = {"p": pl.col("p"), "log": pl.col("p").log(), "neg_log10": -pl.col("p").log10()}


def methods_for(dependence, cases):
    """Less the user's own functions, whose laws are slow, and refuse the far tail."""
    own = pm.GeneralizedMean | pm.OrderStatistics
    return [m for m, d in cases if d == dependence and not isinstance(m, own)]


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("dependence", DEPENDENCES)
@pytest.mark.parametrize("weighted", [False, True])
def test_every_method(scale, dependence, weighted):
    frame = made_up(groups=8).with_columns(SCALES[scale])
    methods = methods_for(dependence, WEIGHTED_CASES if weighted else CASES)
    options = {"scale": scale, "dependence": dependence} | ({"weights": "w"} if weighted else {})
    result = pm.merge_groups(frame, by="g", method=methods, **options)
    assert_like_expressions(result, frame, "g", methods, **options)


def test_methods_from_the_users_functions():
    frame = made_up(600, 4).filter(pl.col("p") > 1e-10)
    methods = [
        pm.GeneralizedMean(logit, expit),
        pm.GeneralizedMean(lambda p: -1 / p, lambda y: -1 / y),
        pm.OrderStatistics(lambda k: np.arange(1, k + 1) / k),
    ]
    assert_like_expressions(pm.merge_groups(frame, by="g", method=methods), frame, "g", methods)


@pytest.mark.parametrize("run", [1, 40, 10_000])
def test_the_order_of_rows_does_not_matter(run):
    frame = made_up()
    ordered = frame.sort(pl.int_range(pl.len()).over("g") // run, "g")
    assert_like_expressions(pm.merge_groups(ordered, by="g", method=MIXED), frame, "g", MIXED)


def test_many_small_groups():
    frame = made_up(20_000, 15_000)
    result = pm.merge_groups(frame, by="g", method=MIXED, memory_limit="400kB")
    assert_like_expressions(result, frame, "g", MIXED)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("scale", "values"),
    [
        ("p", [5e-324, 1e-310, 1e-300, 0.5, 1 - 1e-16, 0.25]),
        ("p", [1 - 1e-16, 1 - 1e-12, 0.999, 1 - 1e-15]),
        ("p", [1.0, 0.0, 0.3, 1.0]),
        ("p", [0.2, 1.0, 0.3, 1e-9]),
        ("neg_log10", [400.0, 2.0, 5000.0, 4999.5, 0.1]),
        ("neg_log10", [1e6, 1e6 + 1, 0.0, math.inf]),
        ("log", [-1e-30, -1e-200, -1e-25, -3e-30]),
    ],
)
@pytest.mark.filterwarnings("ignore::polars_pmerge.PValueOfOneWarning")
def test_extreme_values_in_parts(monkeypatch, scale, values, weighted):
    monkeypatch.setattr(batches, "BATCH_ROWS", 2)
    frame = pl.DataFrame({"g": 1, "p": values, "w": np.geomspace(1e200, 1e190, len(values))})
    for dependence in DEPENDENCES:
        methods = methods_for(dependence, WEIGHTED_CASES if weighted else CASES)
        options = {"scale": scale, "dependence": dependence}
        if weighted:
            options["weights"] = "w"
        result = pm.merge_groups(frame, by="g", method=methods, **options)
        assert_like_expressions(result, frame, "g", methods, **options)


def test_one_large_group_needs_no_room(monkeypatch):
    monkeypatch.setattr(batches, "BATCH_ROWS", 4096)
    p = np.random.default_rng(1).random(1_000_000) ** 1.01
    result = pm.merge_groups(pl.DataFrame({"p": p}), by=[], method="stouffer", memory_limit=1000)
    assert result.columns == ["method", "dependence", "k", "pvalue"]
    assert_close(result["pvalue"], [math.exp(log_ndtr(math.fsum(ndtri(p)) / 1000))])


def test_the_far_tail_by_hand(monkeypatch):
    monkeypatch.setattr(batches, "BATCH_ROWS", 1)
    frame = pl.DataFrame({"p": [400.0, 2.0]})
    options = {"scale": "neg_log10", "dependence": "independent"}
    result = pm.merge_groups(frame, by=[], method=["cauchy", "fisher"], **options)
    assert_close(result["pvalue"], [400 - math.log10(2), 402 - math.log10(1 + 402 * LN_10)])


@pytest.mark.parametrize("size", [1, 6])
def test_a_subnormal_result_is_rounded_once(monkeypatch, size):
    monkeypatch.setattr(batches, "BATCH_ROWS", size)
    frame = pl.DataFrame({"p": [5e-324, *[0.5] * 5]})
    result = pm.merge_groups(frame, by=[], method="mean:-0.4", dependence="comonotonic")
    assert result["pvalue"][0] == 5e-324 * 6**2.5


def test_labels_and_classic_names():
    frame = pl.DataFrame({"g": [1], "p": [0.5]})
    result = pm.merge_groups(frame, by="g", method=["fisher", pm.Mean(-2), pm.Simes()])
    assert result.select("method", "dependence").rows() == [
        ("fisher", "independent"),
        ("mean:-2", "arbitrary"),
        ("simes", "arbitrary"),
    ]


def test_bad_values_are_refused_or_clipped():
    frame = made_up().vstack(pl.DataFrame({"g": [0, 1], "p": [1.5, -0.1], "w": [1.0, -1.0]}))
    with pytest.raises(pm.InvalidPValueError, match=r"column 'p' holds 1\.5"):
        pm.merge_groups(frame, by="g")
    with pytest.raises(pm.InvalidWeightError, match=r"-1\.0"):
        pm.merge_groups(frame, by="g", weights="w", out_of_range="clip")
    methods = ["harmonic", "simes"]
    result = pm.merge_groups(frame, by="g", method=methods, out_of_range="clip")
    assert_like_expressions(result, frame.with_columns(pl.col("p").clip(0, 1)), "g", methods)


def test_weights_too_far_apart_are_refused_across_batches(monkeypatch):
    monkeypatch.setattr(batches, "BATCH_ROWS", 1)
    frame = pl.DataFrame({"p": [0.1, 0.2], "w": [1e-200, 1e200]})
    with pytest.raises(pm.InvalidWeightError, match="1e300"):
        pm.merge_groups(frame, by=[], weights="w")


def test_a_one_warns_once():
    frame = made_up().vstack(pl.DataFrame({"g": [0], "p": [1.0], "w": [1.0]}))
    with pytest.warns(pm.PValueOfOneWarning) as caught:
        pm.merge_groups(frame, by="g", method="cauchy")
    assert len(caught) == 1


@pytest.mark.parametrize("plain", [[True], [False], [True, False]], ids=str)
@pytest.mark.parametrize("size", [1, 2, 3, 100])
def test_the_smallest_and_its_id(plain, size):
    rows = [
        ("a", 0.01, 1, "rs9"),
        ("a", 0.001, 0, "left out"),
        ("b", None, 1, "missing"),
        ("a", 0.01, 1, None),
        ("c", 0.5, 1, "larger"),
        ("a", 0.01, 1, "rs10"),
        ("c", 0.1, 1, None),
        ("a", 0.2, 1, "rs1"),
    ]
    frame = pl.DataFrame(rows, ["g", "p", "w", "id"], orient="row").with_row_index("row")
    plan = Plan.of(p="p", by="g", weights="w", scale="neg_log10")

    def batch(part, as_it_is):
        p = part["p"] if as_it_is else pl.Series(-np.log10(part["p"].to_numpy()))
        described = part.select(lead_id="id", lead_p="p", lead_row="row")
        return batches.Batch(part[["g"]], p, part["w"], as_it_is, described.__getitem__)

    for ordered in (frame, frame.reverse()):
        result = merge_batches(map(batch, ordered.iter_slices(size), cycle(plain)), plan)
        assert result.select("g", "lead_log", "lead_id", "lead_p").rows() == [
            ("a", 2, "rs10", 0.01),
            ("b", None, None, None),
            ("c", 1, None, 0.1),
        ]
