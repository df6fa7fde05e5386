"""`cross_validate` on tables, through the real R. Base R's `max` is `Mean(inf)`."""

import math
from dataclasses import replace

import polars as pl
import pytest

import polars_pmerge as pm
from r_bridge import cross_validate
from r_bridge.calls import choose
from r_bridge.session import Call

FRAME = pl.DataFrame(
    {
        "gene": ["B", "A", None, "B", "A", "C", "A"],
        "p": [0.5, 0.1, 0.3, math.nan, 0.2, None, 0.05],
    }
)


def on_base_r(function, **options):
    call = Call(function, tuple(options.items()), package="base")
    return replace(choose("maximum")[0], name=function, call=lambda k: call)


MAX = on_base_r("max")


@pytest.mark.parametrize("form", [lambda f: f, pl.DataFrame.lazy, pl.DataFrame.to_arrow])
def test_a_row_for_each_group_and_method(base_r, form):
    result = cross_validate(form(FRAME), by="gene", methods=[MAX, on_base_r("min")])
    assert result.columns == [
        *("gene", "method", "k", "ours", "r", "relative_error", "verdict", "reason")
    ]
    assert result.select(
        "gene", "method", "k", "ours", "r", "relative_error", "verdict"
    ).rows() == [
        ("B", "max", 1, 0.5, 0.5, 0, "agree"),
        ("B", "min", 1, 0.5, 0.5, 0, "agree"),
        ("A", "max", 3, 0.2, 0.2, 0, "agree"),
        ("A", "min", 3, 0.2, 0.05, pytest.approx(0.75), "disagree"),
        (None, "max", 1, 0.3, 0.3, 0, "agree"),
        (None, "min", 1, 0.3, 0.3, 0, "agree"),
        ("C", "max", 0, None, None, None, "agree"),
        ("C", "min", 0, None, None, None, "agree"),
    ]


def test_an_error_in_r_costs_one_row(base_r):
    result = cross_validate(FRAME, methods=[on_base_r("stop", x=" is bad"), MAX])
    assert result.select("k", "r", "verdict").rows() == [(5, None, "disagree"), (5, 0.5, "agree")]
    assert "is bad" in result["reason"][0]


@pytest.mark.parametrize(
    ("key", "p"), [('"); quit() #', "`p`"), ("^.*$", "*"), ("p", "group"), ("group", "key0")]
)
def test_any_column_name_will_do(base_r, key, p):
    frame = pl.DataFrame({key: [1, 1, 2], p: [0.1, 0.2, 0.3], "other": 0})
    result = cross_validate(frame, p=p, by=key, methods=MAX)
    assert (result.columns[0], result["r"].to_list()) == (key, [0.2, 0.3])


def test_a_sample_is_seeded_and_holds_whole_groups(base_r):
    row = pl.int_range(600)
    frame = pl.select(a=row % 20, b=row % 3, p=row / 600)

    def drawn(frame, seed, sample=7):
        result = cross_validate(frame, by=["a", "b"], methods=MAX, sample=sample, seed=seed)
        return set(result.select("a", "b", "k", "r").rows())

    everything = drawn(frame, 1, sample=1000)
    assert (len(everything), len(drawn(frame, 1))) == (60, 7)
    assert drawn(frame, 2) != drawn(frame, 1) == drawn(frame.reverse(), 1) < everything


def test_a_progress_bar_shows_on_a_terminal(base_r, monkeypatch, capsys):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    cross_validate(FRAME, methods=MAX, progress=False)
    assert capsys.readouterr().err == ""
    cross_validate(FRAME, methods=MAX)
    assert "calling R" in capsys.readouterr().err


def test_an_empty_table_keeps_its_columns():
    assert cross_validate(FRAME.clear(), by="gene").shape == (0, 8)
    assert cross_validate(FRAME.clear(), methods="fisher")["k"].to_list() == [0]


@pytest.mark.parametrize(
    ("frame", "options", "error", "words"),
    [
        (FRAME, {"p": "P"}, ValueError, "no column 'P'"),
        (FRAME, {"p": "gene"}, ValueError, "'gene' has type String"),
        (pl.DataFrame({"LP": [7.3]}), {"p": "LP"}, pm.InvalidPValueError, "LP"),
        (FRAME.rename({"gene": "k"}), {"by": "k"}, ValueError, "column 'k' of its own"),
        (FRAME, {"sample": 0}, ValueError, "sample must be"),
        (FRAME, {"time_limit": 0}, ValueError, "time limit"),
        (FRAME, {"methods": []}, ValueError, "methods is empty"),
        ([0.1], {}, TypeError, "got list"),
    ],
)
def test_bad_input_is_refused_without_r(frame, options, error, words):
    with pytest.raises(error, match=words):
        cross_validate(frame, **options)
