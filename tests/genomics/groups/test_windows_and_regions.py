"""Windows and regions against loops that follow their definitions."""

import gzip
from collections import defaultdict

import numpy as np
import polars as pl
import pytest

from polars_pmerge.analysis import plot_manhattan
from polars_pmerge.genomics import (
    InvalidFileError,
    by_region,
    by_window,
    merge_sumstats,
    scan_sumstats,
)
from polars_pmerge.genomics.groups import ranges
from polars_pmerge.genomics.groups.loci import Loci
from tests.support import gzipped

pytestmark = pytest.mark.filterwarnings("ignore:no region lies", "ignore:the chromosomes 2")

SPELLINGS = {"1": "1", "chr1": "1", "X": "X", "23": "X", "chrY": "Y", "24": "Y", "chrM": "MT"}
SPELLINGS |= {"MT": "MT", "10": "10"}


@pytest.fixture
def variants(monkeypatch):
    monkeypatch.setattr(ranges, "MATCHES_AT_ONCE", 97)
    random = np.random.default_rng(1)
    frame = pl.DataFrame(
        {
            "chromosome": random.choice(list(SPELLINGS), 300),
            "position": random.integers(0, 120, 300),
        }
    )
    unplaced = pl.DataFrame({"chromosome": [None, "1"], "position": [5, None]})
    return pl.concat([unplaced, frame]).with_row_index()


@pytest.mark.parametrize(("size", "step"), [(10, None), (10, 5), (10, 3), (3, 10), (1, 1)])
def test_windows_follow_the_definition(variants, size, step):
    stride = step or size
    expected = [
        (index, SPELLINGS[name], i * stride + 1, i * stride + size)
        for index, name, at in variants.drop_nulls().iter_rows()
        for i in range(130)
        if i * stride + 1 <= at <= i * stride + size
    ]
    assert by_window(variants, size, step).drop("chromosome", "position").rows() == expected


@pytest.mark.parametrize("flank", [0, 7])
def test_regions_follow_the_definition(variants, flank):
    random = np.random.default_rng(2)
    starts = random.integers(0, 100, 60)
    genes = pl.DataFrame(
        {
            "chrom": random.choice(["1", "chr1", "X", "24", "chrM", "MT"], 60),
            "start": starts,
            "end": starts + random.integers(0, 60, 60),
            "name": [f"gene{index % 50}" for index in range(60)],
        }
    )
    expected = [
        (index, chrom, start + 1, end, gene)
        for index, name, at in variants.drop_nulls().iter_rows()
        for chrom, start, end, gene in genes.iter_rows()
        if SPELLINGS[name] == SPELLINGS[chrom] and at >= 1 and start - flank < at <= end + flank
    ]
    eager = by_region(variants, genes, flank)
    assert sorted(eager.drop("chromosome", "position").rows()) == sorted(expected)
    assert eager["index"].is_sorted()
    assert by_region(variants.lazy(), genes, flank).collect(engine="streaming").equals(eager)


@pytest.mark.parametrize("longest", [10**6, 2**40 - 1])
def test_unsorted_rows_on_many_long_scaffolds(longest):
    random = np.random.default_rng(2)
    rows = pl.DataFrame(
        {
            "chromosome": "scaffold" + pl.Series(random.integers(0, 500, 50_000)).cast(pl.String),
            "position": random.integers(1, longest, 50_000),
        }
    )
    start = (pl.col("position") - 1) // 1000 * 1000 + 1
    expected = rows.with_columns(chrom="chromosome", start=start, end=start + 999)
    assert by_window(rows, 1000).equals(expected)


@pytest.mark.parametrize(
    "chromosomes",
    [
        pl.Series([2, None, 1, 2]),
        pl.Series([2.0, float("nan"), 1.0, 2.0]),
        pl.Series([2.0, None, 1.0, 2.0], dtype=pl.Float32),
        pl.Series(["2", "NA", "1", "2"]),
        pl.Series(["2", None, "1", "2"], dtype=pl.Categorical),
        pl.Series(["2", ".", "1", "2"], dtype=pl.Enum([".", "1", "2", "3"])),
    ],
    ids=lambda column: str(column.dtype.base_type()),
)
def test_chromosomes_of_any_type(chromosomes):
    rows = pl.DataFrame({"chromosome": chromosomes, "position": [35, 25, 15, 5]})
    assert by_window(rows, 10)["chrom", "start"].rows() == [("2", 31), ("1", 11), ("2", 1)]
    assert by_window(rows.clear(), 10).is_empty()


@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_a_lazy_query_computes_only_the_columns_that_it_uses(engine):
    rows = pl.LazyFrame({"chromosome": ["1", "1"], "position": [5, 15], "beta": ["no", "number"]})
    query = by_window(rows.cast({"beta": pl.Float64}), 10)
    assert query.select("start").collect(engine=engine)["start"].to_list() == [1, 11]
    with pytest.raises(pl.exceptions.InvalidOperationError):
        query.collect(engine=engine)


@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_rows_that_a_filter_has_dropped_are_not_placed(engine):
    rows = pl.LazyFrame({"chromosome": ["1", "1", "2"], "position": [-9, 15, 25]})
    query = by_window(rows.filter(pl.col("position") > 0), 10).filter(start=11)
    assert query.collect(engine=engine).rows() == [("1", 15, "1", 11, 20)]


@pytest.mark.parametrize("kind", [pl.DataFrame, pl.LazyFrame])
def test_the_other_columns_pass_unchanged(kind):
    others = {"labels": [[1, 2]], "labels_original": [{"a": 1}], "^.*$": ["text"]}
    rows = kind({"chromosome": ["1"], "position": [15]} | others)
    found = by_window(rows, 20, 10).lazy().collect().to_dict(as_series=False)
    assert found["start"] == [1, 11]
    assert {name: found[name] for name in others} == {name: 2 * v for name, v in others.items()}


def test_a_filter_on_the_labels_comes_after_them(variants):
    query = by_window(variants.lazy(), 10).filter(pl.col("start") == 11).select("position")
    assert query.collect().equals(variants.select("position").filter(pl.first().is_between(11, 20)))


@pytest.mark.parametrize(
    "content",
    [
        "chr1\t10\t20\tmy gene\t0\t+\n",
        "track name=x\nbrowser hide all\n# genes\n\nchr1\t10\t20\tmy gene\r\n",
        "chrom,start,end,name\nchr1,10,20,my gene\n",
        "chr1\t10\t20\tmy gene\n1\t10\t20\tmy gene\n",
        gzipped(b"chr1\t10\t20\tmy gene"),
    ],
)
def test_bed_files_are_half_open(write, content):
    frame = pl.DataFrame({"CHR": [1] * 4, "BP": [10, 11, 20, 21]})
    assert by_region(frame, write(content)).drop("CHR").rows() == [
        (at, "chr1", 11, 20, "my gene") for at in (11, 20)
    ]


def test_a_region_without_a_name_is_called_by_its_place(write):
    frame = pl.DataFrame({"chrom": ["1"], "pos": [15]})
    assert by_region(frame, write("1  10  20\n")).row(0, named=True) == {
        **{"chrom_original": "1", "pos": 15},
        **{"chrom": "1", "start": 11, "end": 20, "region": "1:11-20"},
    }


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1\t1\t2\n1\t20\t10\n", "line 2: the start, 20, lies after the end, 10"),
        ("1\t1\t2\n1\t5\n", "line 2: a region needs"),
        ("1\tx\t2\n", "line 1: .* not a position"),
        ("1\t-1\t2\n", "line 1: .* not a position"),
        ("# nothing\n", "no regions"),
    ],
)
def test_bad_regions_are_refused(write, variants, content, message):
    with pytest.raises(InvalidFileError, match=message):
        by_region(variants, write(content))


@pytest.mark.parametrize(
    ("size", "end"), [("100kb", 10**5), ("1.5 Mb", 1_500_000), ("10,000", 10**4), (1e5, 10**5)]
)
def test_lengths_have_units(size, end):
    assert by_window(pl.DataFrame({"chr": ["1"], "pos": [1]}), size)["end"].item() == end


@pytest.mark.parametrize("size", [0, -5, 2.5, True, "1,5kb", "0.5", "ten", "", 10**30])
def test_bad_lengths_are_refused(variants, size):
    with pytest.raises(ValueError, match="whole number of base pairs"):
        by_window(variants, size)


def test_frames_with_no_rows_or_no_coordinates(variants):
    genes = pl.DataFrame({"chrom": ["1"], "start": [0], "end": [9]})
    assert by_window(variants.clear(), 10).shape == (0, 6)
    assert by_region(variants.clear(), genes).shape == (0, 7)
    with pytest.warns(UserWarning, match="no region lies"):
        assert by_region(variants, genes.clear()).shape == (0, 7)
    with pytest.raises(ValueError, match="no position column"):
        by_window(variants.drop("position"), 10)


@pytest.mark.parametrize(
    "names",
    [
        "chr1 2 10 22 23 Y chrM 1_random scaffold_9 scaffold_10",
        "2L 2R 3L 3R 4 X Y",
        "1 2A 2B 3 10 X",
        "I II IV V IX X XI chrM",
    ],
)
def test_tables_and_plots_have_one_genomic_order(write, names):
    order = names.split()
    path = write(
        "CHR BP P\n" + "".join(f"{it} {at} 0.5\n" for it in sorted(order) for at in (1, 99))
    )
    table = merge_sumstats(path, window=10)
    assert table["chrom"].unique(maintain_order=True).to_list() == order
    pytest.importorskip("matplotlib")
    ticks = plot_manhattan(table.reverse()).axes[0].get_xticklabels()
    assert [tick.get_text() for tick in ticks] == [it.removeprefix("chr") for it in order]


def test_real_genes_equal_a_loop(samples):
    variants = scan_sumstats(samples / "ear_length.epacts.gz").collect()
    genes = defaultdict(list)
    with gzip.open(samples / "genes_hg19.bed.gz", "rt") as file:
        for chrom, start, end, name, _ in map(str.split, file):
            genes[chrom].append((int(start), int(end), name))
    expected = [
        (variant, start + 1, name)
        for chrom, at, variant in variants.select("chromosome", "position", "id").iter_rows()
        for start, end, name in genes[chrom]
        if start < at <= end
    ]
    found = by_region(variants, samples / "genes_hg19.bed.gz").select("id", "start", "region")
    assert len(expected) > 100
    assert sorted(found.rows()) == sorted(expected)


def test_chromosomes_as_numbers_are_read_as_their_text_is():
    numbers = pl.Series([10, 10, 2, 23, 2, 2, 1, 10], dtype=pl.UInt8)
    found, expected = (
        Loci.of(it, pl.Series(range(8))) for it in (numbers, numbers.cast(pl.String))
    )
    assert found.spellings == expected.spellings == ["10", "2", "23", "1"]
    assert found.run_spellings.tolist() == expected.run_spellings.tolist() == [0, 1, 2, 1, 3, 0]
    assert found.run_lengths.tolist() == expected.run_lengths.tolist() == [2, 1, 1, 2, 1, 1]
