"""`merge_sumstats` and the command on a cluster."""

import warnings

import numpy as np
import polars as pl
import pytest

from polars_pmerge._wording import for_command
from polars_pmerge.genomics import InvalidFileError, merge_sumstats
from tests.genomics.variants import GENES, variants
from tests.support import HEIGHT, assert_close

pytestmark = pytest.mark.filterwarnings("ignore:.*(no row lies in any region|no region lies on)")


def test_a_client_gives_the_local_result_and_its_workers_share_the_cores(client, write):
    files = [write(variants(seed).write_csv(), f"{seed}.csv") for seed in range(3)]
    options = {"regions": GENES, "method": ["harmonic", "simes"], "statistic": True}
    shares = []
    result = merge_sumstats(files, client=client, progress=shares.append, **options)
    threads = client.run(lambda: pl.thread_pool_size())
    assert {*threads.values()} == {max(pl.thread_pool_size() // 2, 1)}
    assert shares[-1] == 1
    local = merge_sumstats(files, **options)
    assert result.select(~pl.selectors.float()).equals(local.select(~pl.selectors.float()))
    assert_close(result["pvalue"], local["pvalue"], rel=1e-13)


def test_filters_sets_and_flanks_reach_the_workers(client, write):
    random = np.random.default_rng(4)
    table = pl.DataFrame(
        {
            "CHR": random.integers(1, 3, 400),
            "BP": random.integers(1, 1000, 400),
            "SNP": [f"rs{number}" for number in range(400)],
            **{name: random.random(400) for name in ("EAF", "INFO", "P")},
        }
    )
    files = [write(table[part::2].write_csv(), f"{part}.csv") for part in (0, 1)]
    filters = {"where": "INFO > 0.3", "min_maf": 0.05, "exclude": "1:1-200", "maf_weights": (1, 2)}
    rows = table.filter(
        pl.col("INFO") > 0.3,
        pl.col("EAF").is_between(0.05, 0.95),
        (pl.col("CHR") == 2) | (pl.col("BP") > 200),
    )
    genes = write("A 1 300 400 +\nB 2 300 400 -\n", "gene.loc")
    sets = {"A": [f"rs{number}" for number in range(100)]}
    groupings = [
        ({"sets": sets}, pl.col("SNP").is_in(sets["A"])),
        (
            {"regions": genes, "upstream": 150},
            (pl.col("BP") - 150 * pl.col("CHR")).is_between(0, 250),
        ),
    ]
    for options, inside in groupings:
        there = merge_sumstats(files, client=client, **options, **filters)
        assert there["k"].sum() == len(rows.filter(inside))
        assert_close(there["pvalue"], merge_sumstats(files, **options, **filters)["pvalue"])


def test_the_command_gives_the_local_result(client, pmerge, write):
    files = [
        write(f"CHR BP P\n1 5 0.0{index}\n1 6 1e-40{index}\n2 5 0.{index}\n3 1 NA\n", f"{index}")
        for index in (1, 2, 3)
    ]
    bed = write("1\t0\t9\tA\n2\t0\t9\tB\n", "genes.bed")
    arguments = "merge", *files, "--regions", bed, "-m", "harmonic", "-m", "simes"
    local = pmerge(*arguments)
    assert len(local.rows) == 4
    address = "--scheduler", client.scheduler.address
    assert pmerge(*arguments, *address) == local
    assert "bad, line 2" in pmerge("merge", write("p\n7\n", "bad"), *address).error


def test_the_record_comes_back_from_the_workers(client, write, tmp_path):
    files = [write(variants(seed).write_csv() + "damaged\n", f"{seed}.csv") for seed in range(3)]
    options = {"regions": GENES, "where": "study = 'a'", "exclude": "2", "skip_bad_rows": True}
    options |= {"by_each": "study", "extract": ["rs0_5", "rs1_7", "rs2_9"], "min_k": 1}
    for name, where in (("here", None), ("there", client)):
        with pytest.warns(UserWarning, match="skipped 1 bad row"):
            merge_sumstats(files, client=where, report=tmp_path / f"{name}.json", **options)
    assert (tmp_path / "there.json").read_text() == (tmp_path / "here.json").read_text()
    with pytest.raises(InvalidFileError) as raised:
        merge_sumstats(files, client=client)
    assert "; --skip-bad-rows goes on" in for_command(raised.value.args[0])


def test_a_page_is_the_same_from_the_workers(client, write, tmp_path):
    pytest.importorskip("jinja2")
    files = [write(variants(seed).write_csv(), f"{seed}.csv") for seed in range(2)]
    for name, where in (("here", None), ("there", client)):
        merge_sumstats(files, client=where, method="bonferroni", report=tmp_path / f"{name}.html")
    assert (tmp_path / "there.html").read_bytes() == (tmp_path / "here.html").read_bytes()


def test_a_group_too_large_is_named_by_a_worker(client, write):
    genes = GENES.head(1).with_columns(name=pl.lit("BIG"))
    files = [write(variants(seed).write_csv(), f"{seed}.csv") for seed in range(2)]
    with pytest.raises(MemoryError, match="region='BIG'"):
        merge_sumstats(files, client=client, regions=genes, method="simes", memory_limit=1000)


def test_built_in_genes_and_positions_reach_the_workers(client, write):
    files = [write("CHR SNP POS P\nX rsX 31200000 0.5\n"), HEIGHT]
    panel = write(pl.read_csv(HEIGHT, separator="\t").drop("P").write_csv(), "panel.csv")
    for options in ({}, {"positions": panel}):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            local = merge_sumstats(files, genes=True, **options)
            result = merge_sumstats(files, genes=True, client=client, **options)
        assert result["region", "k"].equals(local["region", "k"])
        assert ("DMD" in result["region"]) == (not options)
