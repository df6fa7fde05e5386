"""Regions such as genes, which may overlap."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from polars_pmerge._chromosome_names import genomic_ranks
from polars_pmerge._notes import Notes
from polars_pmerge._wording import Message
from polars_pmerge.engine import Members
from polars_pmerge.genomics.gene_files.annotation import Annotation
from polars_pmerge.genomics.gene_files.spans import EXTRAS, JOINED_EXTRAS
from polars_pmerge.genomics.groups.flanks import Flanks
from polars_pmerge.genomics.groups.loci import CHROMOSOME_LENGTH, Loci
from polars_pmerge.genomics.groups.ranges import members_between
from polars_pmerge.genomics.record import Reason, Why
from polars_pmerge.genomics.vocabulary.chromosomes import Chromosomes
from polars_pmerge.tables import set_aside

_LABELS = ("chrom", "start", "end", "region")


class Regions:
    """Regions laid end to end on one axis, a chromosome after the other."""

    kind = "region"
    outside = Reason(Why.OUTSIDE_REGIONS, Message("outside every region"), shown_if_zero=True)
    keys = pl.Schema({"region": pl.Int64})

    def __init__(self, genes: Annotation, flanks: Flanks, non_human: bool, notes: Notes) -> None:
        self.unit = genes.unit
        self.description = Message("{a}{b}", a=genes.description, b=flanks.description)
        spellings = genes.regions["chrom"].unique()
        self.chromosomes = Chromosomes.of_regions(spellings, genes.accessions, non_human)
        self._ranks = genomic_ranks(self.chromosomes.known)
        offsets = {spelling: self._rank(spelling) * CHROMOSOME_LENGTH for spelling in spellings}
        offset = pl.col("chrom").replace_strict(offsets, default=None, return_dtype=pl.Int64)
        first, last = flanks.bounds(genes, notes)
        regions = (
            genes.regions.with_columns(offset=offset.cast(pl.Int64), first=first, last=last)
            # A line that the file repeats must not count its variants twice.
            .group_by("offset", *_LABELS[1:])
            .agg(
                pl.col("chrom").first(), pl.col("first").min(), pl.col("last").max(), JOINED_EXTRAS
            )
            .sort("offset", *_LABELS[1:])
        )
        renamed = set_aside(genes.extras, _LABELS)
        self.extras = [renamed.get(name, name) for name in genes.extras]
        self._labels = regions.select(*_LABELS, EXTRAS)
        self._labels.columns = [*_LABELS, *self.extras]
        self._first = (regions["offset"] + regions["first"]).to_numpy()
        self._last = (regions["offset"] + regions["last"]).to_numpy()
        # Regions overlap and flanks differ by strand, so neither array above is sorted. Their
        # running extremes are, which lets a binary search find the regions near a batch.
        self._reach = np.maximum.accumulate(self._last)
        self._earliest = np.minimum.accumulate(self._first[::-1])[::-1].copy()

    def _rank(self, spelling: str) -> int:
        name = self.chromosomes.find(spelling)
        return -1 if name is None else self._ranks[name]

    def lie_on(self, spelling: str) -> bool:
        return self._rank(spelling) >= 0

    def members(self, loci: Loci) -> Iterator[Members]:
        axis, order = loci.axis(list(map(self._rank, loci.spellings)))
        if not len(axis):
            return iter(())
        low = int(np.searchsorted(self._reach, axis[0]))
        near = slice(low, np.searchsorted(self._earliest, axis[-1], side="right"))
        return members_between(
            axis,
            order,
            self._first[near],
            self._last[near],
            lambda numbers: pl.DataFrame({"region": numbers + low}),
        )

    def order(self, keys: pl.DataFrame) -> list[pl.Expr]:
        return [pl.col("region")]

    def labels(self, keys: pl.DataFrame, spellings: Sequence[str]) -> pl.DataFrame:
        return self._labels[keys["region"]]
