"""Rows that were chosen by their results, or that count twice, are noticed on every road."""

import math

import numpy as np
import polars as pl
import pytest
from scipy import stats

from polars_pmerge.genomics import InvalidFileError, merge_sumstats, scan_sumstats
from tests.support import assert_close

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("small_blocks")]

UNIFORM = (np.arange(400) + 0.5) / 400
OTHER = np.random.default_rng(0).permutation(UNIFORM)
IDS = [f"rs{number}" for number in range(400)]


@pytest.fixture
def saved(write):
    return lambda **columns: write(pl.DataFrame(columns).write_csv())


@pytest.mark.parametrize("keyword", ["by", "by_each"])
def test_groups_by_an_outcome(saved, keyword):
    path = saved(P=UNIFORM, significant=UNIFORM < 0.05, score=UNIFORM < 2)
    with pytest.warns(UserWarning, match=f"{keyword}=. uses column significant"):
        merge_sumstats(path, **{keyword: "significant"})
    assert len(merge_sumstats(path, **{keyword: "score"})) == 1


@pytest.mark.parametrize("keyword", ["sets", "extract"])
def test_a_few_rows_tell_on_themselves_if_they_are_the_smallest(saved, keyword):
    def merged(ids):
        return merge_sumstats(path, **{keyword: {"S": ids} if keyword == "sets" else ids})

    path = saved(SNP=IDS, P=UNIFORM)
    with pytest.warns(UserWarning, match="the 12 p-values that the .* is 0.0288"):
        merged(IDS[:12])
    # One gene with a signal is no list of hits, and nor is a set of the same size.
    assert merged(IDS[5:17])["k"].item() == merged(IDS[::35])["k"].item() == 12


@pytest.mark.parametrize("scale", ["P", "LP"])
@pytest.mark.parametrize("is_sorted", [True, False])
def test_one_trait_of_a_long_file_is_cut(write, scale, is_sorted):
    p = np.concatenate([np.tile(UNIFORM, 10), UNIFORM / 20])
    rows = pl.DataFrame({"trait": np.repeat([*"abcdefghij", "hits"], 400)})
    rows = rows.with_columns(pl.Series(scale, p if scale == "P" else -np.log10(p)))
    path = write(rows.sample(fraction=1, shuffle=not is_sorted, seed=0).write_csv())
    for read in (lambda: merge_sumstats(path, by="trait"), scan_sumstats(path).collect):
        with pytest.warns(UserWarning, match="400 p-values with trait = 'hits' is 0.0499"):
            read()
    assert len(merge_sumstats(write(rows.head(4000).write_csv()), by="trait")) == 10


def test_the_column_that_is_cut_is_named(saved):
    path = saved(a=UNIFORM, b=OTHER / 10, c=OTHER, hit=OTHER < 0.1)
    with pytest.warns(UserWarning, match="400 p-values in column b is"):
        merge_sumstats(path, p=["a", "b"])
    with pytest.warns(UserWarning, match="40 p-values in column c that the filters kept"):
        merge_sumstats(path, p=["a", "c"], where="hit")


@pytest.mark.parametrize("heading", ["FDR", "padj", "adj.P.Val", "q_value", "p_val_adj", "FDR_BH"])
def test_a_file_is_cut_by_its_fdr(saved, heading):
    with pytest.warns(UserWarning, match=f"400 values in column '{heading}' is 0.0499"):
        merge_sumstats(saved(P=OTHER, **{heading: UNIFORM / 20}))


@pytest.mark.parametrize(
    "column",
    [
        {"FDR": np.append(np.full(2399, 0.01), 0.9)},
        {"FDR": [0.01] * 2399 + [None]},
        {"FDR": [0] * 2400},
        {"fdr_threshold": [0.01] * 2400},
        {"pval_b": np.append(np.full(2399, 1e-9), 0.9)},
        {"min_pval": [1e-9] * 2400},
    ],
    ids=["sorted", "only for hits", "a flag", "a threshold", "sorted by another", "best of many"],
)
def test_a_whole_file_passes(saved, column):
    assert merge_sumstats(saved(P=np.tile(UNIFORM, 6), **column))["k"].item() == 2400


@pytest.mark.parametrize("p", ["p_a", ["p_a", "neglog10_p_b"]], ids=str)
def test_every_row_is_a_hit_in_some_model(saved, p):
    is_a = np.arange(400) % 2 == 0
    b = np.where(is_a, OTHER, 1e-8)
    path = saved(p_a=np.where(is_a, 5e-8, UNIFORM), neglog10_p_b=-np.log10(b))
    with pytest.warns(UserWarning, match="each of 400 rows has a p-value of at most 5e-08"):
        merge_sumstats(path, p=p)


def scales_of(p):
    z = stats.norm.isf(p / 2) * (-1) ** np.arange(len(p))
    return {
        "P": [f"{it:.3g}" for it in p],
        "LP": [f"{-math.log10(it):.4f}" for it in p],
        "Z": [f"{it:.3f}" for it in z],
    }


@pytest.mark.parametrize("p", ["P LP", "Z P", "LP Z", "Z LP P"])
def test_one_test_on_two_scales_counts_once(saved, p):
    merged = merge_sumstats(saved(**scales_of(np.array([1e-10, 0.1]))), p=p.split(), at_least=2)
    assert merged["k"].item() == 2
    # Z has three decimals.
    assert_close(merged["pvalue"].item(), 0.1, rel=1e-3 if p == "LP Z" else 1e-12)
    assert merge_sumstats(saved(**scales_of(UNIFORM)), p=p.split())["k"].item() == 400


def test_two_tests_on_two_scales_count_twice(saved):
    path = saved(P=UNIFORM, LP=-np.log10(OTHER))
    assert merge_sumstats(path, p=["P", "LP"], at_least=2)["k"].item() == 800
    assert merge_sumstats(saved(P=[0.04, 0.2], LP=[1, 1]), p=["P", "LP"])["k"].item() == 4


def test_later_rows_are_held_to_one_test(saved):
    path = saved(P=[0.1] * 2000 + [0.5], LP=[1.0] * 2000 + [7.0])
    with pytest.raises(InvalidFileError, match=r"line 2002: .* they differ"):
        merge_sumstats(path, p=["P", "LP"])


@pytest.mark.parametrize("options", [{"at_least": 2}, {"method": "fisher"}], ids=str)
def test_near_copies_are_warned_of_where_that_matters(saved, options):
    path = saved(wald=UNIFORM, other=OTHER, lrt=UNIFORM**1.03)
    with pytest.warns(UserWarning, match="columns wald and lrt nearly agree"):
        merge_sumstats(path, p=["wald", "other", "lrt"], **options)
    assert merge_sumstats(path, p=["wald", "other"], **options)["k"].item() == 800
    assert merge_sumstats(path, p=["wald", "lrt"])["k"].item() == 800


SAIGE = "Region Group max_MAF Pvalue Pvalue_Burden\nA lof 0.01 0.1 0.2\nA Cauchy NA 0.1 0.2\n"
REGENIE = "CHROM GENPOS ID TEST LOG10P\n" + "".join(
    f"1 5 A {test} 1\n" for test in ("ADD", "ADD-SKATO", "ADD-ACATV", "GENE_P")
)
COMB_P = "chrom start end min_p n_probes z_p z_sidak_p\n1 1 9 0.1 2 0.1 0.5\n"


@pytest.mark.parametrize(
    ("rows", "options", "said"),
    [
        (SAIGE, {"where": "max_MAF > 0"}, "are SKAT's"),
        (SAIGE, {"p": "Pvalue_Burden"}, "Group = 'Cauchy' were merged already"),
        (SAIGE, {"p": "Pvalue_Burden", "where": "max_MAF > 0"}, None),
        (REGENIE, {}, None),
        (REGENIE, {"test": "ADD-SKATO"}, "are SKAT's"),
        (REGENIE, {"test": "ADD-ACATV"}, "merged already"),
        (REGENIE, {"test": "GENE_P"}, "merged already"),
        (COMB_P, {}, "merged already"),
    ],
    ids=range(8),
)
def test_gaussian_needs_normal_scores(write, rows, options, said):
    assert len(merge_sumstats(write(rows), **options)) == 1
    if said is None:
        assert len(merge_sumstats(write(rows), dependence="gaussian", **options)) == 1
        return
    with pytest.warns(UserWarning, match=said):
        merge_sumstats(write(rows), dependence="gaussian", **options)


def test_summary_rows_stay_in_and_are_named(write, pmerge):
    path = write(REGENIE)
    run = pmerge("merge", path, "--test", "any")
    assert run.columns("k") == [("4",)]
    assert f"pmerge: {path}: the rows with TEST = 'GENE_P' sum up other rows" in run.stderr
    with pytest.warns(UserWarning, match="'GENE_P' sum up other rows"):
        merge_sumstats(path, test="any", method="fisher")
    for options in (["--by", "TEST"], ["--test", "GENE_P"]):
        assert "sum up" not in pmerge("merge", path, "-m", "fisher", *options).stderr
