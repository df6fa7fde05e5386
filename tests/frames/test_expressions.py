"""The namespace's calls are ordinary Polars expressions."""

import math
import pickle
import subprocess
import sys
from datetime import date

import numpy as np
import polars as pl
import polars.selectors as cs
import pytest
from polars.testing import assert_frame_equal

import polars_pmerge as pm
from polars_pmerge.merging.merger import Merger
from polars_pmerge.methods.names import NAMES
from tests.support import assert_close

FRAME = pl.DataFrame(
    {
        "g": [1, 1, 2, 2],
        "a": [0.01, 0.04, 0.3, None],
        "b": [0.5, 0.1, 0.02, 0.03],
        "w": [1, 2, 3, 4],
    }
)
# One for each way of reducing: native sums, NumPy terms, lists and weighted lists.
DRIVERS = [("harmonic", None), ("cauchy", None), ("simes", None), ("harmonic", "w")]
each_driver = pytest.mark.parametrize(("method", "weights"), DRIVERS)
each_engine = pytest.mark.parametrize("engine", ["in-memory", "streaming"])


@pytest.mark.parametrize(
    ("call", "method"),
    [
        *(
            (lambda p, name=name: getattr(p, name)(), name)
            for name in NAMES
            if name not in ("negative_quartic", "tippett")
        ),
        (lambda p: p.mean(-2, improved=True), pm.Mean(-2, improved=True)),
        (lambda p: p.arithmetic(improved=True), pm.Mean(1, improved=True)),
        (lambda p: p.cauchy(cap=0.5), pm.Cauchy(cap=0.5)),
        (lambda p: p.order(2), "order:2"),
        (lambda p: p.order(quantile=0.75), pm.Order(3)),
    ],
)
def test_shortcuts(call, method):
    p = [0.001, 0.004, 0.03, 0.7]
    assert_close(
        pl.DataFrame({"p": p}).select(call(pm.col("p").pmerge)).item(), pm.merge(p, method)
    )


@each_driver
@each_engine
@pytest.mark.parametrize("columns", [pl.col("a", "b"), cs.float(), pl.col("^[ab]$")], ids=str)
def test_several_columns_keep_their_names(method, weights, engine, columns):
    query = FRAME.lazy().group_by("g").agg(columns.pmerge.merge(method, weights=weights)).sort("g")
    assert query.collect_schema() == {"g": pl.Int64, "a": pl.Float64, "b": pl.Float64}
    expected = [
        [pm.merge(part[name], method, weights=weights and part["w"]) for name in "ab"]
        for part in FRAME.partition_by("g")
    ]
    assert_close(query.collect(engine=engine).drop("g"), expected)


@pytest.mark.parametrize("method", ["harmonic", "cauchy", "simes"])
def test_a_struct_field_keeps_its_name(method):
    merged = pl.struct("a", "b").struct.with_fields(pl.field("b").pmerge.merge(method))
    fields = FRAME.select(merged).unnest("a")
    assert fields.columns == ["a", "b"]
    assert_close(fields["b"], [pm.merge(FRAME["b"], method)] * 4)


@each_engine
@pytest.mark.parametrize("method", ["harmonic", "cauchy"])
def test_weights_beside_inputs_that_need_their_context(method, engine):
    fields = pl.struct("b", "w").struct.with_fields(
        pl.field("b").pmerge.merge(method, weights=pl.field("w"))
    )
    maximum = pm.merge_horizontal(cs.by_name("b"), "b", method="maximum")
    query = FRAME.lazy().select(
        fields.struct.field("b"),
        nested=pm.merge_horizontal("b").pmerge.merge(method, weights="w"),
        selected=maximum.pmerge.merge(method, weights="w"),
    )
    expected = pm.merge(FRAME["b"], method, weights=FRAME["w"])
    assert_close(query.collect(engine=engine).row(0), [expected] * 3)


@each_engine
@pytest.mark.parametrize("method", ["harmonic", "fisher", "bonferroni", "cauchy", "stouffer"])
@pytest.mark.parametrize(("scale", "last"), [("p", 1e-300), ("neg_log10", 1e300)])
def test_a_filtered_column_with_missing_values(method, scale, last, engine):
    values = [0.01, None, math.nan, 0.04, last]
    frame = pl.LazyFrame({"p": [9.0, *values], "keep": [False] + [True] * len(values)})
    merged = pl.col("p").filter("keep").pmerge.merge(method, scale=scale)
    expected = pm.merge(values, method, scale=scale)
    for query in (frame.select(merged), frame.with_columns(merged), frame.group_by(1).agg(merged)):
        assert_close(query.collect(engine=engine)["p"][0], expected)


@each_driver
@each_engine
def test_expressions_survive_pickling(method, weights, engine):
    merged = pickle.loads(pickle.dumps(pl.col("b").pmerge.merge(method, weights=weights)))
    expected = pm.merge(FRAME["b"], method, weights=weights and FRAME["w"])
    assert_close(FRAME.lazy().select(merged).collect(engine=engine).item(), expected)


@each_driver
@each_engine
def test_empty_frames(method, weights, engine):
    merged, empty = pl.col("a").pmerge.merge(method, weights=weights), FRAME.clear().lazy()
    assert empty.select(merged).collect(engine=engine)["a"].to_list() == [None]
    assert empty.group_by("g").agg(merged).collect(engine=engine).shape == (0, 2)
    assert empty.select(merged.over("g")).collect(engine=engine).shape == (0, 1)


@each_driver
@each_engine
def test_overlapping_windows(method, weights, engine):
    frame = FRAME.with_columns(day=pl.date_range(date(2024, 1, 1), date(2024, 1, 4))).lazy()
    merged = pl.col("b").pmerge.merge(method, weights=weights)
    expected = [
        pm.merge(FRAME["b"][rows], method, weights=weights and FRAME["w"][rows])
        for rows in ([0], [0, 1], [1, 2], [2, 3], [3])
    ]
    rolling = frame.rolling("day", period="2d").agg(merged)
    dynamic = frame.group_by_dynamic("day", every="1d", period="2d").agg(merged)
    assert_close(rolling.collect(engine=engine)["b"], expected[:-1])
    assert_close(dynamic.collect(engine=engine)["b"], expected[1:])


@each_engine
def test_expressions_that_differ_only_in_their_options_stay_apart(engine):
    p, dependences = pl.col("b").pmerge, ["arbitrary", "independent", "comonotonic"]
    query = FRAME.lazy().select(p.geometric(dependence=d).alias(d) for d in dependences)
    expected = [pm.merge(FRAME["b"], "geometric", dependence=d) for d in dependences]
    assert_close(query.collect(engine=engine).row(0), expected)


@each_driver
@each_engine
@pytest.mark.parametrize("context", ["agg", "over", "rolling", "dynamic", "gaps", "filtered"])
def test_python_runs_once_for_each_batch(method, weights, engine, context, monkeypatch):
    calls = []
    wrapper = pl.functions.lazy._map_batches_wrapper
    original = wrapper.__call__
    monkeypatch.setattr(
        wrapper, "__call__", lambda *args, **kw: calls.append(1) or original(*args, **kw)
    )
    rng = np.random.default_rng(0)
    frame = pl.LazyFrame({"g": np.arange(30_000) // 3, "p": rng.random(30_000), "w": 1.0})
    merged = pl.col("p").pmerge.merge(method, weights=weights)
    query = {
        "agg": frame.group_by("g").agg(merged),
        "over": frame.select(merged.over("g")),
        "rolling": frame.rolling("g", period="2i").agg(merged),
        "dynamic": frame.group_by_dynamic("g", every="1i").agg(merged),
        "gaps": frame.group_by_dynamic("g", every="2i", period="1i").agg(merged),
        "filtered": frame.group_by("g").agg(
            pl.col("p").filter(pl.col("p") < 0.9).pmerge.merge(method)
        ),
    }[context]
    query.collect(engine=engine)
    assert 1 <= len(calls) <= 20 * pl.thread_pool_size()


@pytest.mark.parametrize("method", ["harmonic", "cauchy", "simes", "grid_harmonic", "order:2"])
def test_python_does_not_loop_inside_a_batch(method):
    def calls(groups):
        count = [0]
        values = np.tile(np.random.default_rng(0).random((5, 10)) ** 3, groups // 10)
        sys.setprofile(lambda *_: count.__setitem__(0, count[0] + 1))
        try:
            pm.merge(values, method)
        finally:
            sys.setprofile(None)
        return count[0]

    assert calls(10_000) < 2 * calls(10)


def test_list_agg_runs_once_and_handles_null_and_empty_lists(monkeypatch):
    calls, original = [], Merger.pvalue
    monkeypatch.setattr(Merger, "pvalue", lambda *args: calls.append(1) or original(*args))
    lists = pl.DataFrame({"p": [[0.01, 0.04], None, [], [None, 0.3]] * 500})
    for method, first in [("harmonic", 0.032), ("hommel", 0.03), ("bonferroni", 0.02)]:
        merged = lists.select(pl.col("p").list.agg(pl.element().pmerge.merge(method)))
        assert_close(merged["p"], [first, None, None, 0.3] * 500)
    assert 3 <= len(calls) <= 30


@each_engine
@pytest.mark.parametrize(
    "call",
    [
        lambda p: p.pmerge.test("cauchy", 0.05),
        lambda p: p.pmerge.statistic("stouffer", weights="w"),
        lambda p: p.pmerge.cauchy(weights="w"),
        lambda p: p.pmerge.harmonic(weights=2),
        lambda p: p.pmerge.fisher(scale="neg_log10"),
        lambda p: p.pmerge.adjust("holm"),
        lambda p: p.pmerge.adjust("harmonic_fdr", k=7),
        lambda p: p.pmerge.directional(pl.col("w") - 1.5, "cauchy", weights="w"),
        lambda p: p.pmerge.closed_test(),
        lambda p: p.count().pmerge.lookup_threshold("simes", 0.05),
        lambda p: p.filter(pl.col("w") > 1).pmerge.harmonic(),
    ],
)
def test_a_selector_gives_what_each_of_its_columns_would(call, engine):
    def grouped(expr):
        return FRAME.lazy().group_by("g").agg(expr).sort("g").collect(engine=engine)

    alone = grouped(call(pl.col("a"))).join(grouped(call(pl.col("b"))), on="g").sort("g")
    assert_frame_equal(grouped(call(cs.float())), alone, rel_tol=1e-14, abs_tol=0)
    both = [call(pl.col("a")), call(pl.col("b"))]
    assert_frame_equal(grouped(both), alone, rel_tol=1e-14, abs_tol=0)


@each_engine
def test_lookups(engine):
    frame = pl.LazyFrame({"k": [1, 10, None, 0, 4, 5], "alpha": [0.1, 0.2, 0.1, 0.1, None, 0.05]})
    k = pl.col("k").pmerge
    query = frame.select(
        k.lookup_threshold("bonferroni", "alpha"),
        price=k.lookup_price("bonferroni", pl.col("alpha") / 2, dependence="comonotonic"),
        ranked=k.lookup_threshold(pm.Order(5), 0.05),
    )
    result = query.collect(engine=engine)
    assert_close(result["k"], [0.1, 0.02, None, None, None, 0.01])
    assert_close(result["price"], [1, 10, None, None, None, 5])
    assert result["ranked"].to_list() == [None, 0.05, None, None, None, 0.05]
    sizes = FRAME.lazy().group_by("g").agg(pl.len().pmerge.lookup_threshold("bonferroni", 0.05))
    assert sizes.collect(engine=engine)["len"].to_list() == [0.025, 0.025]


@pytest.mark.parametrize(
    ("k", "alpha", "message"),
    [(-3, 0.1, "k must"), (2.5, 0.1, "k must"), (3, 1.5, "alpha must"), ("3", 0.1, "'k'.*String")],
)
def test_lookups_refuse_bad_columns(k, alpha, message):
    with pytest.raises(ValueError, match=message):
        pl.DataFrame({"k": [k], "a": [alpha]}).select(
            pl.col("k").pmerge.lookup_threshold("simes", "a")
        )


def test_threshold_broadcasts():
    assert isinstance(pm.threshold("bonferroni", 2, 0.05), float)
    assert_close(pm.threshold("bonferroni", [[2], [5]], [0.1, 0.2]), [[0.05, 0.1], [0.02, 0.04]])
    assert pm.threshold("cauchy", [], 0.05).shape == (0,)
    assert math.isnan(pm.threshold(pm.Order(3), 2, 0.05))


@each_engine
def test_merge_horizontal(engine):
    query = FRAME.lazy().select(
        pm.merge_horizontal("a", "b"),
        selected=pm.merge_horizontal(cs.float()),
        repeated=pm.merge_horizontal("a", pl.col("a") / 2, method="bonferroni"),
        weighted=pm.merge_horizontal(["a", "b"], weights=[2, "w"]),
    )
    result, rows = query.collect(engine=engine), FRAME.select("a", "b", "w").rows()
    assert_close(result["a"], [pm.merge([a, b]) for a, b, _ in rows])
    assert result["selected"].equals(result["a"])
    assert_close(result["repeated"], FRAME["a"])
    assert_close(result["weighted"], [pm.merge([a, b], weights=[2, w]) for a, b, w in rows])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: pm.merge_horizontal("a", "w"), "column 'w' holds 4"),
        (lambda: pm.merge_horizontal("a", pl.col("b").cast(pl.String)), "'b' has type String"),
        (lambda: pm.merge_horizontal("a", "b", weights=[1]), "2 columns, 1 weights"),
        (lambda: pm.merge_horizontal(cs.float(), weights=[1]), "2 columns, 1 weights"),
        (lambda: pm.merge_horizontal("a", "b", weights=[1, -1]), "weight -1"),
        (lambda: pm.merge_horizontal(), "at least one column"),
    ],
)
def test_merge_horizontal_errors(build, message):
    with pytest.raises(ValueError, match=message):
        FRAME.select(build())


def test_import_loads_nothing_heavy():
    heavy = ["matplotlib", "dask", "distributed", "rpy2", "typer", "click", "rich", "pandas"]
    code = f"import sys, polars_pmerge; print([m for m in {heavy} if m in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize(
    ("method", "weights"),
    [("harmonic", None), ("cauchy", None), ("simes", None), ("cauchy", 2), ("stouffer", 2)],
)
def test_pivot(method, weights):
    rows = pl.DataFrame({"gene": list("AAAB"), "trait": list("xxyx"), "p": [0.01, 0.04, 0.3, 0.2]})
    merged = pl.element().pmerge.merge(method, weights=weights)
    wide = rows.pivot("trait", index="gene", values="p", aggregate_function=merged)
    assert_close(wide.drop("gene").rows(), [(pm.merge([0.01, 0.04], method), 0.3), (0.2, None)])


def test_text_is_refused_in_a_pivot_and_in_a_list():
    rows = pl.DataFrame({"gene": "A", "trait": "x", "p": ["0.01", "0.04"]})
    merged = pl.element().pmerge.harmonic()
    with pytest.raises(TypeError, match="must be numbers"):
        rows.pivot("trait", index="gene", values="p", aggregate_function=merged)
    with pytest.raises(TypeError, match="must be numbers"):
        rows.select(pl.col("p").implode().list.agg(merged))
