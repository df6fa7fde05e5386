"""Label variants with the regions that cover them."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from polars_pmerge.genomics.bed import RegionSource, read_regions
from polars_pmerge.genomics.chromosomes import genomic_ranks, standard_names
from polars_pmerge.genomics.labels import Frame, Matches, base_pairs, labelled
from polars_pmerge.genomics.runs import runs
from polars_pmerge.genomics.values import LARGEST_POSITION
from polars_pmerge.numerics.arrays import Ints


class Regions:
    """Regions laid end to end on one axis, a chromosome after the other."""

    def __init__(self, source: RegionSource, flank: int | str = 0) -> None:
        margin = base_pairs(flank, "flank", 0)
        regions = read_regions(source)
        regions = regions.with_columns(name=standard_names(regions["chrom"]))
        self._ranks = genomic_ranks(regions["name"].unique())
        regions = (
            regions.with_columns(offset=self._offsets(regions["name"]))
            # A line that the file repeats must not count its variants twice.
            .unique(["offset", "start", "end", "region"], keep="first", maintain_order=True)
            .sort("offset", "start", "end", "region")
        )
        self.labels = regions.select("chrom", "start", "end", "region")
        """One row for each region, in genomic order."""
        offset, start, end = (regions[name].to_numpy() for name in ("offset", "start", "end"))
        self._first = offset + np.maximum(start - margin, 1)
        self._last = offset + np.minimum(end + margin, LARGEST_POSITION)
        self._reach = np.maximum.accumulate(self._last)

    def pairs(self, chromosomes: pl.Series, positions: pl.Series) -> Iterator[tuple[Ints, Ints]]:
        """Yield, in pieces, the numbers of each variant and each region that covers it.

        Once the variants are sorted, those in a region are a run that two searches find, so the
        cost does not grow with how deeply the regions overlap.
        """
        places = self._offsets(standard_names(chromosomes)) + positions
        if not places.count():
            return
        rows = places.arg_sort(nulls_last=True).head(places.count())
        axis, order = places.gather(rows).to_numpy(), rows.to_numpy().astype(np.int64)
        low = int(np.searchsorted(self._reach, axis[0]))
        near = slice(low, np.searchsorted(self._first, axis[-1], side="right"))
        starts = np.searchsorted(axis, self._first[near], side="left")
        stops = np.searchsorted(axis, self._last[near], side="right")
        for regions, variants in runs(starts, stops):
            yield order[variants], regions + low

    def match(self, chromosomes: pl.Series, positions: pl.Series) -> Matches:
        for rows, regions in self.pairs(chromosomes, positions):
            yield pl.Series(rows), self.labels[regions]

    def _offsets(self, names: pl.Series) -> pl.Series:
        if not self._ranks:
            return pl.repeat(None, len(names), dtype=pl.Int64, eager=True)
        ranks = names.replace_strict(self._ranks, default=None, return_dtype=pl.Int64)
        return ranks * (LARGEST_POSITION + 1)


def by_region(
    frame: Frame,
    regions: RegionSource,
    flank: int | str = 0,
    *,
    chromosome: str | None = None,
    position: str | None = None,
) -> Frame:
    """Label each row with every region that covers it, ready for `group_by`.

    Parameters
    ----------
    frame
        A DataFrame or LazyFrame with a chromosome and a 1-based position, in any order.
    regions
        A BED file, compressed or not, or a frame with `chrom`, `start`, `end` and optionally
        `name`. Either is 0-based and half-open. "chr1" matches "1"; X, Y and MT match 23, 24 and M.
    flank
        How far beyond each end a variant still counts, in base pairs or as text such as "10kb".
    chromosome, position
        The names of these columns in `frame`, where they are not recognised.

    Returns
    -------
    DataFrame or LazyFrame
        A row for each variant and region, with the region's `chrom`, `start` and `end` (1-based,
        inclusive, without the flank) and its name as `region`. A row in no region is left out.
        A column that had one of these names gains "_original".

    Examples
    --------
    >>> variants = pl.DataFrame({"chromosome": ["1", "1", "23"], "position": [100, 101, 7]})
    >>> genes = pl.DataFrame(
    ...     {"chrom": ["chr1", "chrX"], "start": [100, 0], "end": [200, 50], "name": ["A", "B"]}
    ... )
    >>> by_region(variants, genes)
    shape: (2, 6)
    ┌────────────┬──────────┬───────┬───────┬─────┬────────┐
    │ chromosome ┆ position ┆ chrom ┆ start ┆ end ┆ region │
    │ ---        ┆ ---      ┆ ---   ┆ ---   ┆ --- ┆ ---    │
    │ str        ┆ i64      ┆ str   ┆ i64   ┆ i64 ┆ str    │
    ╞════════════╪══════════╪═══════╪═══════╪═════╪════════╡
    │ 1          ┆ 101      ┆ chr1  ┆ 101   ┆ 200 ┆ A      │
    │ 23         ┆ 7        ┆ chrX  ┆ 1     ┆ 50  ┆ B      │
    └────────────┴──────────┴───────┴───────┴─────┴────────┘
    """
    index = Regions(regions, flank)
    return labelled(frame, index.match, index.labels.schema, chromosome, position)
