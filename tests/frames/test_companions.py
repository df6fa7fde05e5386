"""How a second column, such as the weights, meets the p-values."""

import polars as pl
import pytest

import polars_pmerge as pm
from tests.support import assert_close

FRAME = pl.DataFrame(
    {
        "g": [1, 1, 1],
        "p1": [0.01, 0.2, 0.5],
        "p2": [0.3, 0.04, 0.6],
        "w1": [1.0, 2.0, 3.0],
        "w2": [5.0, 1.0, 1.0],
        "b1": [1.0, -1.0, 1.0],
        "b2": [-1.0, -1.0, 1.0],
    }
)
# Each takes a function that turns a letter into one column, or into a selector of two.
CALLS = {
    "sums": lambda of: of("p").pmerge.harmonic(weights=of("w")),
    "computed weights": lambda of: of("p").pmerge.cauchy(weights=of("w").sqrt()),
    "lists": lambda of: of("p").pmerge.simes(weights=of("w"), dependence="independent"),
    "test": lambda of: of("p").pmerge.test("stouffer", 0.05, weights=of("w")),
    "directional": lambda of: of("p").pmerge.directional(of("b"), weights=of("w")),
    "harmonic_fdr": lambda of: of("p").pmerge.adjust("harmonic_fdr", k=of("w")),
    "threshold": lambda of: of("w").pmerge.lookup_threshold("harmonic", of("p")),
    "price": lambda of: of("w").pmerge.lookup_price("harmonic", of("p")),
}
P = pl.col("p1").pmerge
pytestmark = pytest.mark.parametrize("engine", ["in-memory", "streaming"])


def by_group(engine, *expressions):
    return FRAME.lazy().group_by("g").agg(*expressions).collect(engine=engine).drop("g")


@pytest.mark.parametrize("call", CALLS.values(), ids=list(CALLS))
def test_selectors_are_paired_column_by_column(call, engine):
    together = call(lambda letter: pl.col(f"{letter}1", f"{letter}2"))
    apart = [call(lambda letter, n=n: pl.col(f"{letter}{n}")) for n in (1, 2)]
    assert by_group(engine, together).equals(by_group(engine, *apart))
    assert (
        FRAME.lazy()
        .select(together)
        .collect(engine=engine)
        .equals(FRAME.lazy().select(apart).collect(engine=engine))
    )


def test_no_crossed_pair_hides_in_a_horizontal_function(engine):
    merged = pl.col("p1", "p2").pmerge.harmonic(weights=pl.col("w1", "w2"))
    expected = min(pm.merge(FRAME[f"p{n}"], weights=FRAME[f"w{n}"]) for n in (1, 2))
    assert_close(by_group(engine, pl.min_horizontal(merged)).item(), expected)


def test_one_column_serves_several_but_other_counts_must_match(engine):
    p = pl.col("p1", "p2").pmerge
    expected = [pm.merge(FRAME[name], weights=FRAME["w1"]) for name in ("p1", "p2")]
    assert_close(by_group(engine, p.harmonic(weights="w1")).row(0), expected)
    with pytest.raises(pl.exceptions.InvalidOperationError, match="different number of columns"):
        by_group(engine, p.harmonic(weights=pl.col("w1", "w2", "g")))


@pytest.mark.parametrize(
    "three",
    [pl.lit(9).sqrt(), pl.lit(1) + pl.lit(2), pl.len(), pl.col("w1").max(), pl.col("g").sum() * 1],
    ids=["root", "sum", "len", "max", "product"],
)
def test_one_value_for_each_group_is_spread_over_its_rows(three, engine):
    assert_close(by_group(engine, P.harmonic(weights=three)).item(), pm.merge(FRAME["p1"]))
    for call in (lambda x: P.adjust("harmonic_fdr", k=x), P.directional):
        assert by_group(engine, call(three)).equals(by_group(engine, call(pl.lit(3))))


@pytest.mark.parametrize(
    "weights", [pl.col("w1").filter(pl.col("w1") > 2), pl.col("w1").head(1)], ids=["filter", "head"]
)
def test_a_filter_that_leaves_one_weight_is_not_taken_for_a_constant(weights, engine):
    with pytest.raises(pm.InvalidWeightError, match="one value for each p-value"):
        by_group(engine, P.harmonic(weights=weights))


def test_weights_that_may_not_line_up_are_checked(engine):
    with pytest.raises(pm.InvalidWeightError, match="one value for each p-value"):
        by_group(engine, P.harmonic(weights=pl.col("w2").unique()))
