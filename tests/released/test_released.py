"""What a release offered, and what users stored with it, still works. See record.py."""

import json
import pickle
from pathlib import Path

import polars as pl
import pytest

from tests.released import record
from tests.support import assert_close

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
TABLES = [
    path
    for release in RELEASES
    for path in sorted(release.iterdir())
    if path.suffix in (".tsv", ".csv", ".parquet")
]
REPORTS = sorted(Path(__file__).parent.glob("*/*.report.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


@each_release
def test_names_signatures_and_flags_stay(release):
    now = record.surface()
    for name, before in json.loads((release / "surface.json").read_text()).items():
        assert {key: now[name].get(key) for key in before} == before, name
        required = [key for key in now[name].keys() - before if now[name][key][2] is None]
        assert required == [], name


@each_release
def test_results_stay(release):
    now = record.results()
    for name, before in json.loads((release / "results.json").read_text()).items():
        assert_close(now[name], before, rel=1e-12)


@each_release
def test_pickled_methods_open(release):
    results = json.loads((release / "results.json").read_text())
    current = {repr(method): method for method in record.methods()}
    for name, method in pickle.loads((release / "methods.pickle").read_bytes()).items():
        assert method == current[name]
        assert_close(record.merged(method), results[name], rel=1e-12)


def read(path):
    if path.suffix == ".parquet":
        return pl.read_parquet(path)
    return pl.read_csv(path, separator="," if path.suffix == ".csv" else "\t")


@pytest.mark.parametrize("table", TABLES, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_the_commands_tables_stay(table, tmp_path):
    record.write_table(tmp_path / table.name)
    now, before = read(tmp_path / table.name), read(table)
    assert now.schema == before.schema
    for column in before:
        if column.dtype.is_float():
            # Text holds 12 digits.
            assert_close(now[column.name], column, rel=2e-11)
        else:
            assert now[column.name].equals(column)


def assert_kept(now, before):
    """Later releases may add keys and notes, and may reword a note's text."""
    if not isinstance(before, dict):
        assert now == before
        return
    for key in before.keys() - {"version", "notes"}:
        if key in ("files", "results"):
            for new, old in zip(now[key], before[key], strict=True):
                assert_kept(new, old)
        else:
            assert_kept(now[key], before[key])


@pytest.mark.parametrize("report", REPORTS, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_the_json_reports_stay(report, tmp_path):
    record.write_report(tmp_path / report.name)
    now, before = (json.loads(path.read_text()) for path in (tmp_path / report.name, report))
    assert_kept(now, before)
    new, old = ([note | {"text": ""} for note in it["notes"]] for it in (now, before))
    assert [note for note in old if note not in new] == []
