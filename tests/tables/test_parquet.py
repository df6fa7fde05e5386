"""Parquet gives the same rows whether Polars or Arrow reads it, and damage is named."""

import io

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from polars_pmerge.genomics import InvalidFileError, merge_sumstats, scan_sumstats
from polars_pmerge.tables import parquet

P = (np.arange(1000) + 0.5) / 1000


def saved(headings, columns, **options):
    pq.write_table(pa.table(columns, names=headings), buffer := io.BytesIO(), **options)
    return buffer.getvalue()


@pytest.fixture(autouse=True)
def small_slices(monkeypatch):
    monkeypatch.setattr(parquet, "_MOST_ROWS_AT_ONCE", 300)
    monkeypatch.setattr(parquet, "BATCH_ROWS", 128)


@pytest.mark.parametrize(
    ("heading", "name"),
    [("^g.*$", "^g.*$"), ("*", "*"), ("", "column_3"), ("__line", "__line_2"), ("gene", "gene_2")],
)
def test_odd_headings(write, pmerge, heading, name):
    content = saved(["gene", "P", heading], [["x"] * 1000, P, ["a", "b"] * 500], row_group_size=70)
    from_file = pmerge("merge", write(content, "100%25 [a]*.pq"), "--by", name)
    assert from_file.columns(name, "k", "min_p") == [("a", "500", "0.0005"), ("b", "500", "0.0015")]
    assert pmerge("merge", "-", "--by", name, stdin=content).stdout == from_file.stdout


def test_a_folder_adds_no_column(tmp_path):
    (tmp_path / "trait=a").mkdir()
    (path := tmp_path / "trait=a" / "x.parquet").write_bytes(saved(["P"], [P]))
    rows = scan_sumstats(path).collect()
    assert "trait" not in rows
    assert rows["P"].equals(pl.Series(P))


def test_rows_are_numbered_across_slices_and_progress_ends_at_1(write):
    with pytest.raises(InvalidFileError, match="row 701: "):
        merge_sumstats(write(saved(["P"], [np.where(np.arange(1000) == 700, 2, P)])))
    merge_sumstats(write(saved(["P"], [P])), progress=(shares := []).append)
    assert (len(shares) > 3, shares[-1]) == (True, 1)
    assert merge_sumstats(write(saved(["P"], [P[:0]])))["k"].item() == 0


@pytest.mark.parametrize(("rows", "by_polars"), [(100, True), (1000, False)])
def test_huge_row_groups_are_left_to_arrow(write, monkeypatch, rows, by_polars):
    monkeypatch.setattr(parquet, "_MOST_ROWS_UNASKED", 500)
    monkeypatch.setattr(parquet, "_LARGEST_ROW_GROUP", 200)
    path = write(saved(["P"], [P], row_group_size=rows))
    assert (parquet.open_parquet(str(path), "", None) is not None) == by_polars
    assert merge_sumstats(path)["k"].item() == 1000


@pytest.mark.parametrize("group", [0, 4])
def test_a_damaged_page_is_named(write, group):
    content = bytearray(saved(["P"], [np.tile(P, 5)], row_group_size=1000, use_dictionary=False))
    start = pq.read_metadata(io.BytesIO(content)).row_group(group).column(0).data_page_offset
    content[start : start + 40] = b"\xff" * 40
    with pytest.raises(InvalidFileError, match=r"results\.txt: the file is truncated or damaged"):
        merge_sumstats(write(bytes(content)))
