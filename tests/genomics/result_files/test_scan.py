"""The lazy frame that `scan_sumstats` gives."""

import polars as pl
import pytest

from polars_pmerge.genomics import scan_sumstats


@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_queries_are_pushed_into_the_scan(write, small_blocks, engine):
    scan = scan_sumstats(write("id\tp\n" + "".join(f"rs{n}\t0.{n}\n" for n in range(5000))))
    assert scan.select(pl.len()).collect(engine=engine).item() == 5000
    assert scan.head(700).collect(engine=engine)["id"][-1] == "rs699"
    query = scan.filter(pl.col("p") == "0.4321").select("id")
    assert query.collect(engine=engine).rows() == [("rs4321",)]


def test_a_header_alone_is_an_empty_table(write):
    frame = scan_sumstats(write("CHR BP P\n")).collect()
    assert frame.shape == (0, 7)
    assert frame.schema["neg_log10_p"] == pl.Float64


def test_own_columns_are_kept_beside_the_standard_ones(write):
    path = write("chromosome,pos,rsid,id,beta,code,^x$,p\n1,5,rs1,v1,-0.5,250.10,a,0.1\n")
    assert scan_sumstats(path).collect().row(0, named=True) == {
        **{"chromosome": "1", "position": 5, "id": "rs1", "neg_log10_p": 1.0, "pos": "5"},
        **{"rsid": "rs1", "id_original": "v1", "beta": -0.5, "code": "250.10", "^x$": "a"},
        "p": "0.1",
    }
