"""Tell the build of a gene file: its genes begin and end where the built-in genes of one do."""

import numpy as np
import polars as pl

from polars_pmerge.genomics.builds.chance import ENOUGH_SURPRISE, surprise
from polars_pmerge.genomics.builds.human import table
from polars_pmerge.genomics.gene_files.annotation import Annotation
from polars_pmerge.genomics.groups.loci import CHROMOSOME_LENGTH
from polars_pmerge.genomics.vocabulary.builds import KNOWN_BUILDS
from polars_pmerge.genomics.vocabulary.chromosomes import Chromosomes
from polars_pmerge.genomics.vocabulary.genomes import Genome
from polars_pmerge.numerics import Bools, Ints

# Another release or another database moves a gene's ends a little.
_NEAR = 100
# On the wrong build, about 3% of genes still have an end this near, by chance or because the builds
# agree there. This rate leaves room above that. Regions that are no genes stay far below it.
_WRONG_RATE = 0.1
_MOST_COMPARED = 20_000
_NUMBERS = {name: rank for rank, name in enumerate([*map(str, range(1, 23)), "X", "Y"], 1)}


def genome_of(genes: Annotation, non_human: bool) -> Genome:
    reach = genes.regions.group_by("chrom").agg(pl.col("end").max())
    shown = () if non_human else _shown(genes)
    return Genome(genes.name, genes.build, dict(reach.iter_rows()), shown)


def _shown(genes: Annotation) -> tuple[str, ...]:
    regions = genes.regions.gather_every(len(genes.regions) // _MOST_COMPARED + 1)
    starts, ends = _points(regions, Chromosomes(False, _NUMBERS, genes.accessions))
    near = []
    for build in KNOWN_BUILDS:
        own_starts, own_ends = _points(table(f"genes_{build}"), Chromosomes(False, _NUMBERS))
        near.append(_is_near(starts, own_starts) | _is_near(ends, own_ends))
    only = near[0] & ~near[1], near[1] & ~near[0]
    return tuple(
        build
        for build, hits in zip(KNOWN_BUILDS, only, strict=True)
        if surprise(int(hits.sum()), len(starts), _WRONG_RATE) >= ENOUGH_SURPRISE
    )


def _points(regions: pl.DataFrame, human: Chromosomes) -> tuple[Ints, Ints]:
    """The starts and the ends on one axis, for the regions on human chromosomes."""
    names = {spelling: human.find(spelling) for spelling in regions["chrom"].unique()}
    numbers = {spelling: _NUMBERS[name] for spelling, name in names.items() if name}
    number = regions["chrom"].replace_strict(numbers, default=0, return_dtype=pl.Int64).to_numpy()
    starts, ends = (
        (number * CHROMOSOME_LENGTH + regions[side].to_numpy())[number > 0]
        for side in ("start", "end")
    )
    return starts, ends


def _is_near(points: Ints, others: Ints) -> Bools:
    others = np.append(np.sort(others), np.iinfo(np.int64).max)
    return np.asarray(others[others.searchsorted(points - _NEAR)] <= points + _NEAR)
