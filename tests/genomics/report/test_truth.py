"""Signals, nouns, files' names and pictures say only what is so."""

import math

import polars as pl
import pytest

from polars_pmerge.genomics.report import figures

GWAS = "CHR BP SNP P\n1 5 rs1 1e-9\n1 15 rs2 0.5\n"


@pytest.mark.parametrize(
    ("rows", "options", "said"),
    [
        ("id gene P\nS A 1e-9\nS B 1e-9\nS C 1e-9\n", {"by": "gene"}, "3 genes harmonic"),
        ("SNP trait P\nrs1 a 1e-9\nrs1 b 1e-9\n", {"by": "trait"}, "2 groups harmonic"),
        ("CHR BP id P\n1 5 S 1e-9\n1 15 S 1e-9\n", {"window": 10}, "2 windows harmonic"),
        ("gene n P\nA;B 1 1e-9\n", {"by_each": "gene", "id": "n"}, "2 genes in at most 1 signal"),
        (
            "CHR BP gene P\n1 5 A;B;C 1e-9\n",
            {"by_each": "gene", "window": 10},
            "3 groups in at most 1 signal",
        ),
    ],
    ids=range(5),
)
def test_a_signal_is_a_row(write, page_of, without_pictures, rows, options, said):
    page = page_of(write(rows), **options)
    assert said in page.text("found")
    if options.keys() == {"by_each", "window"}:
        assert page.tables["signals"][1][1] == "1:1-10 A, 1:1-10 B, 1:1-10 C"


def test_rows_of_two_files_are_two_signals(write, page_of, without_pictures):
    files = [write(f"gene P\n{name} 1e-9\n", name) for name in "AB"]
    assert "signal" not in page_of(files, by="gene").text("found")


def test_each_card_counts_its_own_signals(write, page_of, without_pictures):
    rows = "gene P\nA;B;C 1e-9\n" + "D 0.02\nE 0.02\n" * 4
    found = page_of(write(rows), by_each="gene", method=["bonferroni", "fisher"]).text("found")
    assert "3 genes in at most 1 signal bonferroni" in found
    assert "5 genes in at most 3 signals fisher" in found


@pytest.mark.parametrize(
    ("name", "content", "noun"),
    [
        *((it, "1 0 10 A\n", "region") for it in ("epigenetic_peaks.bed", "gene_deserts.bed")),
        *((it, "1 0 10 A\n", "gene") for it in ("genes_hg19.bed", "refGene.bed")),
        ("a", "501 1 1 10 + A\n", "gene"),
        ("a", "symbol chr start end\nA 1 1 10\n", "gene"),
        ("a", '1\t.\tgene\t1\t10\t.\t+\t.\tgene_id "A";\n', "gene"),
        ("a.gff3", "1\t.\tenhancer\t1\t10\t.\t+\t.\tID=A\n", "region"),
    ],
    ids=range(8),
)
def test_only_genes_are_called_genes(write, page_of, without_pictures, name, content, noun):
    assert f"significant {noun}s" in page_of(write(GWAS), regions=write(content, name)).text(
        "paragraph"
    )


def test_no_folder_is_shown_but_to_tell_files_apart(tmp_path, page_of, without_pictures):
    def saved(name, content):
        (path := tmp_path / "secret" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content)
        return path

    files = [saved(f"{it}/all.txt", f"CHR POS_{it} SNP P\n1 5 rs1 0\n") for it in ("b37", "b38")]
    genes = saved("genes.bed", "1 0 10 A\n")
    options = {"exclude": [saved("out.bed", "9 0 1\n")], "extract": saved("ids", "rs1\n")}
    page = page_of(files, by_file=True, regions=genes, **options)
    assert "secret" not in page.path.read_text("utf-8")
    assert page.columns("groups", "file") == [("b37/all.txt",), ("b38/all.txt",)]
    assert "b37/all.txt declares GRCh37" in page.text("found")
    assert "--regions genes.bed" in page.text("command")
    assert page.result["file"].to_list() == list(map(str, files))


@pytest.fixture
def drawn(monkeypatch):
    found = []
    monkeypatch.setattr(figures, "_embedded", lambda draw, _: found.append(draw()) or "data:,")
    return found


def test_the_line_is_for_all_traits_together(write, page_of, drawn):
    # 0.02 passes Bonferroni among the two windows of one file, but not among all four.
    files = [write(GWAS.replace("1e-9", "0.02"), name) for name in "ab"]
    assert "None was found" in page_of(files, by_file=True, window=10).text("found")
    for axes in drawn[0].axes:
        (line,) = [it for it in axes.lines if it.get_label() == "α / number of results"]
        assert line.get_ydata()[0] == pytest.approx(-math.log10(0.05 / 4))
        assert not axes.texts


@pytest.mark.parametrize(("adjust", "named"), [("bh", ["rs1"]), ("by", [])])
def test_only_what_was_found_is_named(write, page_of, drawn, adjust, named):
    page_of(write(GWAS.replace("1e-9", "0.02")), window=10, adjust=adjust)
    assert [text.get_text() for text in drawn[0].axes[0].texts] == named


def test_a_name_with_an_underscore_is_in_the_legend(write, page_of, drawn, monkeypatch):
    monkeypatch.chdir(write(GWAS, "_b").parent)
    page_of([write(GWAS, "a"), "_b"], by_file=True)
    assert [it.get_text() for it in drawn[-1].legends[0].get_texts()] == ["a", "_b", "uniform"]


def test_the_users_tex_setting_does_no_harm(write, pmerge, tmp_path):
    matplotlib = pytest.importorskip("matplotlib")
    pytest.importorskip("jinja2")
    outputs = ["--plot", tmp_path / "a.png", "--report", tmp_path / "a.html"]
    with matplotlib.rc_context({"text.usetex": True}):
        run = pmerge("merge", write(GWAS), "--window", "10", *outputs)
    assert (len(run.rows), "warning" in run.stderr) == (2, False)
    assert (tmp_path / "a.html").read_text("utf-8").count("<img") == 2


@pytest.mark.parametrize(
    ("flag", "name", "status"), [("--report", "a.html", 0), ("--plot", "a.png", 1)]
)
def test_a_failure_to_draw_loses_no_table(write, pmerge, tmp_path, monkeypatch, flag, name, status):
    def fail(*_, **__):
        raise RuntimeError("no such font")

    pytest.importorskip("jinja2")
    monkeypatch.setattr(pytest.importorskip("matplotlib.figure").Figure, "savefig", fail)
    out = tmp_path / "out.parquet"
    run = pmerge("merge", write(GWAS), "--window", "10", "-o", out, flag, tmp_path / name)
    assert (run.status, len(pl.read_parquet(out))) == (status, 2)
    assert "no such font" in run.stderr
    assert (tmp_path / name).exists() == (status == 0)
