"""`--positions`: each row takes the place of its id."""

import io
import json

import polars as pl
import pytest

from polars_pmerge.genomics import InvalidFileError, merge_sumstats
from polars_pmerge.genomics.builds import panel
from polars_pmerge.genomics.groups import id_index
from tests.support import HEIGHT, gzipped

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("small_blocks")]

# b has two alleles at one place, c has two places, and e has none.
LINES = [("1", "a", 5), ("1", "b", 15), ("1", "b", 15), ("1", "c", 25), ("2", "c", 25)]
LINES += [("X", "d;f", 35), ("0", "e", 0), ("1", ".", 45)]
ROWS = "SNP P\n" + "".join(f"{name} 0.5\n" for name in ("a", "b", "c", "f", "e", "NA", "z,a"))


def parquet():
    frame = pl.DataFrame(LINES, ["chr", "rsid", "pos"], orient="row")
    frame.write_parquet(buffer := io.BytesIO())
    return buffer.getvalue()


def lines(template):
    return "".join(template.format(*line) + "\n" for line in LINES)


BIM = lines("{}\t{}\t0\t{}\tA\tG")
VCF = "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n" + lines("{0}\t{2}\t{1}\tA\tG\t.\t.\t.")
PANELS = {
    "bim": BIM,
    "map": lines("{} {} 1.5e-3 {}"),
    "pvar": "#CHROM\tPOS\tID\tREF\tALT\n" + lines("{0}\t{2}\t{1}\tA\tG"),
    "vcf.gz": gzipped(("##fileformat=VCFv4.2\n" + VCF).encode()),
    "table": "rsid,chromosome,position\n" + lines("{1},{0},{2}"),
    "places in ids": "rsid\tvariant\n" + lines("{1}\t{0}:{2}:A:G"),
    "parquet": parquet(),
}


@pytest.mark.parametrize("kind", PANELS)
def test_formats(write, tmp_path, monkeypatch, kind):
    monkeypatch.setattr(id_index, "_SLICE", 3)
    options = {"positions": write(PANELS[kind], "panel"), "report": tmp_path / "run.json"}
    merged = merge_sumstats(write(ROWS), window=10, **options)
    assert merged["chrom", "start", "k"].rows() == [("1", 1, 2), ("1", 11, 1), ("X", 31, 1)]
    (file,) = json.loads((tmp_path / "run.json").read_text())["files"]
    assert file["rows"]["left_out"] == {"id_at_two_positions": 1, "id_not_found": 2}


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"exclude": "1:1-9"}, "b"),
        ({"where": "BP < 9"}, "a"),
        ({"where": "CHR = 1 AND BP > 9"}, "b"),
    ],
    ids=str,
)
def test_filters_see_the_new_places(write, options, kept):
    path = write("CHR BP SNP P\n7 999 a 0.5\n7 1 b 0.5\n")
    merged = merge_sumstats(path, positions=write(BIM, "panel"), by="chromosome", **options)
    assert merged["chromosome", "k", "min_p_id"].rows() == [("1", 1, kept)]


def test_it_rescues_an_older_build_and_a_file_of_ids(write, set_block_bytes):
    set_block_bytes(10**5)
    rows, expected = pl.read_csv(HEIGHT, separator="\t"), merge_sumstats(HEIGHT, genes=True)
    older = write(rows.with_columns(pl.col("POS") - 1_500_000).write_csv(), "older.csv")
    with pytest.raises(ValueError, match="neither GRCh37 nor GRCh38; --positions"):
        merge_sumstats(older, genes=True)
    for path in (older, write(rows["SNP", "P"].write_csv())):
        merged = merge_sumstats(path, genes=True, positions=HEIGHT)
        assert merged["region", "k", "min_p_id"].equals(expected["region", "k", "min_p_id"])
    with pytest.raises(ValueError, match=r"older\.csv are on neither"):
        merge_sumstats(HEIGHT, genes=True, positions=older)


def test_few_ids_are_found(write):
    with pytest.warns(
        UserWarning, match="only 1 of 3 ids are in .* such as 'x', and it lists .* 'a'"
    ):
        merge_sumstats(write("SNP P\nx 0.5\ny 0.5\na 0.5\n"), positions=write(BIM, "panel"))


@pytest.mark.parametrize(
    ("rows", "content", "said"),
    [
        ("CHR BP P\n1 5 0.5\n", BIM, "needs an id for each row"),
        (ROWS, BIM + "1\tg\t0\n", "panel, line 9: damaged row"),
        (ROWS, BIM + "1\tg\t0\tfar\tA\tG\n", "panel, line 9: .* not a position"),
        (ROWS, "rsid allele\na A\n", "takes a .bim"),
        (ROWS, "rsid chr pos_b37 pos_b38\na 1 5 6\n", "different genome builds"),
        (ROWS, "0 a 0 0 A G\n", "gives no id a position"),
        (ROWS, BIM * 2, "more than 10 variants"),
    ],
    ids=range(7),
)
def test_mistakes(write, monkeypatch, rows, content, said):
    monkeypatch.setattr(panel, "MOST_VARIANTS", 10)
    with pytest.raises(InvalidFileError, match=said):
        merge_sumstats(write(rows), window=10, positions=write(content, "panel"))


def test_the_advice_and_the_outputs(write, pmerge):
    error = pmerge("merge", write(ROWS), "--genes").error
    assert "--positions" in error
    assert "--sets" in error
    path = write(BIM, "panel.tsv")
    assert "also an input" in pmerge("merge", write(ROWS), "--positions", path, "-o", path).error
