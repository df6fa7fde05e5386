"""`--genes` and `human_genes`: the tables, and how a run chooses between them."""

import gzip
import json
import os
import re
import threading

import polars as pl
import pytest

from polars_pmerge.genomics import by_region, human_genes, merge_sumstats
from polars_pmerge.genomics.builds.human import table
from tests.support import HEIGHT, gzipped

pytestmark = pytest.mark.filterwarnings("error")
ON_X = "CHR BP P\nX 31200000 0.5\n"


def on(build, chromosome=22):
    rows = table("markers").filter(chrom=chromosome).sort(build)
    return rows.select(CHR="chrom", BP=build, P=0.5).write_csv()


@pytest.mark.parametrize(
    ("build", "count", "apoe", "tp53"),
    # rs429358 and rs1042522, coding variants of APOE and TP53, at their places in dbSNP.
    [("hg19", 20_327, 45_411_941, 7_579_472), (38, 19_941, 44_908_684, 7_676_154)],
)
def test_known_variants_lie_in_their_genes(build, count, apoe, tp53):
    genes = human_genes(build)
    assert len(genes) == genes["gene_id"].n_unique() == count
    variants = pl.DataFrame({"chr": ["19", "17"], "pos": [apoe, tp53]})
    assert by_region(variants, genes, region_field=["gene_id", "entrez_id"])[:, -3:].rows() == [
        ("APOE", "ENSG00000130203", "348"),
        ("TP53", "ENSG00000141510", "7157"),
    ]
    # MT-ND1 covers 3,307 to 4,262 of the mitochondrion, counted from 1.
    assert genes.filter(gene_name="MT-ND1")["start", "end"].row(0) == (3306, 4262)


def test_the_genes_agree_with_another_table(samples):
    names = ["chrom", "start", "end", "name", "gene_id"]
    content = gzip.decompress((samples / "genes_hg19.bed.gz").read_bytes())
    other = pl.read_csv(
        content, separator="\t", has_header=False, new_columns=names, infer_schema=False
    )

    def share_near(build):
        both = human_genes(build).join(other, on="gene_id")
        gaps = ((pl.col(it) - pl.col(f"{it}_right").cast(int)).abs() for it in ("start", "end"))
        assert len(both) > 18_000
        return both.select((pl.min_horizontal(gaps) <= 100).mean()).item()

    assert share_near(37) > 0.6
    assert share_near(38) < 0.03


def test_the_main_job(tmp_path, pmerge):
    arguments = ["--flank", "10kb", "--dependence", "gaussian", "--adjust", "bh"]
    run = pmerge("merge", HEIGHT, "--genes", *arguments, "--report", tmp_path / "run.json")
    pvalues = [float(p) for (p,) in run.columns("pvalue")]
    assert (len(pvalues), sum(p < 2.5e-6 for p in pvalues)) == (437, 53)
    report = json.loads((tmp_path / "run.json").read_text())
    assert report["files"][0]["build"] == "GRCh37"
    assert report["results"][0]["conditions"]["same_build"] == "met"


def test_it_equals_the_frame_and_takes_its_options():
    options = {"upstream": "35kb", "region_name": "entrez_id", "region_field": "gene_name"}
    expected = merge_sumstats(HEIGHT, regions=human_genes(37), **options)
    assert merge_sumstats(HEIGHT, genes=True, **options).equals(expected)


@pytest.mark.parametrize("build", ["GRCh37", "GRCh38"])
@pytest.mark.parametrize("form", [bytes, gzipped])
def test_from_a_pipe(write, pmerge, small_blocks, build, form):
    # The first rows, and many blocks, show nothing.
    content = form((on(build).replace("\n", "\n" + "X,31200000,0.5\n" * 2500, 1)).encode())
    piped = pmerge("merge", "-", "--genes", stdin=content)
    assert piped.rows == pmerge("merge", write(content), "--genes", "--build", build).rows
    assert ("DMD", "2500") in piped.columns("region", "k")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_chromosome_x_goes_by_the_files_that_it_is_pooled_with(write, tmp_path):
    os.mkfifo(pipe := tmp_path / "x")
    threading.Thread(target=pipe.write_text, args=[ON_X], daemon=True).start()
    autosome = write(on("GRCh38"))
    merged = merge_sumstats([pipe, autosome], genes=True, report=tmp_path / "run.json")
    assert merged.row(-1)[:4:3] == ("X", "DMD")
    assert merged["start"][-1] == human_genes(38).filter(gene_name="DMD")["start"].item() + 1
    report = json.loads((tmp_path / "run.json").read_text())
    assert [it["build"] for it in report["files"]] == [None, "GRCh38"]
    assert report["results"][0]["conditions"]["same_build"] == "assumed"
    with pytest.raises(ValueError, match=r"x\.txt shows no genome build"):
        merge_sumstats([write(ON_X, "x.txt"), autosome], genes=True, by_file=True)


def test_the_first_rows_are_held_against_the_rest(write, small_blocks):
    mixed = on("GRCh37", 1) + on("GRCh38").partition("\n")[2]
    with pytest.raises(ValueError, match=r"took GRCh37 from the first rows, .* and on GRCh38"):
        merge_sumstats(write(mixed), genes=True)
    unknown = "CHR BP P\n" + "".join(f"2 {1000 * n} 0.5\n" for n in range(1, 1200))
    for other, said in ((on("GRCh38"), "are on GRCh38"), (unknown, "shows no genome build")):
        with pytest.raises(ValueError, match=f"b.txt {said}"):
            merge_sumstats([write(on("GRCh37", 1)), write(other, "b.txt")], genes=True)


@pytest.mark.parametrize("build", ["GRCh38", "hg38", "38", 38, "grch38.p14"])
def test_the_user_may_name_the_build(write, tmp_path, build):
    merged = merge_sumstats(write(ON_X), genes=True, build=build, report=tmp_path / "run.json")
    assert merged.equals(merge_sumstats(write(ON_X), regions=human_genes(38)))
    (result,) = json.loads((tmp_path / "run.json").read_text())["results"]
    assert result["conditions"]["same_build"] == "assumed"
    with pytest.warns(UserWarning, match="gives GRCh38, but the positions .* are on GRCh37"):
        merge_sumstats(write(on("GRCh37")), genes=True, build=build)


def test_a_declared_build_counts_until_the_variants_show_another(write):
    assert len(merge_sumstats(write(ON_X.replace("BP", "POS_b38")), genes=True)) == 1
    with pytest.warns(UserWarning, match="are on GRCh37, although it declares GRCh38"):
        merged = merge_sumstats(write(on("GRCh37").replace("BP", "POS_b38")), genes=True)
    assert merged.equals(merge_sumstats(write(on("GRCh37")), regions=human_genes(37)))


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ([], "--positions .* --build"),
        (["--build", "hg18"], "must be GRCh37"),
        (["--window", "5"], "either --window or --genes"),
        (["--non-human"], "either --genes or --non-human"),
        (["--gene-type", "x"], "--gene-type needs --regions$"),
        (["--build", "37", "--region-field", "x"], "no field 'x'.*'entrez_id'"),
    ],
    ids=range(6),
)
def test_mistakes(write, pmerge, options, said):
    assert re.search(said, pmerge("merge", write(ON_X), "--genes", *options).error)
