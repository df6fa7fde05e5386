"""What the commands write: numbers, kinds of file, and nothing at all on failure."""

import csv
import errno
import os

import numpy as np
import polars as pl
import pytest

from polars_pmerge.genomics.values import read_pvalues
from polars_pmerge.tables import pvalue_text


def printed(cells):
    return pl.select(
        pvalue_text(pl.lit(read_pvalues(pl.Series("p", cells), "p").values))
    ).to_series()


def test_p_values_print_back_as_they_were_written():
    random = np.random.default_rng(0)
    tiny = [
        f"{digits / 1e8}e-{exponent}".replace(".0e", "e")
        for digits, exponent in zip(
            random.integers(10**8, 10**9, 5000), random.integers(5, 3000, 5000), strict=True
        )
    ]
    plain = [repr(digits / 1e10) for digits in random.integers(10**7, 10**10, 5000).tolist()]
    cells = [
        *tiny,
        *plain,
        *(f"1e-{e}" for e in range(5, 700)),
        "1",
        "0",
        "0.0001",
        "0.99999999999",
    ]
    assert printed(cells).to_list() == cells


def test_a_mantissa_that_rounds_to_ten_carries():
    assert printed(["9.9999999999999e-9", "9.99999999999e-401"]).to_list() == ["1e-8", "1e-400"]


def test_each_kind_of_file_holds_the_same_table(pmerge, write, tmp_path):
    arguments = "merge", write("g,p\n001,0.01\n002,1e-400\n003,NA\n"), "--by", "g"
    expected = pmerge(*arguments)
    for name in ("out.tsv", "out.CSV", "out.parquet"):
        run = pmerge(*arguments, "-o", tmp_path / name)
        assert (run.status, run.stdout) == (0, "")
    assert "pvalue lie below 1e-308" in run.stderr
    assert (tmp_path / "out.tsv").read_text() == expected.stdout
    assert (tmp_path / "out.CSV").read_text() == expected.stdout.replace("\t", ",")
    table = pl.read_parquet(tmp_path / "out.parquet")
    assert table.columns == list(expected.rows[0])
    assert table.select("g", "k", "pvalue", "neg_log10_p").rows() == [
        ("001", 1, pytest.approx(0.01, rel=1e-14, abs=0), pytest.approx(2, rel=1e-14)),
        ("002", 1, 0, pytest.approx(400, rel=1e-14)),
        ("003", 0, None, None),
    ]


def test_text_stays_text_in_a_spreadsheet(pmerge, write, tmp_path):
    keys = ["=1+1", "+A1", "-A1", "@SUM(A1)", "-1.5", "+2e3", "a=b"]
    path = write("=g\tid\tp\n" + "".join(f"{key}\t{key}\t0.5\n" for key in keys))
    pmerge("merge", path, "--by", "=g", "-o", tmp_path / "out.csv")
    with (tmp_path / "out.csv").open() as file:
        rows = list(csv.DictReader(file))
    expected = {"'" + key for key in keys[:4]} | set(keys[4:])
    assert {row["'=g"] for row in rows} == {row["min_p_id"] for row in rows} == expected


def test_a_failure_leaves_the_old_output_and_no_draft(pmerge, write, tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    old, path = write("old", "out.tsv"), write("p\n0.5\n")
    assert "line 3" in pmerge("merge", write("p\n0.5\nx\n", "bad"), "-o", old).error
    monkeypatch.setattr(os, "fsync", full_disk)
    run = pmerge("merge", path, "-o", old)
    assert run.status == 1
    assert "out.tsv: No space left" in run.stderr
    assert old.read_text() == "old"
    assert {path.name for path in tmp_path.iterdir()} == {"out.tsv", "results.txt", "bad"}


@pytest.mark.parametrize(
    ("option", "name", "message"),
    [
        ("-o", "out.xlsx", "must end in"),
        ("-o", "absent/out.tsv", "does not exist"),
        ("-o", "results.txt", "also an input"),
        ("--plot", "plot.tsv", "must end in"),
    ],
)
def test_a_bad_destination_is_refused_first(pmerge, write, tmp_path, option, name, message):
    assert message in pmerge("merge", write("not read"), option, tmp_path / name).error
