"""A build is told rightly or not at all, however sparse or dense the variants are."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

from polars_pmerge.genomics import by_region, human_genes, merge_sumstats
from polars_pmerge.genomics.builds.chance import surprise
from polars_pmerge.genomics.builds.human import table
from polars_pmerge.genomics.builds.markers import Sightings
from polars_pmerge.genomics.groups.loci import Loci
from tests.support import HEIGHT

pytestmark = pytest.mark.filterwarnings("error")
MARKERS = table("markers").cast(pl.Int64).sort("chrom", "GRCh37")
BUILDS = ["GRCh37", "GRCh38"]


def shown(rows):
    sightings = Sightings()
    for part in rows.iter_slices(30_000):
        sightings.add(Loci.of(part["chrom"], part["pos"]), part.get_column("id", default=None))
    return sightings.shown


def with_others(markers, build, count, seed=0):
    """The markers of one chromosome, among so many variants at random positions."""
    real = markers[build].to_numpy()
    others = np.random.default_rng(seed).integers(real.min(), real.max(), count)
    return pl.DataFrame({"chrom": markers["chrom"][0], "pos": np.sort(np.append(real, others))})


@pytest.mark.parametrize("build", BUILDS)
def test_sparse_dense_repeated_and_unsorted(build):
    locus = MARKERS.filter(chrom=6)[900:930]
    span = locus[build].max() - locus[build].min()
    dense = with_others(locus, build, span // 4)
    assert shown(MARKERS.select("chrom", pos=build).sample(5, seed=0)) == (build,)
    assert shown(with_others(locus[:8], build, 2000)) == (build,)
    assert shown(dense) == shown(dense.sample(fraction=1, shuffle=True, seed=0)) == (build,)
    assert shown(pl.concat([with_others(locus, build, 5000)] * 100)) == (build,)


@pytest.mark.parametrize("count", [10, 10**3, 10**5, 10**6])
def test_chance_shows_nothing(count):
    moved = MARKERS.filter(chrom=22)[:200].with_columns(pl.col("GRCh37") + 12_345)
    assert {shown(with_others(moved, "GRCh37", count, seed)) for seed in range(5)} == {()}


def test_every_base_of_a_stretch_shows_nothing():
    assert shown(pl.DataFrame({"chrom": 22, "pos": np.arange(30_000_000, 31_000_000)})) == ()


def test_rsids_tell_one_row_and_an_older_build():
    rows = MARKERS.select("chrom", pos="GRCh38", id=pl.format("rs{}", "rsid"))
    assert shown(rows[:1]) == ("GRCh38",)
    assert shown(rows[:1].drop("id")) == ()
    older = rows.with_columns(pl.col("pos") + 77)
    assert shown(older) == ("another",)
    assert shown(older.with_columns(pl.col("id").str.replace("rs", "ss"))) == ()
    assert shown(older.with_columns(pl.col("id").reverse()).filter(chrom=1)) == ()
    assert shown(pl.concat([rows.filter(chrom=1), older.filter(chrom=22)])) == ("GRCh38", "another")


def test_a_few_variants_that_were_not_lifted_make_no_mixture():
    position = pl.when(pl.int_range(pl.len()) % 200 == 0).then("GRCh37").otherwise("GRCh38")
    assert shown(MARKERS.select("chrom", pos=position)) == ("GRCh38",)


@pytest.mark.parametrize(("hits", "trials"), [(3, 3), (8, 20), (40, 1000), (5, 1000)])
def test_the_surprise_never_overstates(hits, trials):
    exact = -stats.binom.logsf(hits - 1, trials, 1 / 64)
    assert exact - 3 < surprise(hits, trials, 1 / 64) <= exact + 1e-9


@pytest.mark.parametrize("keyword", ["regions", "exclude"])
def test_a_gene_file_shows_its_build(write, keyword):
    def bed(build, shift=0):
        genes = human_genes(build).filter(chrom="22").gather_every(20)
        rows = genes.select(pl.format("chr{}", "chrom"), pl.col("start", "end") + shift + 40)
        return {keyword: write(rows.write_csv(separator="\t", include_header=False), "a.bed")}

    with pytest.warns(
        UserWarning, match=r"are on GRCh37, but the positions in .*a\.bed are on GRCh38"
    ):
        merge_sumstats(HEIGHT, **bed(38))
    assert len(merge_sumstats(HEIGHT, **bed(37)))
    assert len(merge_sumstats(HEIGHT, **bed(38, shift=5000)))
    assert len(merge_sumstats(HEIGHT, non_human=True, **bed(38)))


def test_an_unknown_build_gets_a_note_only_beside_a_human_one(write, pmerge):
    peaks = write("22 17000000 18000000\n", "peaks.bed")
    assert f"build of {peaks} is not known" in pmerge("merge", HEIGHT, "--regions", peaks).stderr
    unknown = write("CHR BP P\n22 17000005 0.5\n")
    assert "build" not in pmerge("merge", unknown, "--regions", peaks).stderr.replace(
        str(peaks.parent), ""
    )


def test_pooled_files_and_frames_are_compared_too(write):
    rows = MARKERS.filter(chrom=22).select("chrom", pos="GRCh38", P=0.5)
    with pytest.warns(UserWarning, match="on GRCh37, but .* on GRCh38"):
        merge_sumstats([HEIGHT, write(rows.write_csv())], window="1Mb")
    with pytest.warns(UserWarning, match="the frame are on GRCh38, but .* on GRCh37"):
        by_region(rows, human_genes(37))
