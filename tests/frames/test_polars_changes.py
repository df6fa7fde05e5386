"""A Polars that simplifies our sums must cost memory, and never a wrong value."""

import re
import subprocess
import sys

import polars as pl
import pytest

import polars_pmerge as pm
from polars_pmerge.frames import own_sum, sums, versions
from tests.support import ROOT, assert_close

each_engine = pytest.mark.parametrize("engine", ["in-memory", "streaming"])
ROWS = pl.LazyFrame(
    {"i": range(9), "g": 1, "p": [0.3, 1e-80, 1e-50, 1e-30, 0.2, 0.6, 0.4, 0.7, 0.5], "w": 1.0}
)
WINDOWS = ROWS.rolling("i", period="3i", group_by="g")
BROKEN = {
    "bare": lambda x: x.sum(),
    "folded": lambda x: (x + pl.lit(0.0).first()).sum(),
    "failing": lambda x: x.struct.field("sum"),
}


@each_engine
def test_the_installed_polars_keeps_windows_apart(engine):
    assert own_sum._survives_a_peak(own_sum._plus_a_zero, engine)
    assert own_sum._survives_a_peak(own_sum._through_a_list, engine)


@each_engine
@pytest.mark.parametrize("form", BROKEN.values(), ids=list(BROKEN))
@pytest.mark.parametrize("weights", [None, "w"])
def test_a_guard_that_fails_is_noticed_and_lists_take_over(weights, form, engine, monkeypatch):
    assert not own_sum._survives_a_peak(form, engine)
    monkeypatch.setattr(own_sum, "_plus_a_zero", form)
    monkeypatch.setattr(own_sum, "_through_a_list", form)
    monkeypatch.setattr(own_sum, "SUMS_ARE_KNOWN_TO_HOLD", False)
    merged = WINDOWS.agg(pl.col("p").pmerge.harmonic(weights=weights)).collect(engine=engine)
    assert_close(merged["p"], [pm.merge(p) for p in WINDOWS.agg("p").collect()["p"]])


@each_engine
@pytest.mark.parametrize("method", ["harmonic", "arithmetic"])
def test_a_negative_result_is_an_error(method, engine, monkeypatch):
    monkeypatch.setattr(sums, "own_sum", lambda x: -x.sum())
    with pytest.raises(pm.AccuracyError, match="came out negative"):
        ROWS.select(pl.col("p").pmerge.merge(method)).collect(engine=engine)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks by default")
def test_building_an_expression_leaves_a_process_fit_to_fork():
    program = """
import os, signal, polars as pl, polars_pmerge
p = pl.col("p").pmerge
merged = dict(a=p.harmonic(), b=p.cauchy(weights="p"), c=p.directional("p"))
if os.fork() == 0:
    signal.alarm(60)
    os._exit(pl.DataFrame({"g": 1, "p": [0.1, 0.2]}).group_by("g").agg(**merged).height - 1)
assert os.wait()[1] == 0
"""
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def test_each_test_that_versions_names_exists():
    named = set(re.findall(r"\btest_\w+", versions.__doc__))
    code = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    assert named
    assert named - set(re.findall(r"def (test_\w+)", code)) == set()
