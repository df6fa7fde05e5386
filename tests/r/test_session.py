"""The real rpy2 path, on base R: conversion, errors and the time limit."""

import math
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from r_bridge import RUnavailableError
from r_bridge.session import Call, Outcome

SUM = Call("sum", package="base")
CODE = '"); quit(status = 3) # `é\\'


def base(function, fields=(), **options):
    return Call(function, tuple(options.items()), fields, "base")


def between_two_sums(session, call, **limit):
    calls = [base("sum", x=1.0), call, base("sum", x=2.0)]
    first, middle, last = session.run(calls, {}, [(0, 0, 0), (0, 0, 1), (0, 0, 2)], **limit)
    assert (first, last) == (Outcome((1.0,)), Outcome((2.0,)))
    return middle


def test_doubles_cross_bit_for_bit(base_r):
    x = np.array([0.1, 5e-324, 1e-310, 1 - 2**-53, 0.0, math.inf, math.nan])
    (outcome,) = base_r.run([base("identity")], {"x": x}, [(0, len(x), 0)])
    np.testing.assert_array_equal(outcome.values, x)


def test_each_task_gets_its_slice_of_every_column(base_r):
    columns = {"a": np.arange(10.0)[::2], "b": [10, 20, 30, 40, 50]}
    steps = []
    tasks = [(0, 2, 0), (2, 3, 0), (1, 1, 1), (5, 0, 0)]
    outcomes = base_r.run([SUM, base("min")], columns, tasks, advance=lambda: steps.append(1))
    assert [outcome.number for outcome in outcomes] == [32, 138, 2, 0]
    assert len(steps) == 4


def test_options_keep_their_types_and_text_stays_text(base_r):
    values = [True, -math.inf, CODE]
    calls = [base("class", x=value) for value in values] + [base("identity", x=CODE)]
    outcomes = base_r.run(calls, {}, [(0, 0, index) for index in range(4)])
    assert [o.values for o in outcomes] == [("logical",), ("numeric",), ("character",), (CODE,)]


def test_a_column_name_is_a_value(base_r):
    (outcome,) = base_r.run([base("list", (CODE,))], {CODE: [0.25]}, [(0, 1, 0)])
    assert outcome.number == 0.25


def test_an_error_costs_one_call(base_r):
    assert between_two_sums(base_r, base("stop", x="no\n  good")) == Outcome(error="no good")


def test_warnings_and_printing_disturb_nothing(base_r, capfd):
    assert math.isnan(between_two_sums(base_r, base("sqrt", x=-1.0)).number)
    assert between_two_sums(base_r, base("print", x=7.0)).number == 7
    assert capfd.readouterr() == ("", "")


def process_id(session):
    return session.run([base("Sys.getpid")], {}, [(0, 0, 0)])[0].number


def test_an_endless_loop_is_stopped_by_r_itself(base_r, tmp_path):
    (tmp_path / "endless.R").write_text("repeat {}\n")
    before = process_id(base_r)
    endless = base("source", file=str(tmp_path / "endless.R"))
    outcome = between_two_sums(base_r, endless, time_limit=0.5)
    assert outcome == Outcome(error="no answer within 0.5 s", timed_out=True)
    assert process_id(base_r) == before


def test_a_call_that_ignores_the_limit_costs_the_process_but_not_the_run(base_r):
    before = process_id(base_r)
    assert between_two_sums(base_r, base("Sys.sleep", time=600.0), time_limit=0.5).timed_out
    assert process_id(base_r) != before


def test_the_end_of_r_costs_one_call(base_r):
    outcome = between_two_sums(base_r, base("quit", save="no", status=3.0))
    assert outcome == Outcome(error="the R process ended")


def test_an_interrupted_run_leaves_no_answers_for_the_next(base_r):
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        base_r.run([SUM], {"x": [1, 2]}, [(0, 1, 0), (1, 1, 0)], advance=interrupt)
    assert base_r.run([SUM], {"x": [9]}, [(0, 1, 0)]) == [Outcome((9.0,))]


def test_threads_get_their_own_answers_and_r_stays_out_of_this_process(base_r):
    with ThreadPoolExecutor(4) as pool:
        sums = pool.map(lambda x: base_r.run([SUM], {"x": [x]}, [(0, 1, 0)])[0].number, range(20))
    assert list(sums) == list(range(20))
    assert "rpy2.rinterface" not in sys.modules


def test_a_missing_package_is_named(base_r):
    with pytest.raises(RUnavailableError, match="the R package absent is not installed"):
        base_r.run([Call("f", package="absent")], {}, [(0, 0, 0)])
