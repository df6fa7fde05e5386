"""Height in the UK Biobank, chromosome 22, and a panel of 378 Europeans from 1000 Genomes.

Both are in the folder `magenpy/data` of the Python package magenpy 0.2.2.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.geuvadis import unit_rows
from polars_pmerge.genomics import by_region, scan_sumstats
from polars_pmerge.numerics import Floats

RESULTS, PANEL = "ukb_height_chr22.fastGWA.gz", "1000G_eur_chr22"
FLANK = "10kb"
# PLINK's two bits for each call, as copies of an allele.
_COPIES = np.array([2, np.nan, 1, 0])


def genes(folder: Path, regions: Path) -> Iterator[tuple[Floats, Floats]]:
    """The p-values of each gene's variants, and the panel's correlation between them."""
    ids, genotypes = _panel(folder / PANEL)
    variants = by_region(scan_sumstats(folder / RESULTS), regions, flank=FLANK).collect()
    row = pl.col("id").replace_strict(ids, range(len(ids)))
    by_gene = variants.group_by("chrom", "start", "end", "region", maintain_order=True)
    for p, rows in by_gene.agg(10 ** -pl.col("neg_log10_p"), row).select(pl.nth(-2, -1)).rows():
        yield np.array(p), genotypes[rows] @ genotypes[rows].T


def _panel(stem: Path) -> tuple[pl.Series, Floats]:
    """The variants' ids, and their centred genotypes as rows of length 1."""
    ids = pl.read_csv(stem.with_suffix(".bim"), separator="\t", has_header=False)[:, 1]
    people = len(stem.with_suffix(".fam").read_text().splitlines())
    packed = np.fromfile(stem.with_suffix(".bed"), np.uint8, offset=3).reshape(len(ids), -1, 1)
    calls = _COPIES[packed >> np.arange(0, 8, 2) & 3].reshape(len(ids), -1)[:, :people]
    return ids, unit_rows(np.nan_to_num(calls - np.nanmean(calls, axis=1, keepdims=True)))
