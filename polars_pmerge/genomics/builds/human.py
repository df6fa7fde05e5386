"""The tables that come with the package. data/README.md has their sources and terms."""

import functools
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from polars_pmerge._kinds import Kind
from polars_pmerge._notes import Notes
from polars_pmerge.genomics.keywords import build_of

if TYPE_CHECKING:
    from polars_pmerge.genomics.gene_files.annotation import Annotation, GeneOptions

RELEASE = "Ensembl release 100"
BUILT_IN = "the built-in table of genes"


@functools.cache
def table(name: str) -> pl.DataFrame:
    # As bytes, since the package's folder may have a name that Polars would take for a pattern.
    return pl.read_parquet((Path(__file__).parent / "data" / f"{name}.parquet").read_bytes())


def human_genes(build: str | int) -> pl.DataFrame:
    """The human protein-coding genes of Ensembl release 100, for `by_region` and ``regions=``.

    These are the genes of ``--genes``. They lie on the chromosomes 1 to 22, X, Y and MT. Those of
    the pseudoautosomal regions are listed on X.

    Parameters
    ----------
    build
        ``"GRCh37"`` or ``"GRCh38"``, also spelt ``"hg19"``, ``"hg38"``, 37 and 38.

    Returns
    -------
    DataFrame
        ``chrom``, ``start``, ``end``, ``strand``, ``gene_name``, ``gene_id`` and ``entrez_id``.
        As in BED, ``start`` counts from 0. The name is HGNC's approved symbol of 2020, where there
        is one. A gene may have no Entrez id, or several between semicolons.

    Examples
    --------
    >>> human_genes("GRCh38").filter(gene_name="TP53").row(0)
    ('17', 7661778, 7687550, '-', 'TP53', 'ENSG00000141510', '7157')
    """
    return table(f"genes_{build_of(build)}").cast({"start": pl.Int64, "end": pl.Int64})


def built_in_genes(build: str, options: "GeneOptions", notes: Notes) -> "Annotation":
    from polars_pmerge.genomics.gene_files.annotation import read_annotation

    genes = read_annotation(human_genes(build), options, notes, frame_name=BUILT_IN)
    description = f"the protein-coding genes of {RELEASE} on {build}"
    text = "{count:,} protein-coding genes of {release}, on {build}; {--build} overrules the build"
    notes.add(Kind.BUILT_IN_GENES, text, count=len(genes.regions), release=RELEASE, build=build)
    return replace(genes, build=build, description=description)
