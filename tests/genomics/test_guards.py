"""What voids the guarantee, or mixes builds or traits, is warned of. A clean run stays quiet."""

import polars as pl
import pytest

from polars_pmerge.genomics import InvalidFileError, by_region, merge_sumstats

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "heading",
    [
        "AF_case",
        "af_controls",
        "AF.Cases",
        "A1FREQ_CASES",
        "A1_CTRL_FREQ",
        "A1_CASE_CT",
        "cases_maf",
        "F_A",
        "FRQ_U_500",
        "FCAS",
        "N_case_hom",
        "mafCases",
    ],
)
@pytest.mark.parametrize("option", ["where", "maf", "weights"])
def test_a_frequency_among_cases_or_controls_is_warned_of(write, heading, option):
    options = {
        "where": {"where": f'"{heading}" > 0.1'},
        "maf": {"maf": heading, "maf_weights": (1, 25)},
        "weights": {"weights": heading},
    }
    with pytest.warns(UserWarning, match=f"column {heading}, .* among cases or among controls"):
        assert merge_sumstats(write(f"{heading} P\n0.2 0.5\n"), **options[option])["k"].item() == 1


@pytest.mark.parametrize("heading", ["N_case", "n_controls", "AF", "F_MISS", "case_id"])
def test_other_counts_and_frequencies_pass(write, heading):
    assert merge_sumstats(write(f"{heading} P\n2 0.5\n"), where=f"{heading} > 1")["k"].item() == 1


@pytest.mark.parametrize("heading", ["SpliceAI_score", "score", "lof_z", "gnomAD_pLI", "T_cells"])
def test_a_name_that_only_suggests_the_outcome_gets_a_warning(write, heading):
    with pytest.warns(UserWarning, match=f"column {heading}, whose name suggests"):
        result = merge_sumstats(write(f"{heading} P\n2 0.5\n0 0.1\n"), where=f"{heading} > 1")
    assert result["k"].item() == 1


@pytest.mark.parametrize("heading", ["T_STAT", "BETA_men", "adj.P.Val", "LOG10P.Y2", "OR", "FDR"])
def test_a_known_outcome_is_refused(write, heading):
    with pytest.raises(InvalidFileError, match="must not use column"):
        merge_sumstats(write(f"{heading} P\n2 0.5\n"), where=f'"{heading}" > 1')


@pytest.mark.parametrize(
    "options",
    [{"where": "hit = 1"}, {"weights": "hit"}, {"extract": [f"rs{n}" for n in range(1, 31)]}],
    ids=["where", "weights", "extract"],
)
def test_a_filter_that_keeps_only_small_pvalues_is_warned_of(write, small_blocks, options):
    rows = [f"rs{n} {int(n <= 30)} {n % 2} {n / 1000}\n" for n in range(1, 1001)]
    path = write("SNP hit odd P\n" + "".join(rows))
    with pytest.warns(UserWarning, match="the 30 p-values that the filters kept is 0.03"):
        merge_sumstats(path, **options)
    assert merge_sumstats(path, where="odd = 1")["k"].item() == 500


@pytest.fixture
def genes(write, pmerge):
    """Our own table, under two assumptions."""
    results = write("gene P\nA 0.01\nA 0.2\nB 0.5\n")
    arguments = ["--by", "gene", "--statistic"]
    arguments += ["--dependence", "arbitrary", "--dependence", "independent"]
    return write(pmerge("merge", results, *arguments).stdout, "genes.tsv")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "dependence = 'independent'"}, "under the assumption 'independent'"),
        ({"where": None, "by": "dependence"}, "under the assumption 'independent'"),
        ({"p": "statistic"}, "column statistic holds a statistic"),
        ({"p": "neg_log10_statistic", "scale": "neg_log10"}, "holds a statistic"),
        ({"dependence": "gaussian"}, "merged already"),
    ],
    ids=range(5),
)
def test_a_second_merge_may_claim_no_more_than_the_first(genes, options, message):
    valid = {"where": "dependence = 'arbitrary'"}
    assert merge_sumstats(genes, **valid)["k"].item() == 2
    with pytest.warns(UserWarning, match=message):
        merge_sumstats(genes, **valid | options)


def test_pooled_files_must_hold_one_trait(write):
    contents = ["Trait P\nBMI 0.1\n", "P trait\n0.2 BMI\n", "trait P\nLDL 0.3\n"]
    files = [write(content, f"{number}.txt") for number, content in enumerate(contents)]
    with pytest.warns(UserWarning, match=r"trait is 'BMI' in .*0.txt and 'LDL' in .*2.txt"):
        merge_sumstats(files)
    assert len(merge_sumstats(files[:2])) == 1
    assert len(merge_sumstats(files, by="trait")) == 2
    assert len(merge_sumstats(files, by_file=True)) == 3


# Chromosome 13 has 115,169,878 bases in GRCh37 and fewer in the others. Chromosome 17 has
# 81,195,210 in GRCh37, fewer in NCBI36, and more in GRCh38 and T2T.
ONLY_37, NOT_37, ANY = "13 115169878", "17 81195211", "17 500"


def regions(*places):
    rows = [(place.split()[0], 0, int(place.split()[1])) for place in ("13 999999", ANY, *places)]
    return pl.DataFrame(rows, ["chrom", "start", "end"], orient="row")


def results(write, *places, name="results.txt", position="BP"):
    return write(f"CHR {position} P\n" + "".join(f"{it} 0.5\n" for it in (ANY, *places)), name)


def test_positions_rule_builds_out(write, small_blocks):
    message = "fit only GRCh37, but the positions in .* fit only GRCh38 or T2T"
    path = results(write, *[ANY] * 200, "chr" + ONLY_37, *[ANY] * 200)
    with pytest.warns(UserWarning, match=message):
        merge_sumstats(path, regions=regions(NOT_37))
    with pytest.warns(UserWarning, match=message):
        merge_sumstats([path, results(write, NOT_37, name="b.txt")], window=10)
    with pytest.warns(UserWarning, match=message):
        merge_sumstats(path, exclude=regions(NOT_37))
    whole_x = pl.DataFrame({"chrom": ["X", "13"], "start": 0, "end": [10**9, 5]})
    with pytest.warns(UserWarning, match=message):
        merge_sumstats(path, regions=regions(NOT_37), exclude=whole_x)
    with pytest.warns(UserWarning, match=message):
        by_region(pl.DataFrame({"chr": [13], "pos": [115169878]}), regions(NOT_37))
    with pytest.warns(UserWarning, match="declares GRCh37, but the positions"):
        merge_sumstats(results(write, position="POS_b37"), regions=regions(NOT_37))


@pytest.mark.parametrize(
    ("variants", "genes", "options"),
    [
        ([ONLY_37], ["17 81195210"], {}),
        ([], [NOT_37], {}),
        (["13 115169879"], [NOT_37], {}),
        ([ONLY_37], [NOT_37], {"non_human": True}),
        ([ONLY_37], [NOT_37, "29 5"], {}),
        ([ONLY_37], [], {"exclude": "17:1Mb-83Mb"}),
    ],
    ids=range(6),
)
def test_nothing_is_said_of_one_build_or_of_another_species(write, variants, genes, options):
    assert len(merge_sumstats(results(write, *variants), regions=regions(*genes), **options))


def test_real_files_on_one_build_pass(samples):
    genes = samples / "genes_hg19.bed.gz"
    assert len(merge_sumstats(samples / "ukb_height_chr22.fastGWA.gz", regions=genes)) > 300


def test_an_option_that_takes_one_value_is_not_replaced_in_silence(write, pmerge):
    path = write("CHR BP P\n1 5 0.5\n")
    run = pmerge("merge", path, "--window", "3", "--window", "9")
    assert run.columns("end") == [("9",)]
    assert "warning: --window takes one value" in run.stderr
    assert "warning" not in pmerge("merge", path, "--by", "CHR", "--by", "BP").stderr
