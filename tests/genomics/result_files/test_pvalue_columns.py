"""Which column is the p-value, on which scale, and which rows count."""

import math

import polars as pl
import pytest

from polars_pmerge.genomics import scan_sumstats
from tests.support import SCAN_ERRORS

VCF = "##fileformat=VCFv4.2\n#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT "
PLACED, UNPLACED = ("2", 50, "rs1"), (None, None, "rs1")
# Other forms of the samples in layouts/. In each, the p-value to find is 0.001.
PROGRAMS = {
    "PLINK 2": ("#CHROM POS ID TEST OBS_CT P ERRCODE\n2 50 rs1 ADD 9 0.001 .", PLACED),
    "PLINK 2 log10": ("#CHROM POS ID TEST OBS_CT NEG_LOG10_P\n2 50 rs1 ADD 9 3", PLACED),
    "regenie": ("CHROM GENPOS ID TEST CHISQ LOG10P EXTRA\n2 50 rs1 ADD 9 3 NA", PLACED),
    "BOLT-LMM inf": ("SNP CHR BP GENPOS P_LINREG P_BOLT_LMM_INF\nrs1 2 50 0 0.2 1E-3", PLACED),
    "EPACTS": ("#CHROM BEGIN END MARKER_ID PVALUE\n2 50 51 rs1 0.001", PLACED),
    "METAL": ("MarkerName Effect P-value Direction HetPVal\nrs1 1 0.001 +- 0.5", UNPLACED),
    "METAL log": ("Chromosome Position MarkerName log(P) Direction\n2 50 rs1 -3.00 +-", PLACED),
    "GWAS-SSF": (
        "chromosome base_pair_location p_value rsid variant_id\n2 50 1e-3 #NA rs1",
        PLACED,
    ),
    "GWAS-VCF of P": (VCF + "P\n2 50 rs1 A C . PASS . ES:LP 0.1:3", PLACED),
    "edgeR": ("logFC\tlogCPM\tPValue\tFDR\nrs1\t1\t2\t0.001\t0.2", UNPLACED),
    "a true log10": ("SNP log10(p)\nrs1 -3", UNPLACED),
    "a minus sign": ("SNP,-log10(P)\nrs1,3", UNPLACED),
    "no id": ("CHR BP P\n2 50 0.001", ("2", 50, "2:50")),
}


def values(path, **options):
    return scan_sumstats(path, **options).collect()["neg_log10_p"].to_list()


def close(*expected):
    return [value and pytest.approx(value, rel=1e-14, abs=0) for value in expected]


@pytest.mark.parametrize("program", PROGRAMS)
def test_each_program_is_recognised(write, program):
    content, place = PROGRAMS[program]
    assert scan_sumstats(write(content)).collect().row(0)[:4] == (*place, 3.0)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("1e-400", 400),
        ("3.1E-400", 400 - math.log10(3.1)),
        ("0.031e-398", 400 - math.log10(3.1)),
        ("3,1e-400", 400 - math.log10(3.1)),
        ("0." + "0" * 399 + "1", 400),
        ("1.2345e-322", 322 - math.log10(1.2345)),
        ("<4.9E-324", 324 - math.log10(4.9)),
        ("< 0.001", 3),
        ("1E-5", 5),
        ("1e−5", 5),
        (".05", -math.log10(0.05)),
        ("1", 0),
        ("0", math.inf),
        ("0.0E+00", math.inf),
        *((missing, None) for missing in ("NA", "nan", "NaN", ".", "", "#NA", "-nan")),
    ],
)
def test_cells_keep_their_value(write, cell, expected):
    assert values(write(f"id\tp\na\t{cell}\n")) == close(expected)


@pytest.mark.parametrize("cell", ["-1e-400", "-0.1", "inf", ">0.05", "5%", "0.1.2", "<", "e-5"])
def test_cells_that_are_no_p_value_are_refused(write, cell):
    with pytest.raises(SCAN_ERRORS, match="line 3"):
        values(write(f"id\tp\na\t0.5\nb\t{cell}\n"))


def test_a_negative_value_from_regenie_is_refused(write):
    with pytest.raises(SCAN_ERRORS, match="out of range"):
        values(write("CHROM GENPOS LOG10P\n1 5 -2\n"))


@pytest.mark.parametrize(
    ("p", "log", "expected"),
    [
        ("0", "412.5", 412.5),
        ("1e-300", "412.5", 412.5),
        ("2.2e-16", "30", 30),
        ("4.4409e-16", "15.4500", 15.45),
        ("1.0000e-200", "412.5", 412.5),
        ("4.9407e-324", "412.5", 412.5),
        ("1.1755e-38", "60.5", 60.5),
        ("<0.001", "7.5", 7.5),
        ("0.0001", "4.2", 4.2),
        ("NA", "5", 5),
        ("0.0123", "1.9", -math.log10(0.0123)),
        ("0.05", "1.30103", -math.log10(0.05)),
        ("1e-400", "Inf", 400),
        ("1e-400", "300", 400),
        ("0.01", "NA", 2),
    ],
)
def test_a_column_beside_its_logarithm_gives_the_better_of_the_two(write, p, log, expected):
    assert values(write(f"LP P\n1 0.1\n{log} {p}\n")) == close(1, expected)


@pytest.mark.parametrize(
    ("p", "log"),
    [
        ("1e-9", 30),
        ("1.0e-14", 30),
        ("1e-30", 14.5),
        ("3.7e-16", 80),
        ("1.0e-20", 80),
        ("2.5e-90", 40.5),
        ("2.5e-200", 400),
    ],
)
def test_only_a_programs_floor_may_contradict_the_other_column(write, p, log):
    with pytest.raises(SCAN_ERRORS, match="they differ"):
        scan_sumstats(write(f"P LOG10P\n0.01 2\n{p} {log}\n")).collect()


def test_the_base_of_a_logarithm_is_learnt_from_the_column_beside_it(write):
    path = write("p logp\n0.1 -2.302585\n0 -1000\n")
    assert values(path) == close(1, 1000 / math.log(10))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("P pvalue\n0.1 0.1\n0.2 0.3\n", "line 3: the columns 'P', 'pvalue'"),
        ("P P\n0.2 0.3\n", "'P', 'P_2'"),
        ("P LOG10P\n0.1 1\n0.01 5\n", "line 3: the columns 'P', 'LOG10P'"),
        ("id p_men p_women\na 0.1 0.2\n", "it may be 'p_men', 'p_women'"),
        ("gene,padj,FDR\na,0.1,0.2\n", "the columns are 'gene', 'padj', 'FDR'"),
        ("gene,kind,score\na,P,0.5\nb,1,0.1\n", "the columns are 'gene', 'kind', 'score'"),
        ("gene\tadj p\nA b\t0.1\n", "it may be 'adj p'"),
        ("# p is small\nGene name,adj p value\nA,0.1\n", "it may be 'adj p value'"),
        ("id logp\na -3\n", "which logarithm"),
        (VCF + "a b\n2 50 rs1 A C . . . LP 1 2", "'a:LP', 'b:LP'"),
        (VCF + "a\n2 50 rs1 A C . . . GT 0/1", "no LP field"),
        (VCF + "a\n2 50 rs1 A C,G . . . LP 1,2", "line 3: .* not a number"),
    ],
)
def test_doubt_stops_the_reading(write, content, message):
    with pytest.raises(SCAN_ERRORS, match=message):
        values(write(content))


def test_the_user_settles_doubt(write):
    assert values(write("P pvalue\n0.1 0.1\n")) == [1]
    assert values(write("P pvalue\n0.1 0.01\n"), p="PVALUE") == [2]
    assert values(write("A title\nid score\na -3\n"), p="score", scale="log10") == [3]
    assert values(write("p_LP p_logistic\n0.1 0.01\n"), p="p_LP") == [1]
    assert values(write("p_LP p_logistic\n0.1 0.01\n"), p="p_logistic") == [2]
    assert values(write("ID LOG10P.Y1 LOG10P.Y2\na 0.5 0.25\n"), p="LOG10P.Y2") == [0.25]
    assert values(write(VCF + "a b\n2 50 rs1 A C . . . LP 1 2"), p="b") == [2]


def test_the_fields_of_a_vcf_may_move_from_row_to_row(write):
    rows = ["ES:LP:SS 9:1:50", "LP:ES 2:9", "ES:SE 9:9", "ES:LP 9", "ES:LP 9:."]
    path = write(VCF + "a\n" + "".join(f"2 50 . A C . . . {row}\n" for row in rows))
    frame = scan_sumstats(path).collect()
    assert frame["neg_log10_p"].to_list() == [1, 2, None, None, None]
    assert frame["SS"].to_list() == [50, None, None, None, None]


COVARIATES = "CHR BP TEST P\n1 5 ADD 0.1\n1 5 AGE 1e-9\n1 6 ADD 0.01\n1 6 AGE 1e-8\n"


def test_only_the_additive_test_is_kept(write):
    path = write(COVARIATES)
    with pytest.warns(UserWarning, match="TEST = ADD and left out 2"):
        assert values(path) == [1, 2]
    with pytest.warns(UserWarning, match="TEST = AGE"):
        assert values(path, test="AGE") == [9, 8]
    assert values(path, test="any") == [1, 9, 2, 8]
    with pytest.raises(SCAN_ERRORS, match=r"no row has TEST = DOM.*'ADD', 'AGE'"):
        values(path, test="DOM")


def test_without_an_additive_test_only_a_lone_test_is_taken(write, small_blocks):
    lone = "CHR BP TEST P\n" + "1 5 DOM 1\n" * 500
    assert values(write(lone)) == [0] * 500
    with pytest.raises(SCAN_ERRORS, match="'DOM', 'AGE'"):
        values(write(lone + "1 5 AGE 0.1\n"))


def test_a_column_called_test_outside_a_gwas_is_only_a_column(write):
    assert values(write("test,p\nWelch,0.1\nWilcoxon,0.01\n")) == [1, 2]


@pytest.mark.filterwarnings("ignore:.*skipped 2 bad rows")
def test_real_files_give_their_expected_figures(samples):
    for expected in pl.read_csv(samples / "expected.csv").iter_rows(named=True):
        damaged = expected["file"].startswith("ieu")
        found = scan_sumstats(samples / expected["file"], skip_bad_rows=damaged).collect()
        logs = found["neg_log10_p"]
        assert (len(logs), logs.count()) == (expected["rows"], expected["k"])
        assert [10 ** -logs.max(), 1 / (10**logs).mean()] == pytest.approx(
            [expected["min_p"], expected["harmonic_statistic"]], rel=1e-9, abs=0
        )
