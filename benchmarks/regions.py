"""Time `by_region` and `by_window` on unsorted variants that are already in memory.

Run as `python -m benchmarks.regions [VARIANTS]`.
"""

import sys
import time
from collections.abc import Callable

import numpy as np
import polars as pl

from polars_pmerge.genomics import by_region, by_window

CHROMOSOME_LENGTH = 135_000_000
GENES = 20_000


def made_up_variants(rows: int, seed: int = 0) -> pl.DataFrame:
    random = np.random.default_rng(seed)
    return pl.DataFrame(
        {
            "chromosome": pl.Series(random.integers(1, 23, rows)).cast(pl.String),
            "position": random.integers(1, CHROMOSOME_LENGTH, rows),
            "id": "rs" + pl.Series(random.integers(1, 10**9, rows)).cast(pl.String),
            "p": random.random(rows),
        }
    )


def made_up_genes() -> pl.DataFrame:
    """Genes of very different lengths (median 25 kb, mean 65 kb), some of which overlap."""
    random = np.random.default_rng(1)
    start = random.integers(0, CHROMOSOME_LENGTH, GENES)
    return pl.DataFrame(
        {
            "chrom": "chr" + pl.Series(random.integers(1, 23, GENES)).cast(pl.String),
            "start": start,
            "end": start + random.lognormal(np.log(25_000), 1.4, GENES).astype(np.int64) + 1,
            "name": "gene" + pl.int_range(GENES, eager=True).cast(pl.String),
        }
    )


def main() -> None:
    variants = made_up_variants(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000_000)
    genes = made_up_genes()
    tasks: dict[str, Callable[[], pl.DataFrame]] = {
        "Polars' sort, for scale": lambda: variants.sort("chromosome", "position"),
        f"by_region, {GENES:,} genes": lambda: by_region(variants, genes),
        "by_region, lazy": lambda: by_region(variants.lazy(), genes).collect(),
        "by_region, 10 kb flank": lambda: by_region(variants, genes, "10kb"),
        "by_window, 100 kb every 50 kb": lambda: by_window(variants, "100kb", "50kb"),
    }
    print(f"{len(variants):,} variants")
    for name, task in tasks.items():
        wall, cpu = time.perf_counter(), time.process_time()
        rows = len(task())
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        print(f"{name:32} {wall:5.2f} s {cpu:5.2f} s of CPU {rows:>12,} rows")


if __name__ == "__main__":
    main()
