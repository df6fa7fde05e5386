"""Label variants with the windows that cover them."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from polars_pmerge.genomics.chromosomes import standard_names
from polars_pmerge.genomics.labels import MATCHES_AT_ONCE, Frame, Matches, base_pairs, labelled
from polars_pmerge.genomics.runs import runs

WINDOW_LABELS = pl.Schema({"chrom": pl.String, "start": pl.Int64, "end": pl.Int64})


@dataclass(frozen=True)
class Windows:
    """Window i, from 0, covers the positions i·step + 1 to i·step + size."""

    size: int
    step: int

    @classmethod
    def of(cls, size: int | str, step: int | str | None) -> "Windows":
        length = base_pairs(size, "window's size", 1)
        stride = length if step is None else base_pairs(step, "step", 1)
        if length > stride * MATCHES_AT_ONCE:
            raise ValueError(
                f"with size {length} and step {stride}, each variant would lie in more than "
                f"{MATCHES_AT_ONCE:,} windows; take a longer step"
            )
        return cls(length, stride)

    def match(self, chromosomes: pl.Series, positions: pl.Series) -> Matches:
        names = standard_names(chromosomes)
        # Position 0, which PLINK gives to unplaced variants, is in no window.
        at = np.where(names.is_null().to_numpy(), 0, positions.fill_null(0).to_numpy())
        first = np.maximum(0, -((self.size - at) // self.step))
        last = (at - 1) // self.step
        for rows, windows in runs(first, last + 1):
            start = windows * self.step + 1
            labels = {"chrom": names.gather(rows), "start": start, "end": start + self.size - 1}
            yield pl.Series(rows), pl.DataFrame(labels)


def by_window(
    frame: Frame,
    size: int | str,
    step: int | str | None = None,
    *,
    chromosome: str | None = None,
    position: str | None = None,
) -> Frame:
    """Label each row with every window that covers it, ready for `group_by`.

    Parameters
    ----------
    frame
        A DataFrame or LazyFrame with a chromosome and a 1-based position, in any order.
    size, step
        In base pairs, or as text such as "100kb". Window i, from 0, covers i·step + 1 to
        i·step + size. The step defaults to the size.
    chromosome, position
        The names of these columns, where they are not recognised.

    Returns
    -------
    DataFrame or LazyFrame
        A row for each variant and window, with `chrom`, `start` and `end` (1-based, inclusive)
        added. `chrom` has one spelling for each chromosome: "1" for "chr1", "X" for "23". A row
        in no window is left out. A column that had one of these names gains "_original".

    Examples
    --------
    >>> variants = pl.DataFrame({"chromosome": ["chr1", "1"], "position": [100, 101]})
    >>> by_window(variants, 200, step=100)
    shape: (3, 5)
    ┌────────────┬──────────┬───────┬───────┬─────┐
    │ chromosome ┆ position ┆ chrom ┆ start ┆ end │
    │ ---        ┆ ---      ┆ ---   ┆ ---   ┆ --- │
    │ str        ┆ i64      ┆ str   ┆ i64   ┆ i64 │
    ╞════════════╪══════════╪═══════╪═══════╪═════╡
    │ chr1       ┆ 100      ┆ 1     ┆ 1     ┆ 200 │
    │ 1          ┆ 101      ┆ 1     ┆ 1     ┆ 200 │
    │ 1          ┆ 101      ┆ 1     ┆ 101   ┆ 300 │
    └────────────┴──────────┴───────┴───────┴─────┘
    """
    return labelled(frame, Windows.of(size, step).match, WINDOW_LABELS, chromosome, position)
