"""A chromosome or a heading means the same in every kind of file, and to every option."""

import itertools

import polars as pl
import pytest

from polars_pmerge.genomics import by_region, by_set, by_window, merge_sumstats, scan_sumstats
from polars_pmerge.genomics.vocabulary.headings import HEADINGS, key_of

pytestmark = pytest.mark.filterwarnings("ignore:.*no region lies on")

SPELLINGS = [
    ["6", "chr6", "06", "NC_000006.12"],
    ["X", "chrX", "23", "NC_000023.11"],
    ["MT", "chrM", "NC_012920.1"],
]
PAIRS = [pair for ways in SPELLINGS for pair in itertools.product(ways, repeat=2)]


@pytest.mark.parametrize(("in_rows", "asked"), PAIRS)
def test_any_spelling_finds_any_other(write, in_rows, asked):
    path = write(f"CHR BP SNP P\n{in_rows} 50 this 0.1\n1 50 other 0.2\n")
    genes = write(f"{asked}\t0\t100\tG\n", "genes.bed")

    def left(**options):
        return merge_sumstats(path, **options).select("k", "min_p_id").rows()

    assert left(regions=genes) == left(where=f"CHR = '{asked}'") == [(1, "this")]
    for place in (asked, f"{asked}:1-100", genes):
        assert left(exclude=place) == [(1, "other")]
    assert by_region(scan_sumstats(path), genes).collect()["id"].to_list() == ["this"]


def test_an_accession_has_its_chromosomes_number(write):
    path = write("CHR BP P\nNC_000006.12 5 0.1\nNC_000023.11 5 0.2\nNC_012920.1 5 0.3\n")
    kept = [merge_sumstats(path, where=f"CHR <= {last}")["k"].item() for last in (5, 22, 23)]
    assert kept == [0, 1, 2]


def test_a_condition_on_x_does_not_take_a_cows_autosome(write):
    path = write("CHR BP P\n23 5 0.1\n29 5 0.2\n")
    with pytest.raises(ValueError, match="no human, so 23 and X"):
        merge_sumstats(path, where="CHR != 'X'")
    assert merge_sumstats(path, where="CHR != 'X'", non_human=True)["k"].item() == 2


@pytest.mark.parametrize("chromosome", ["chrc", "scaffold", "Chromosome/scaffold name", "seqid"])
def test_a_heading_of_chromosomes_serves_results_genes_and_frames(write, chromosome):
    path = write(f"{chromosome}\tstart_position\tend_position\tp\n2\t10\t20\t0.5\n")
    genes = write(f"name\t{chromosome}\tstart_position\tend_position\nG\t2\t15\t15\n", "genes")
    assert merge_sumstats(path, regions=genes)["region"].to_list() == ["G"]
    assert by_window(pl.DataFrame({chromosome: ["2"], "pos": [5]}), 10)["chrom"].item() == "2"


def test_a_genes_chromosome_does_not_overrule_the_one_in_a_variants_id(write):
    path = write("variant chromosome_name p\n1:500:A:G 7 0.5\n")
    assert merge_sumstats(path, window=1000)["chrom"].to_list() == ["1"]


@pytest.mark.parametrize("heading", ["hgnc_symbol", "mgi_symbol", "ensembl_gene_id", "entrez"])
def test_a_heading_of_genes_serves_results_sets_and_frames(write, heading):
    sets = write(f"source\t{heading}\tpathway\nx\tG\tS\n", "sets")
    assert merge_sumstats(write(f"{heading} p\nG 0.5\n"), sets=sets)["set"].to_list() == ["S"]
    assert by_set(pl.DataFrame({heading: ["G"]}), sets)["set"].to_list() == ["S"]
    # A row that has a place is still named by it.
    placed = write(f"chr pos {heading} p\n1 5 G 0.5\n")
    assert merge_sumstats(placed)["min_p_id"].item() == "1:5"


def test_each_heading_is_written_as_its_key():
    assert [key for keys in HEADINGS.values() for key in keys if key != key_of(key)] == []


def test_gene_files_and_set_files_find_their_separators_alike(write):
    top, rows = "# made up\n,,\n", pl.DataFrame({"chrom": ["1"], "pos": [5], "id": ["rs1"]})
    for line, name in (
        ("1;0;9;A,B,C", "A,B,C"),
        ("1,0,9,A;B;C", "A;B;C"),
        ("1 0 9 A,B,C", "A,B,C"),
    ):
        assert by_region(rows, write(f"track x\n{top}{line}\n"))["region"].to_list() == [name]
    for line, name in (
        ("A;rs1,rs2", "A"),
        ("day 1 24h,rs1", "day 1 24h"),
        ("track rs1 rs2", "track"),
    ):
        assert by_set(rows, write(f"{top}{line}\n"))["set"].to_list() == [name]
