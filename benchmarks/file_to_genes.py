"""From a GWAS file to 20,000 genes: whole processes, beside the query a user could write in DuckDB.

Run as `python -m benchmarks.file_to_genes`, on Linux. The files take 4 GB, and `--large` 8 more.
"""

import tempfile
from pathlib import Path

from benchmarks import gwas_files
from benchmarks.processes import Case, compare, parser_of_options, pmerge_merge, python, write_once

# Each gene's K, harmonic mean and lead variant, with no checks and no multiplier. Joining on bins
# of 100 kb is much faster than joining on the ranges alone.
_DUCKDB = """
import duckdb, sys
file, bed = sys.argv[1:]
duckdb.execute(f'''
    with genes as (
        select *, unnest(range(first // 100000, last // 100000 + 1)) as bin
        from read_csv($bed, header = false, names = ['chrom', 'first', 'last', 'gene'])
    )
    select gene, count(*), count(*) / sum(1 / p_value), min(p_value), arg_min(rsid, p_value)
    from {"read_parquet" if file.endswith(".parquet") else "read_csv"}($file)
    join genes on chromosome = chrom and base_pair_location // 100000 = bin
        and base_pair_location > first and base_pair_location <= last
    group by chrom, first, last, gene''', {"file": file, "bed": bed}).fetchall()
"""
_LAZY = """
import sys, polars as pl
from polars_pmerge.genomics import by_region, by_window, scan_sumstats
rows = scan_sumstats(sys.argv[1])
rows = by_region(rows, sys.argv[2]) if sys.argv[2:] else by_window(rows, "100kb")
merged = pl.col("neg_log10_p").pmerge.harmonic(scale="neg_log10")
rows.group_by("chrom", "start", "end").agg(merged).collect()
"""
_FORMATS = {"plain": "tsv", "gzip": "tsv.gz", "bgzip": "bgz.gz", "Parquet": "parquet"}


def cases(folder: Path) -> dict[str, Case]:
    plain, bed = folder / "gwas.tsv", folder / "genes.bed"
    genes = "--regions", bed
    found: dict[str, Case] = {}
    for name, suffix in _FORMATS.items():
        file = folder / f"gwas.{suffix}"
        found[f"DuckDB, {name}"] = Case(python(_DUCKDB, file, bed))
        found[name] = Case(pmerge_merge(file, *genes), f"DuckDB, {name}")
    several = sorted(folder.glob("chr*.tsv.gz"))
    three = "-m", "harmonic", "-m", "cauchy", "-m", "bonferroni"
    return found | {
        "windows of 100 kb": Case(pmerge_merge(plain, "--window", "100kb"), "plain"),
        "plain, build not told": Case(pmerge_merge(plain, *genes, "--non-human"), "plain"),
        "built-in genes": Case(pmerge_merge(plain, "--genes"), "plain"),
        "gaussian": Case(pmerge_merge(plain, *genes, "--dependence", "gaussian"), "plain"),
        "three methods": Case(pmerge_merge(plain, *genes, *three), "plain"),
        "report": Case(pmerge_merge(plain, *genes, "--report", folder / "report.html"), "plain"),
        "Simes": Case(pmerge_merge(plain, *genes, "-m", "simes"), "plain"),
        "padded columns": Case(pmerge_merge(folder / "padded.assoc", *genes), "plain"),
        "quoted CSV": Case(pmerge_merge(folder / "quoted.csv", *genes), "plain"),
        "unsorted rows": Case(pmerge_merge(folder / "unsorted.tsv", *genes), "plain"),
        "22 files": Case(pmerge_merge(*several, *genes), "gzip"),
        "22 files, --workers 2": Case(pmerge_merge(*several, *genes, "--workers", "2"), "22 files"),
        "lazy query, genes": Case(python(_LAZY, plain, bed), "plain"),
        "lazy query, windows": Case(python(_LAZY, plain), "windows of 100 kb"),
        "import polars": Case(python("import polars")),
        "import polars_pmerge": Case(python("import polars_pmerge"), "import polars"),
    }


def main() -> None:
    parser = parser_of_options(__doc__)
    parser.add_argument("--large", action="store_true", help="also ten times as many rows")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.folder or Path(scratch)) / str(options.rows)
        write_once(gwas_files.write_all, folder / "padded.assoc", options.rows)
        compare(cases(folder), options.only, options.rounds)
        if options.large:
            print(f"\n{10 * options.rows:,} lines")
            write_once(gwas_files.write_large, Path(scratch, "gwas.parquet"), 10 * options.rows)
            large = cases(Path(scratch))
            names = "plain", "Parquet", "windows of 100 kb", "Simes"
            compare({name: Case(large[name].command) for name in names}, "", 1)


if __name__ == "__main__":
    main()
