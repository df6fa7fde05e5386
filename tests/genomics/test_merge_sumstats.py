"""`merge_sumstats`. Expected values come from the methods' definitions."""

import inspect
import io
import logging
import os
import re

import numpy as np
import polars as pl
import pytest

import polars_pmerge as pm
from polars_pmerge.cli.merge import merge
from polars_pmerge.genomics import InvalidFileError, merge_sumstats
from polars_pmerge.tables import compression
from tests.genomics.variants import GENES, variants
from tests.support import assert_close, gzipped

pytestmark = pytest.mark.filterwarnings("ignore:.*(no row lies in any region|no region lies on)")


def by_definition(pairs, keys):
    """Bonferroni, Simes, K and the lead variant, from a row for each variant and group."""
    p, k = pl.col("p"), pl.len()
    return (
        pairs.drop_nulls("p")
        .sort("p", "snp")
        .group_by(keys)
        .agg(
            k=k,
            bonferroni=(p.min() * k).clip(0, 1),
            simes=(p * k / p.cum_count()).min(),
            lead=pl.col("snp").first(),
        )
        .sort(keys)
    )


@pytest.mark.parametrize("by", [[], ["study"]], ids=str)
@pytest.mark.parametrize("shape", ["sorted", "unsorted", "three files", "parquet"])
@pytest.mark.parametrize("window", [None, (100, 30), (20, 70)], ids=str)
def test_places_hold_their_variants(write, small_blocks, window, shape, by):
    rows = variants() if shape == "unsorted" else variants().sort("chr", "pos")
    parts = rows.iter_slices(100) if shape == "three files" else [rows]
    files = [write(part.write_csv(), f"{index}.csv") for index, part in enumerate(parts)]
    if shape == "parquet":
        rows.write_parquet(files[0])
    if window is None:
        options, places = {"regions": GENES}, GENES.with_columns(pl.col("start") + 1)
    else:
        options = {"window": window[0], "step": window[1]}
        starts = pl.DataFrame({"start": range(1, 1000, window[1])})
        places = pl.DataFrame({"chrom": ["1", "2", "3"]}).join(starts, how="cross")
        places = places.with_columns(end=pl.col("start") + window[0] - 1)
    pairs = rows.join(places, how="cross").filter(
        pl.col("chr").cast(pl.String) == pl.col("chrom"), pl.col("pos").is_between("start", "end")
    )
    keys = [*by, "chrom", "start"]
    expected = by_definition(pairs, keys)
    for method, dependence in (("bonferroni", None), ("simes", "independent")):
        result = merge_sumstats(files, by=by, method=method, dependence=dependence, **options)
        assert result.select(*keys, "k", "min_p_id").rows() == expected[[*keys, "k", "lead"]].rows()
        assert_close(result["pvalue"], expected[method], rel=1e-13)


def test_every_option_of_the_command_is_a_keyword():
    options = inspect.signature(merge).parameters.keys()
    missing = options - inspect.signature(merge_sumstats).parameters.keys()
    assert missing == {"output", "plot", "plot_kind"}


def test_it_gives_the_commands_table(write, pmerge):
    path = write(variants().write_csv())
    table = merge_sumstats(path, by="study", window=500, adjust="by", statistic=True)
    run = pmerge("merge", path, "--by", "study", "--window", 500, "--adjust", "by", "--statistic")
    printed = pl.read_csv(io.StringIO(run.stdout), separator="\t", schema=table.schema)
    assert run.stdout.split("\n")[0].split("\t") == table.columns
    for column in table:
        if column.dtype.is_float():
            assert_close(printed[column.name], column, rel=1e-11)
        else:
            assert printed[column.name].equals(column)


def test_notes_are_logged_and_warnings_raised(write, caplog):
    path = write("snp p\nrs1 1e-400\nrs2 0.5\nrs3\n")
    caplog.set_level(logging.INFO, "polars_pmerge")
    with pytest.warns(UserWarning, match="skipped 1 bad row"):
        table = merge_sumstats(path, skip_bad_rows=True, result_scale="neg_log10")
    assert_close(table.select("pvalue", "min_p").row(0), [400 - np.log10(4), 400], rel=1e-14)
    assert "3 rows read, 1 skipped as bad, 0 missing a p-value, 2 merged" in caplog.text
    with pytest.warns(UserWarning, match="below 1e-308.*result_scale"):
        assert merge_sumstats(write("p\n1e-400\n"))["neg_log10_p"].item() == 400


def test_several_assumptions_are_families_of_their_own(write, caplog):
    rows = pl.DataFrame({"gene": ["a", "a", "b", "b"], "p": [0.01, 0.04, 0.6, 0.9]})
    options = {
        "by": "gene",
        "method": ["harmonic", "fisher"],
        "dependence": ["arbitrary", "comonotonic"],
        "statistic": True,
    }
    caplog.set_level(logging.INFO, "polars_pmerge")
    table = merge_sumstats(write(rows.write_csv()), adjust="bonferroni", **options)
    products = np.array([0.0004, 0.54])
    fisher = products * (1 - np.log(products))
    pvalues = [0.032, 0.016, fisher[0], 1, 0.72, fisher[1]]
    assert_close(table["adjusted_pvalue"], np.minimum(np.multiply(pvalues, 2), 1))
    assert "harmonic, arbitrary: 0 of 2 groups" in caplog.text
    assert "harmonic, comonotonic: 1 of 2 groups" in caplog.text
    for result in (table, pm.merge_groups(rows, **options)):
        assert result["dependence"].to_list() == ["arbitrary", "comonotonic", "independent"] * 2
        assert_close(result["pvalue"], pvalues)
        assert_close(result["statistic"], [0.016, 0.016, 0.02, 0.72, 0.72, 0.54**0.5])


@pytest.mark.parametrize(
    "options",
    [
        {"dependence": "independent"},
        {"dependence": "gaussian"},
        {"dependence": ["arbitrary", "independent"]},
        {"dependence": ["gaussian", "arbitrary"]},
        {"weights": "pos"},
        {"at_least": 2},
        {"method": "cauchy"},
        {"method": ["harmonic", "bonferroni"]},
    ],
    ids=str,
)
def test_harmonic_fdr_is_refused_where_it_is_not_proven(write, options):
    with pytest.raises(ValueError, match="plain, unweighted harmonic"):
        merge_sumstats(write(variants().write_csv()), adjust="harmonic_fdr", **options)


@pytest.mark.parametrize("link", [os.symlink, os.link], ids=["symbolic", "hard"])
def test_a_link_does_not_make_another_file(write, tmp_path, link):
    link(path := write("p\n0.5\n"), tmp_path / "other")
    with pytest.raises(ValueError, match="count twice"):
        merge_sumstats([path, tmp_path / "other"])


def test_the_first_fault_is_the_one_reported(write, small_blocks):
    text = b"p\n" + b"0.5\n" * 600 + b"bad\n" + b"".join(b"0.%d\n" % n for n in range(1, 300))
    files = [write(gzipped(text)[:-30], "first"), write("no p-values here\n", "second")]
    with pytest.raises(InvalidFileError, match="first, line 602"):
        merge_sumstats(files)


def test_the_standard_library_inflates_where_isal_is_absent(write, monkeypatch):
    monkeypatch.setattr(compression, "_inflater", None)
    packed = gzipped(b"p\n0.01\n") + gzipped(b"0.04\n")
    assert_close(merge_sumstats(write(packed))["pvalue"], [0.032])
    with pytest.raises(InvalidFileError, match="truncated"):
        merge_sumstats(write(packed[:-5]))


def test_a_group_too_large_is_named_by_its_labels(write, pmerge):
    path, genes = write(variants().write_csv()), write("1\t0\t5\tSMALL\n2\t0\t999\tBIG\n", "bed")
    limit = ["-m", "simes", "--memory-limit", "1kB"]
    error = pmerge("merge", path, "--by", "study", "--window", 1000, *limit).error
    assert re.search(r"the group study='[ab]', chrom='\d', start=1, end=1000 has", error)
    assert "and --memory-limit is 1,000" in error
    assert "the one group has" in pmerge("merge", path, *limit).error
    with pytest.raises(MemoryError, match=r"chrom='2', start=1, end=999, region='BIG' has at"):
        merge_sumstats(path, regions=genes, method="simes", memory_limit=1000)


@pytest.mark.filterwarnings("ignore:.*below 1e-308")
@pytest.mark.parametrize("way", ["plain", "beside 1e-400", "decimal commas", "beside its log"])
def test_the_smallest_comes_back_as_the_file_has_it(write, pmerge, tmp_path, small_blocks, way):
    random = np.random.default_rng(5)
    p = [0.3, 1.0, 0.07, 2.5e-250, *random.random(100), *10 ** -random.uniform(0, 290, 100)]
    rows = pl.DataFrame({"g": range(len(p)), "p": p})
    if way == "beside its log":
        rows = rows.with_columns(log10p=-pl.col("p").log10())
    text = rows.write_csv(separator=";") + ("x;1e-400\n" if way == "beside 1e-400" else "")
    path = write(text.replace(".", ",") if way == "decimal commas" else text)
    pmerge("merge", path, "--by", "g", "-o", tmp_path / "out.parquet")
    for table in (merge_sumstats(path, by="g"), pl.read_parquet(tmp_path / "out.parquet")):
        # One p-value merges to itself.
        assert table["min_p"].to_list()[: len(p)] == table["pvalue"].to_list()[: len(p)] == p
