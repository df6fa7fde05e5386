"""The methods paragraph is true of its run: it claims and credits no more than holds."""

import itertools
from typing import get_args

import pytest
from scipy.special import expit, logit

import polars_pmerge as pm
from polars_pmerge.methods import DEPENDENCES, NAMES
from polars_pmerge.multiplicity import PROCEDURES, ProcedureName
from tests.support import HEIGHT

pytestmark = pytest.mark.usefixtures("without_pictures")

ROWS = (
    "CHR BP SNP gene EAF AF_case N P\n1 5 rs1 A 0.2 0.2 9 1e-9\n1 6 rs2 A 0.3 0.2 9 1e-8\n"
    "1 15 rs3 B 0.2 0.2 9 0.6\n1 16 rs4 B 0.001 0.2 9 0.7\n"
)
METHODS = [
    *NAMES,
    *("improved_mean:-1", "mean:-2", "order:2", "quantile:0.5", "cauchy:0.99"),
    pm.GeneralizedMean(logit, expit),
]


def is_offered(method, dependence):
    try:
        pm.merge([0.1, 0.2], method, dependence=dependence)
    except ValueError:
        return False
    return True


@pytest.fixture
def paragraph(write, page_of):
    return lambda **options: page_of(write(ROWS), **options).text("paragraph")


@pytest.mark.parametrize("method", METHODS, ids=lambda it: it if isinstance(it, str) else "custom")
def test_validity_is_claimed_only_where_it_is_proven(paragraph, method):
    offered = [dependence for dependence in DEPENDENCES if is_offered(method, dependence)]
    assert offered
    for dependence in offered:
        text = paragraph(by="gene", method=method, dependence=dependence)
        assert ("valid under any dependence" in text) == (dependence == "arbitrary")
        assert ("valid if the z-scores" in text) == (dependence == "gaussian")
        assert ("no guarantee" in text) == (dependence in ("independent", "comonotonic"))
        assert ("any dependence between" in text) == (dependence in ("arbitrary", "gaussian"))
        assert "Chen" not in text or dependence == "arbitrary"


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        ({}, "harmonic mean, with the correction for arbitrary dependence (Vovk,", "own"),
        ({"dependence": "gaussian"}, "the package's own bound", "Wang"),
        ({"method": "hommel"}, "(Hommel 1983)", "Vovk"),
        ({"method": "fisher"}, "by Fisher's method, assuming", "geometric"),
        ({"method": "geometric"}, "their geometric mean", "Fisher"),
        ({"method": "bonferroni"}, "by Bonferroni's method", "Wang"),
        ({"method": "cauchy", "cap": 0.9}, "at levels up to 0.9", "approximate"),
        (
            {"method": "cauchy:0.9", "dependence": "independent"},
            "is approximate",
            "method is valid",
        ),
        ({"at_least": 2}, "at least 2 effects are real", "weight"),
        ({"weights": "N"}, "weighted by the column N", "filters"),
        ({"maf_weights": "1,25"}, "Beta(MAF; 1, 25)²", "column N"),
        ({"min_maf": 0.01}, "3 of the 4 rows", "weights"),
        ({"min_maf": 0.01, "exclude": "X"}, "lie outside X and have a minor allele", "weights"),
        ({"weights": "AF_case"}, "No guarantee is claimed", "valid"),
        ({"where": "AF_case > 0", "dependence": "gaussian"}, "No guarantee is claimed", "valid"),
        ({"weights": "AF_case", "dependence": "comonotonic"}, "No guarantee is claimed", "valid"),
        ({"p": "EAF", "scale": "z"}, "two-sided", "Each row"),
        ({"p": ["P", "EAF"]}, "each of the columns P and EAF", "two-sided"),
        ({"min_k": 3}, "left out 2 genes with fewer than 3 p-values", "adjusted"),
        ({"adjust": "bh"}, "independent or positively dependent", "any dependence between"),
        ({"adjust": "harmonic_fdr"}, "the package's own rule", "positively"),
        (
            {"adjust": "holm"},
            "family-wise error rate of 5%, the number of significant genes was 1",
            "false",
        ),
    ],
    ids=itertools.count(),
)
def test_each_choice_is_named(paragraph, options, said, unsaid):
    text = paragraph(by="gene", **options)
    assert said in text
    assert unsaid not in text


def test_a_whole_paragraph(write, paragraph):
    genes = write("A 1 1 10 +\nB 1 11 20 +\n", "NCBI37.gene.loc")
    text = paragraph(
        regions=genes, upstream="1.5kb", dependence=["gaussian", "independent"], adjust="by"
    )
    assert text.partition(" to merge ")[2] == (
        "the p-values of 4 rows in results.txt. Rows were grouped by the genes in NCBI37.gene.loc, "
        "each extended by 1.5 kb upstream and 0 bp downstream. We merged the p-values of each gene "
        "by their harmonic mean, with the package's own bound for jointly normal z-scores, which "
        "is proven in its documentation and has not been through a journal's review. The method is "
        "valid if the z-scores within a gene are jointly normal, whatever their correlation. We "
        "also merged them by their harmonic mean, assuming that the tests within a gene are "
        "independent. This gives no guarantee for correlated tests. The results rest on the "
        "assumptions that the input p-values are valid, that the rows and groups were chosen "
        "without looking at the results, that all positions are on one genome build and that no "
        "test is counted twice. We adjusted for 2 genes by the procedure of Benjamini and "
        "Yekutieli (2001), for each analysis separately. That step allows any dependence between "
        "genes. At a nominal false discovery rate of 5%, the number of significant genes was 2 "
        "assuming normal z-scores and 2 assuming independence."
    )


@pytest.mark.parametrize("procedure", get_args(ProcedureName))
def test_only_some_adjustments_allow_any_dependence(paragraph, procedure):
    assert get_args(ProcedureName) == PROCEDURES
    text, needs_more = (
        paragraph(by="gene", adjust=procedure),
        procedure in ("hochberg", "hommel", "bh"),
    )
    assert ("genes are independent or positively dependent" in text) == needs_more
    assert ("any dependence between genes" in text) != needs_more
    assert ("false discovery rate" in text) == (procedure in ("bh", "by", "harmonic_fdr"))


def test_every_method_has_words_of_its_own():
    classes = {pm.GeneralizedMean, pm.OrderStatistics, *pm.Method.__subclasses__()}
    ours = [it for it in classes if it.__module__.startswith("polars_pmerge")]
    assert [it for it in ours if it._words is pm.Method._words] == []


def test_nested_counts_add_up(paragraph):
    text = paragraph(method=pm.AtLeast(2), at_least=3)
    assert "at least 4 effects are real" in text
    assert "all but the 3 smallest p-values of each group" in text


def test_every_filter_is_named_in_its_order(write, page_of):
    path = write(
        "CHR BP SNP TEST EAF P\n1 5 rs1 ADD 0.2 0.5\n1 5 rs1 AGE 0.2 0.5\n1 x rs2 ADD 1 ?\n"
    )
    options = {"exclude": write("1 7 9\n", "out.bed"), "extract": write("rs1\n", "keep.txt")}
    page = page_of(path, where="BP < 9", min_maf=0.1, skip_bad_rows=True, **options)
    assert (
        "We skipped 1 damaged row. We kept the rows that belong to the test ADD, lie outside "
        "out.bed, are listed in keep.txt, satisfy BP < 9 and have a minor allele frequency of at "
        "least 0.1. All rows formed one group."
    ) in page.text("paragraph")


def test_the_release_the_build_and_the_positions_are_named(write, page_of):
    page = page_of(
        write("SNP P\nrs131538 0.5\nrs1 0.5\n"), genes=True, positions=HEIGHT, flank="1Mb"
    )
    assert (
        "Positions were taken from height_chr22.fastGWA.gz, by each row's id, and we left out 1 "
        "row for which it has none or several. Rows were grouped by the protein-coding genes of "
        "Ensembl release 100 on GRCh37, each extended by 1 Mb on both sides."
    ) in page.text("paragraph")
    assert "met All positions are on GRCh37" in page.text("found")
    assert page.tables["preview"][:2] == [["id SNP", "p-value P"], ["rs131538", "0.5"]]
    assert "--genes" in page.text("command")
