"""Groups from cells that list names, and limits on a group's size."""

import io
import json
import random

import polars as pl
import pytest

from polars_pmerge.genomics import merge_sumstats
from polars_pmerge.genomics.groups import ranges
from tests.support import assert_close

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("as_lists", [False, True])
def test_by_each_follows_the_definition(write, monkeypatch, small_blocks, as_lists):
    monkeypatch.setattr(ranges, "MATCHES_AT_ONCE", 23)
    draw = random.Random(1)
    lists = [draw.choices(["A", "B", "C d", "E/F", "NA", ""], k=n % 4) for n in range(300)]
    cells = [draw.choice([";", ",", "|", " /// ", "; "]).join(names) for names in lists]
    rows = pl.DataFrame({"study": draw.choices("xy", k=300), "p": [draw.random() for _ in lists]})
    if as_lists:
        rows.with_columns(genes=pl.Series(lists)).write_parquet(buffer := io.BytesIO())
        path = write(buffer.getvalue())
    else:
        path = write(rows.with_columns(genes=pl.Series(cells)).write_csv())
    found = merge_sumstats(path, by="study", by_each="genes", method="bonferroni")
    groups = {
        (study, gene): [
            p
            for (own, p), names in zip(rows.rows(), lists, strict=True)
            if own == study and gene in names
        ]
        for study in "xy"
        for gene in ["A", "B", "C d", "E/F"]
    }
    assert found["study", "genes", "k"].rows() == [(*key, len(p)) for key, p in groups.items()]
    assert_close(found["pvalue"], [min(len(p) * min(p), 1) for p in groups.values()])


def test_a_list_is_warned_of_only_if_it_holds_another_key(write):
    assert (
        len(merge_sumstats(write("tissue\tp\nBrain, cortex\t0.1\nLiver\t0.5\n"), by="tissue")) == 2
    )
    with pytest.warns(UserWarning, match=r"such as 'A /// B', .* --by-each"):
        merge_sumstats(write("gene\tp\nA /// B\t0.1\nB\t0.5\n"), by="gene")


SIZES = "gene p\nA NA\nB 0.01\nC 0.01\nC 0.5\nD 0.01\nD 0.5\nD 0.9\n" + "E 0.9\n" * 4


def test_groups_are_left_out_before_adjusting_and_are_counted(write, pmerge, tmp_path):
    options = ["--by", "gene", "--min-k", 2, "--max-k", 3, "--adjust", "bonferroni"]
    options += ["-m", "bonferroni", "-m", "simes"]
    run = pmerge("merge", write(SIZES), *options, "--report", tmp_path / "run.json")
    assert run.columns("gene", "adjusted_pvalue")[::2] == [("C", "0.04"), ("D", "0.06")]
    assert "left out 2 groups with fewer than 2 p-values" in run.stderr
    report = json.loads((tmp_path / "run.json").read_text())
    assert report["groups_left_out"] == {"min_k": 2, "max_k": 1}


def test_limits_that_leave_nothing(write):
    with pytest.warns(UserWarning, match="left out every group"):
        assert merge_sumstats(write(SIZES), by="gene", min_k=9, adjust="bh").is_empty()
    for options in ({"min_k": -1}, {"max_k": 2.5}, {"min_k": "2"}, {"min_k": 3, "max_k": 2}):
        with pytest.raises(ValueError, match=r"--m(in|ax)-k"):
            merge_sumstats(write(SIZES), **options)
