"""A block that the quick reader accepts has the cells that the careful reader finds in it."""

import random

import polars as pl
import pytest

from polars_pmerge.tables import DAMAGE, Numbers
from polars_pmerge.tables.cells import read_carefully
from polars_pmerge.tables.dialect import Dialect
from polars_pmerge.tables.quick import read_quickly

NAMES = ("a", "b", "c")
ODD = ["", " ", "  ", "\t", ",", '"', '""', '"x"', '"x,y"', '"x y"', "\n", "é", "NA", "#", "`"]


@pytest.mark.parametrize("header", ["a\tb\tc", "a,b,c", "a b c", "  a   b   c "], ids=repr)
def test_blocks_of_odd_pieces(header):
    separator = " " if " " in header else header[1]
    dialect, draw, accepted = Dialect(separator, NAMES, header), random.Random(header), 0
    for _ in range(250):
        # Some lines cross the 64 bytes of a word of the masks.
        row = ["x" * draw.choice([1, 2, 61]), separator, "0.5", separator, "z", "\n"]
        pieces = row * draw.randint(1, 3)
        for _ in range(draw.randint(0, 2)):
            place = draw.randrange(len(pieces) - 1)
            pieces[place : place + draw.randint(0, 1)] = [draw.choice(ODD)]
        block = 7, "".join(pieces).encode()
        wanted = draw.sample(NAMES, draw.randint(1, 3))
        numbers = {"b": Numbers(pl.Float64, 0, 1)} if "b" in wanted else {}
        quick = read_quickly(block, dialect, wanted, numbers)
        if quick is None:
            continue
        accepted += 1
        careful = read_carefully(block, dialect, wanted)
        if quick.schema.get("b") == pl.Float64:
            careful = careful.with_columns(pl.col("b").replace("NA", None).cast(pl.Float64))
        assert careful[DAMAGE].is_null().all(), block
        assert quick.rows() == careful.rows(), block
    assert 80 < accepted < 240


def test_a_short_row_beside_a_long_one_is_seen():
    assert read_quickly((1, b"1,2\n1,2,3,4\n"), Dialect(",", NAMES), ["a"], {}) is None
