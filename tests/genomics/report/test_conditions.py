"""The record, the cards and the paragraph say the same of what a guarantee rests on."""

import json

import pytest

from polars_pmerge._kinds import Kind
from polars_pmerge.genomics import merge_sumstats
from polars_pmerge.genomics.report.assumptions import ASSUMPTIONS
from polars_pmerge.methods import DEPENDENCES

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ROWS = "CHR BP gene sig P\n1 5 A 1 1e-9\n1 6 A 0 0.2\n1 15 B 0 0.6\n1 16 B 0 0.7\n"
ALWAYS = {"valid_inputs": "assumed", "no_selection": "assumed", "within_groups": "met"}


@pytest.fixture
def conditions(write, tmp_path):
    def conditions(*contents, **options):
        files = [write(it, f"{number}.txt") for number, it in enumerate(contents or [ROWS])]
        merge_sumstats(files, report=tmp_path / "run.json", **options)
        return [
            it["conditions"] for it in json.loads((tmp_path / "run.json").read_text())["results"]
        ]

    return conditions


@pytest.mark.parametrize(
    ("options", "further"),
    [
        ({}, {}),
        ({"window": 10, "exclude": "1:1-2"}, {}),
        ({"dependence": "gaussian"}, {"within_groups": "assumed"}),
        ({"dependence": "comonotonic"}, {"within_groups": "assumed"}),
        ({"method": "fisher"}, {"within_groups": "assumed", "distinct_tests": "assumed"}),
        ({"at_least": 2}, {"distinct_tests": "assumed"}),
        ({"weights": "sig"}, {"no_selection": "doubted"}),
        *(({"adjust": it}, {"between_groups": "assumed"}) for it in ("bh", "hochberg", "hommel")),
        *(
            ({"adjust": it}, {"between_groups": "met"})
            for it in ("bonferroni", "holm", "by", "harmonic_fdr")
        ),
    ],
    ids=str,
)
def test_which_conditions_apply(conditions, options, further):
    assert conditions(**options) == [ALWAYS | further]


@pytest.mark.parametrize(
    ("position", "comment", "state"),
    [
        ("BP", "", "assumed"),
        ("POS_b37", "", "assumed"),
        ("POS_b37", "# hg19\n", "met"),
        ("POS_b37", "# hg38\n", "doubted"),
    ],
)
@pytest.mark.parametrize("keyword", ["regions", "exclude"])
def test_one_build_is_met_only_if_each_is_known(
    write, conditions, keyword, position, comment, state
):
    options = {keyword: write(comment + "1 0 10 A\n", "genes.bed")}
    assert conditions(ROWS.replace("BP", position), **options) == [ALWAYS | {"same_build": state}]


def test_pooled_files_need_one_build_only_if_their_positions_are_used(conditions):
    files = [ROWS.replace("BP", it) for it in ("POS_b37", "POS_b38")]
    assert conditions(*files, window=10) == [ALWAYS | {"same_build": "doubted"}]
    assert conditions(*files, by="gene") == [ALWAYS]


def test_a_doubt_about_normal_scores_concerns_only_gaussian(conditions):
    merged = "method dependence pvalue\nharmonic arbitrary 0.5\n"
    found = conditions(merged, dependence=["arbitrary", "gaussian", "independent"])
    assert [it["within_groups"] for it in found] == ["met", "doubted", "assumed"]


def classes(page, tag):
    return [attributes.get("class") for name, attributes in page.tags if name == tag]


def test_a_card_lists_its_conditions(write, page_of, without_pictures):
    page = page_of(write(ROWS), by="gene", adjust="bh")
    assert classes(page, "li")[:4] == ["assumed", "assumed", "met", "assumed"]
    assert "assumed The genes are independent or positively dependent" in page.text("found")
    assert "card" in classes(page, "div")
    assert "nothing" not in page.text("found") + page.text("paragraph")


@pytest.mark.parametrize("kind", [it for it in Kind if it.doubt], ids=lambda it: it.name)
def test_any_doubt_takes_away_every_claim(write, page_of, without_pictures, monkeypatch, kind):
    def review(_, record):
        record.add(kind, "a doubt")

    monkeypatch.setattr("polars_pmerge.genomics.stages.traits.WatchTraits.review", review)
    genes = write("1 0 10 A\n1 10 20 B\n", "genes.bed")
    page = page_of(write(ROWS), regions=genes, at_least=2, dependence="gaussian", adjust="by")
    assert kind.is_warning
    assert f"No guarantee is claimed, since {kind.doubt.since}." in page.text("paragraph")
    assert not {"valid", "valid,", "allows"} & {*page.text("paragraph").split()}
    assert classes(page, "li").count("doubted") == 1
    assert "card unsure" in classes(page, "div")
    assert "guarantee rests" not in page.text("found")


def test_every_dependence_has_its_words():
    assert {*ASSUMPTIONS} == {*DEPENDENCES}
