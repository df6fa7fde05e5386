"""GEUVADIS chromosome 22 (Lappalainen et al. 2013), from Debian's package `qtltools-example`."""

import gzip
import tarfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl
from scipy.special import stdtr

from polars_pmerge.numerics import Floats

FLANK = 100_000
ARCHIVE = "examples.tar.xz"


@dataclass(frozen=True)
class Gene:
    """A gene's expression and nearby variants, in the space that the covariates leave free.

    Each variant is a row of length 1, so a product of two rows is their correlation.
    """

    name: str
    start: int
    variants: pl.Series
    genotypes: Floats
    expression: Floats

    @property
    def k(self) -> int:
        return len(self.variants)

    @cached_property
    def correlation(self) -> Floats:
        return self.genotypes @ self.genotypes.T

    def pvalues(self, traits: Floats) -> Floats:
        """The two-sided t-test of each variant, for one trait or for a row of each."""
        r, freedom = unit_rows(traits) @ self.genotypes.T, traits.shape[-1] - 1
        return np.asarray(2 * stdtr(freedom, -np.abs(r) * np.sqrt(freedom / (1 - r**2))))


def unit_rows(rows: Floats) -> Floats:
    return np.asarray(rows / np.linalg.norm(rows, axis=-1, keepdims=True))


def genes(folder: Path) -> Iterator[Gene]:
    """Every gene with a variant within `FLANK` of its start, in the order of the chromosome."""
    with tarfile.open(folder / ARCHIVE) as archive:

        def table(name: str, separator: str = "\t") -> pl.DataFrame:
            member = archive.extractfile(f"./{name}")
            assert member is not None
            text = gzip.decompress(member.read())
            return pl.read_csv(text, separator=separator, comment_prefix="##", infer_schema=False)

        expression = table("genes.50percent.chr22.bed.gz")
        covariates = table("genes.covariates.pc50.txt.gz", " ")
        variants = table("genotypes.chr22.vcf.gz")
    people = pl.col(expression.columns[6:])
    fixed = covariates.select(people.cast(pl.Float64)).to_numpy().T
    fixed = np.column_stack([np.ones(len(fixed)), fixed])
    free = np.linalg.qr(fixed, mode="complete").Q[:, fixed.shape[1] :]
    copies = {"0|0": 0, "0|1": 1, "1|0": 1, "1|1": 2}
    calls = variants.select(people.replace_strict(copies, return_dtype=pl.Int8)).to_numpy()
    ids, positions = variants["ID"], variants["POS"].cast(pl.Int64).to_numpy()
    del variants
    levels = expression.select(people.cast(pl.Float64)).to_numpy() @ free
    starts = expression["end"].cast(pl.Int64)
    for name, start, level in zip(expression["gene"], starts, levels, strict=True):
        near = np.abs(positions - start) <= FLANK
        if near.any():
            yield Gene(name, start, ids.filter(near), unit_rows(calls[near] @ free), level)
