"""The record of a run, as `--report` and `report=` write it. See docs/report.md."""

import json
import os
import re
import warnings
from collections import Counter
from importlib import metadata

import numpy as np
import polars as pl
import pytest

import polars_pmerge as pm
from polars_pmerge._kinds import Condition, Kind
from polars_pmerge.genomics import merge_sumstats, scan_sumstats
from polars_pmerge.genomics.record import Why
from tests.support import ROOT

GWAS = "CHR BP SNP P P_2\n1 150 rs1 0.001 1\n1 900 rs2 0.04 1\n2 70 rs3 NA 1\n2 80 rs4 0 1\n"


@pytest.fixture
def recorded(tmp_path):
    def recorded(files, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            table = merge_sumstats(files, report=tmp_path / "run.json", **options)
        return table, json.loads((tmp_path / "run.json").read_text())

    return recorded


def test_format_1(write, pmerge, tmp_path, recorded):
    path, genes = write(GWAS), write("1\t100\t200\tA\n2\t0\t9\tB\n", "genes.bed")
    arguments = ["merge", path, "--regions", genes, "--adjust", "by"]
    reports = [tmp_path / "a.json", tmp_path / "b.JSON"]
    run = pmerge(*arguments, "--report", reports[0], "--report", reports[1])
    assert run == pmerge(*arguments)
    assert reports[0].read_text() == reports[1].read_text()
    report = json.loads(reports[0].read_text())
    assert list(report) == ["format", "version", "options", "files", "notes", "results"]
    assert (report["format"], report["version"]) == (1, metadata.version("polars-pmerge"))
    given = {"files": [str(path)], "regions": str(genes), "adjust": "by", "flank": None}
    assert given.items() <= report["options"].items()
    assert report["files"] == [
        {
            "path": str(path),
            "layout": "general names",
            "columns": {"p": "P", "scale": "p", "chromosome": "CHR", "position": "BP", "id": "SNP"},
            "build": None,
            "rows": {"read": 4, "merged": 1, "left_out": {"missing_p": 1, "outside_regions": 2}},
        }
    ]
    assert [(note["kind"], note["level"], note["file"]) for note in report["notes"]] == [
        ("regions_format", "note", str(genes)),
        *((kind, "note", str(path)) for kind in ("layout", "p_column", "other_p", "places")),
        ("zero_p", "warning", str(path)),
        ("rows", "note", str(path)),
    ]
    said = [
        f"pmerge: {'warning: ' * (it['level'] != 'note')}{it['text']}" for it in report["notes"]
    ]
    assert sorted(said) == sorted(run.stderr.splitlines())
    counts = {"groups": 1, "with_pvalue": 1, "found": 1, "level": 0.05}
    (result,) = report["results"]
    assert list(result.pop("conditions").values()) == [
        "doubted",
        "assumed",
        "met",
        "met",
        "assumed",
    ]
    assert result == {"method": "harmonic", "dependence": "arbitrary", **counts}
    _, from_python = recorded(path, regions=genes, adjust="by")
    assert from_python | {"options": None} == json.loads(reports[0].read_text()) | {"options": None}


def messy_rows(seed):
    random, size = np.random.default_rng(seed), 400

    def mostly(usual, *rare):
        return np.where(random.random(size) < 0.85, usual, random.choice(rare, size))

    return pl.DataFrame(
        {
            "CHR": mostly("1", "2", "X"),
            "BP": mostly(random.integers(1, 1000, size).astype(str), "NA", "0"),
            "SNP": [f"rs{number}" for number in range(size)],
            "TEST": mostly("ADD", "AGE"),
            "INFO": mostly("0.9", "0.1", "NA", "low"),
            "EAF": mostly("0.3", "0.999", "NA"),
            "W": mostly("2", "0", "-1"),
            "P": mostly(random.random(size).astype(str), "NA", "1e-200", "?"),
        }
    )


POSITION = pl.col("BP").cast(pl.Int64, strict=False).fill_null(0)
UNPLACED = ("missing_position", POSITION == 0)
# Each reason with the rows that it takes, in the order of the stages.
REASONS = [
    ("other_test", pl.col("TEST") == "AGE"),
    ("bad_row", pl.col("P") == "?"),
    ("missing_p", pl.col("P") == "NA"),
    ("excluded", pl.col("CHR") == "X"),
    ("bad_row", pl.col("INFO") == "low"),
    ("where", pl.col("INFO") != "0.9"),
    ("min_maf", pl.col("EAF") == "0.999"),
    ("missing_frequency", pl.col("EAF") == "NA"),
    ("bad_row", pl.col("W") == "-1"),
    ("zero_weight", pl.col("W") == "0"),
]
GROUPINGS = {
    "whole": ({}, []),
    "by": ({"by": "CHR"}, []),
    "windows": (
        {"window": 50, "step": 100},
        [UNPLACED, ("outside_windows", (POSITION - 1) % 100 >= 50)],
    ),
    "regions": (
        {"regions": pl.DataFrame({"chrom": "1", "start": [0, 300], "end": [300, 600]}), "by": "W"},
        [UNPLACED, ("outside_regions", (pl.col("CHR") != "1") | (POSITION > 600))],
    ),
    "sets": (
        {"sets": {"S": [f"rs{number}" for number in range(0, 400, 10)]}},
        [("outside_sets", ~pl.col("SNP").str.ends_with("0"))],
    ),
}


@pytest.mark.parametrize("block", [301, 2000, 10**6])
@pytest.mark.parametrize("grouping", GROUPINGS)
def test_each_row_counts_once_under_its_first_reason(
    write, recorded, set_block_bytes, grouping, block
):
    set_block_bytes(block)
    options, last_reasons = GROUPINGS[grouping]
    tables = [messy_rows(seed) for seed in range(2)]
    table, report = recorded(
        [write(rows.write_csv(), f"{number}.csv") for number, rows in enumerate(tables)],
        **{"exclude": "X", "where": "INFO > 0.5", "min_maf": 0.01, "weights": "W"},
        skip_bad_rows=True,
        **options,
    )
    fate = pl.coalesce(pl.when(test).then(pl.lit(kind)) for kind, test in REASONS + last_reasons)
    for rows, file in zip(tables, report["files"], strict=True):
        fates = Counter(rows.select(fate).to_series())
        assert file["rows"] == {"read": 400, "merged": fates.pop(None), "left_out": dict(fates)}
    # No two of these groups overlap.
    assert table["k"].sum() == sum(file["rows"]["merged"] for file in report["files"])


def test_any_options_can_be_recorded(write, recorded):
    table, report = recorded(
        write("CHR BP SNP EAF P\n1 5 rs1 0.2 1\n1 6 rs2 0.2 0.01\n"),
        sets={"A": ["rs1", "rs2"]},
        exclude=[pl.DataFrame({"chrom": ["1"], "start": [50], "end": [60]}), "X"],
        method=[pm.Mean(-2), "cauchy"],
        maf_weights=np.array([1, 25]),
        min_maf=np.float32(0.125),
    )
    assert {
        "sets": "a dict",
        "exclude": ["a DataFrame", "X"],
        "method": ["mean:-2", "cauchy"],
        "maf_weights": [1, 25],
        "min_maf": 0.125,
    }.items() <= report["options"].items()
    assert report["files"][0]["columns"]["frequency"] == "EAF"
    assert [(it["method"], it["found"]) for it in report["results"]] == [
        (method, None) for method in table["method"]
    ]
    (erased,) = [note for note in report["notes"] if note["kind"] == "p_of_one"]
    assert "pass --cap (such as 0.99)" in erased["text"]


@pytest.mark.parametrize("options", [{}, {"window": 10}, {"by": "CHR"}], ids=str)
def test_a_file_with_no_rows_has_a_record(write, recorded, options):
    table, report = recorded(write("CHR BP P\n"), adjust="bh", **options)
    assert report["files"][0]["rows"] == {"read": 0, "merged": 0, "left_out": {}}
    assert (report["results"][0]["groups"], report["results"][0]["found"]) == (len(table), 0)


def test_a_report_appears_whole_or_not_at_all(write, tmp_path, monkeypatch):
    old = write("old", "run.json")
    with pytest.raises(ValueError, match="not a number"):
        merge_sumstats(write("p\nlow\n"), report=old)

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space left"):
        merge_sumstats(write("p\n0.5\n"), report=old)
    assert old.read_text() == "old"
    assert {path.name for path in tmp_path.iterdir()} == {"run.json", "results.txt"}


@pytest.mark.parametrize("keyword", ["files", "regions", "sets", "exclude"])
def test_a_report_never_replaces_an_input(write, keyword):
    path = write("1\t0\t9\n", "input.json")
    with pytest.raises(ValueError, match="also an input"):
        merge_sumstats(**{"files": write(GWAS), keyword: path}, report=path)
    with pytest.raises(ValueError, match=r"must end in one of \.html, \.json"):
        merge_sumstats(write(GWAS), report=path.with_suffix(".txt"))


@pytest.mark.parametrize(
    "text",
    [
        "CHR BP P\n1 5 0\n1 6 0.5\n",
        "CHR BP P\n1 5 0.1\n1 6 0.5\n1 7\n1 x 0.2\n1 8 0.3\n",
        "CHR BP P\n" + "1 5 1e-8\n" * 20,
        "SNP P\n1:5 0.5\n1:6 0.5\nrs1 0.5\n",
    ],
    ids=["zero", "bad rows", "cut", "ids without a place"],
)
def test_a_scan_warns_as_a_merge_does(write, text):
    path = write(text)
    with pytest.warns(UserWarning, match="results.txt") as merged:
        merge_sumstats(path, window=100, skip_bad_rows=True)
    with pytest.warns(UserWarning, match="results.txt") as scanned:
        scan_sumstats(path, skip_bad_rows=True).collect()
    assert [str(it.message) for it in scanned] == [str(it.message) for it in merged]


@pytest.mark.filterwarnings("error")
def test_the_top_of_a_sorted_file_is_not_taken_for_a_cut_file(write, small_blocks):
    path = write("P\n" + "1e-8\n" * 1000 + "0.9\n")
    assert len(scan_sumstats(path).head(3).collect()) == 3


def test_the_manual_lists_every_reason_and_every_kind_of_warning():
    names = [it.stored_as for it in (*Why, *(kind for kind in Kind if kind.is_warning))]
    page = (ROOT / "docs" / "report.md").read_text("utf-8")
    # A merge refuses what this one warns of in a scan.
    assert [name for name in [*names, *Condition] if f"`{name}`" not in page] == ["several_builds"]


def test_every_kind_that_is_declared_is_used():
    sources = "".join(it.read_text("utf-8") for it in ROOT.glob("polars_pmerge/**/*.py"))
    assert {*re.findall(r"\bKind\.([A-Z_]+)", sources)} == {*Kind.__members__}


def test_the_note_of_a_guess_names_the_option_that_overrules_it(write, recorded):
    path, genes = write("CHR BP EAF P\n1 5 0.2 0.5\n"), write("1 0 9 A\n", "genes.bed")
    _, report = recorded(path, regions=genes, min_maf=0.1, exclude=write("1 50 60\n", "out.bed"))
    assert [(it["kind"], re.findall(r"--[\w-]+", it["text"])) for it in report["notes"]] == [
        ("regions_format", []),
        ("regions_format", ["--regions-format"]),
        ("layout", ["--layout"]),
        ("p_column", ["--p", "--scale"]),
        ("places", ["--chrom", "--pos"]),
        ("frequency_column", ["--maf"]),
        ("rows", []),
    ]
