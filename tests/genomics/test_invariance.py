"""A result depends on the rows alone: not on their order, the blocks, the files or idle options."""

import numpy as np
import polars as pl
import pytest

from polars_pmerge.genomics import merge_sumstats
from tests.genomics.variants import GENES
from tests.support import assert_close

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

GROUPINGS = [
    {},
    {"by": "STUDY"},
    {"by_each": "GENES", "by": "STUDY"},
    {"window": 300, "step": 100, "min_k": 3},
    {"regions": GENES, "flank": 20, "by_each": "GENES"},
    {"sets": {"S": [f"rs{n}" for n in range(0, 99, 3)], "T": ["GA", "1:1000", "rs4"]}},
]
READINGS = [
    {},
    {"p": ["P", "LOG10P_MEN"]},
    {"weights": "W", "where": "W IS NOT NULL"},
    {"min_maf": 0.1, "extract": [f"rs{n}" for n in range(0, 150, 2)] + ["GB"]},
]
IDLE_OPTIONS = [
    {"exclude": "chr9"},
    {"exclude": "2:5000-6000"},
    {"skip_bad_rows": True},
    {"non_human": True},
    {"test": "ADD"},
    {"max_k": 1000},
    {"where": "OBS_CT > 0"},
]


def messy_table(random, size=150):
    def any_of(*cells):
        return random.choice(cells, size)

    def numbers(usual, *rare):
        return np.where(random.random(size) < 0.85, usual.astype(str), any_of(*rare))

    return pl.DataFrame(
        {
            "#CHROM": any_of("1", "2", "X"),
            "POS": numbers(random.integers(1, 1000, size), "1e+03", "NA"),
            "ID": np.where(random.random(size) < 0.9, [f"rs{n}" for n in range(size)], "."),
            "TEST": any_of("ADD", "ADD", "ADD", "AGE"),
            "OBS_CT": "90",
            "STUDY": any_of("a", "b"),
            "GENES": any_of("GA", "GB", "GA;GB", "GB|GC,GB", "NA"),
            "NOTE": any_of("x", "x", "x", '"', "é"),
            "A1_FREQ": numbers(random.random(size).round(2), "NA"),
            "W": numbers(random.integers(1, 9, size), "0", "0,5", "NA"),
            "LOG10P_MEN": numbers(random.exponential(size=size), "NA", "500"),
            "P": numbers(random.random(size), "NA", "1e-400", "<1e-20", "1"),
        }
    )


@pytest.mark.parametrize("seed", range(len(GROUPINGS) * len(READINGS)))
def test_the_result_depends_on_the_rows_alone(write, set_block_bytes, seed):
    random = np.random.default_rng(seed)
    table = messy_table(random)
    options = GROUPINGS[seed % len(GROUPINGS)] | READINGS[seed // len(GROUPINGS)]
    options["method"] = ["harmonic", "bonferroni" if "weights" in options else "simes"]
    options["result_scale"] = "neg_log10"

    def text(rows):
        return rows.write_csv(separator="\t", quote_style="never")

    def merged(*contents, **more):
        files = [write(content, f"{number}.tsv") for number, content in enumerate(contents)]
        return merge_sumstats(files, **more | options)

    expected = merged(text(table))
    assert expected["k"].sum() > 10
    cut = int(random.integers(20, 130))
    halves = text(table[:cut]), text(table[cut:])
    results = [
        merged(text(table[random.permutation(len(table))])),
        merged(*halves),
        merged("\ufeff".join(halves)),
        *(merged(text(table), **IDLE_OPTIONS[it]) for it in random.choice(len(IDLE_OPTIONS), 2)),
    ]
    set_block_bytes(int(random.integers(300, 900)))
    # Sorted so, the covariate's rows fill the first blocks.
    results.append(merged(text(table.sort("TEST", descending=True, maintain_order=True))))
    for result in results:
        assert result.drop(pl.col(pl.Float64)).equals(expected.drop(pl.col(pl.Float64)))
        for name in ("pvalue", "min_p"):
            assert_close(result[name], expected[name], rel=1e-12)
