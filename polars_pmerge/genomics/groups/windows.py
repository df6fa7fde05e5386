"""Windows of one size, at even steps along each chromosome."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from polars_pmerge._chromosome_names import genomic_order
from polars_pmerge._wording import Message
from polars_pmerge.engine import Members
from polars_pmerge.genomics.groups.loci import CHROMOSOME_LENGTH, Loci
from polars_pmerge.genomics.groups.ranges import MATCHES_AT_ONCE, members_between, spelled_out
from polars_pmerge.genomics.keywords import base_pairs, length_in_words
from polars_pmerge.genomics.record import Reason, Why
from polars_pmerge.genomics.values import LARGEST_POSITION
from polars_pmerge.genomics.vocabulary.chromosomes import Chromosomes
from polars_pmerge.numerics import Ints


@dataclass(frozen=True)
class Windows:
    """Window i, from 0, covers the positions i·step + 1 to i·step + size."""

    size: int
    step: int
    chromosomes: Chromosomes

    kind = unit = "window"
    outside = Reason(Why.OUTSIDE_WINDOWS, Message("outside every window"))
    extras = ()
    keys = pl.Schema({"chrom": pl.String, "start": pl.Int64})

    @classmethod
    def of(cls, size: int | str, step: int | str | None, non_human: bool) -> "Windows":
        length = base_pairs(size, "window's size", 1)
        stride = length if step is None else base_pairs(step, "step", 1)
        if length > stride * MATCHES_AT_ONCE:
            raise ValueError(
                f"with size {length} and step {stride}, each variant would lie in more than "
                f"{MATCHES_AT_ONCE:,} windows; take a longer step"
            )
        return cls(length, stride, Chromosomes(non_human))

    @property
    def description(self) -> str:
        steps = "" if self.step == self.size else f" that start every {length_in_words(self.step)}"
        return f"windows of {length_in_words(self.size)}{steps}"

    def lie_on(self, spelling: str) -> bool:
        return True

    def members(self, loci: Loci) -> Iterator[Members]:
        found = list(map(self.chromosomes.name, loci.spellings))
        ranks = {name: rank for rank, name in enumerate(dict.fromkeys(found))}
        axis, order = loci.axis([ranks[name] for name in found])
        names = pl.Series("chrom", list(ranks), pl.String)
        for starts in self._starts(axis[np.searchsorted(axis, 0) :]):
            ends = np.minimum(starts + self.size - 1, starts | LARGEST_POSITION)
            yield from members_between(axis, order, starts, ends, partial(_keys, names, starts))

    def _starts(self, axis: Ints) -> Iterator[Ints]:
        """Yield, in pieces, where the windows that hold a row begin on the axis."""
        if not len(axis):
            return
        # Cut the rows into stretches at the gaps longer than a window. Within a stretch, every
        # window holds a row.
        apart = (np.diff(axis) > self.size) | ((axis[1:] ^ axis[:-1]) > LARGEST_POSITION)
        gaps = np.flatnonzero(apart)
        low, high = axis[np.append(0, gaps + 1)], axis[np.append(gaps, -1)]
        offsets = low - low % CHROMOSOME_LENGTH
        first = np.maximum(0, -((self.size - (low - offsets)) // self.step))
        last = (high - offsets - 1) // self.step
        for stretches, counts, windows in spelled_out(first, last + 1):
            yield np.repeat(offsets[stretches], counts) + windows * self.step + 1

    def order(self, keys: pl.DataFrame) -> list[pl.Expr]:
        return [genomic_order(keys["chrom"]), pl.col("start")]

    def labels(self, keys: pl.DataFrame, spellings: Sequence[str]) -> pl.DataFrame:
        start, first = (
            pl.col("start"),
            {self.chromosomes.name(spelling): spelling for spelling in spellings[::-1]},
        )
        return keys.select(pl.col("chrom").replace(first), start, end=start + (self.size - 1))


def _keys(names: pl.Series, starts: Ints, numbers: Ints) -> pl.DataFrame:
    ranks, start = np.divmod(starts[numbers], CHROMOSOME_LENGTH)
    return pl.DataFrame({"chrom": names.gather(ranks), "start": start})
