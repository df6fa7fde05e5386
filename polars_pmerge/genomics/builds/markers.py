"""Tell the build of variants from markers: common variants that the two builds place differently.

A file's positions hit the markers of its own build far more often than chance. What chance is
depends on the file's density just there. So the genome is cut into cells of 64 bases, and for each
cell that holds a marker, 64 bits record the bases at which the file has a variant. On the wrong
build, the marker's bit is no likelier than any other. Rows may come in any order, and may repeat.

A marker's rsid adds to that: it lies at the position of one build, or of neither.
"""

import functools
from typing import NamedTuple

import numpy as np
import polars as pl

from polars_pmerge.genomics.builds.chance import ENOUGH_SURPRISE, surprise
from polars_pmerge.genomics.builds.human import table
from polars_pmerge.genomics.groups.loci import Loci
from polars_pmerge.genomics.groups.ranges import spelled_out
from polars_pmerge.genomics.vocabulary.builds import ANOTHER_BUILD, KNOWN_BUILDS
from polars_pmerge.genomics.vocabulary.chromosomes import Chromosomes
from polars_pmerge.numerics import Bools, Ints

_CELL_BITS, _CELL = 6, 64
# No human chromosome has 2²⁸ bases.
_CELLS_OF_A_CHROMOSOME = 2**28 // _CELL
_AUTOSOMES = {str(number): number for number in range(1, 23)}
# To parse every rsid would slow a large file by a tenth, so each chromosome gives only its first.
_IDS_OF_A_CHROMOSOME = 5000
# A build seldom moves a variant further than this. Beyond it, the id is made up or means another.
_FURTHEST_MOVE = 10_000_000
# A batch of a sorted file has one chromosome, or a few.
_FEW_RUNS = 8
_NEITHER = len(KNOWN_BUILDS)


class _Bar(NamedTuple):
    """The evidence that it takes to show a build."""

    surprise: float
    named: int
    """So many rsids at the position of one build show that build."""
    strays: int
    """So many at neither position show another."""


# One chromosome may contradict the others, but with 22 of them, chance has more tries.
_OF_A_FILE, _OF_A_CHROMOSOME = _Bar(ENOUGH_SURPRISE, 1, 2), _Bar(2 * ENOUGH_SURPRISE, 3, 10)


class _Markers(NamedTuple):
    rsids: Ints
    """In rising order."""
    chromosomes: Ints
    positions: Ints
    """A row for each build."""
    cells: Ints
    """The numbers of the cells that hold a marker on either build, in rising order."""
    slots: Ints
    """Where in `cells` each of `positions` lies."""
    may_hold: Bools
    """For each cell along a chromosome, whether any chromosome has a marker there."""


@functools.cache
def _markers() -> _Markers:
    rsids, chromosomes, *positions = (it.to_numpy().astype(np.int64) for it in table("markers"))
    along = np.stack(positions) >> _CELL_BITS
    cells, slots = np.unique(chromosomes * _CELLS_OF_A_CHROMOSOME + along, return_inverse=True)
    may_hold = np.zeros(_CELLS_OF_A_CHROMOSOME, np.bool_)
    may_hold[along] = True
    slots = slots.reshape(along.shape)
    return _Markers(rsids, chromosomes, np.stack(positions), cells, slots, may_hold)


class Sightings:
    """What the rows so far have shown of the markers."""

    def __init__(self) -> None:
        self._markers = markers = _markers()
        self._bits = np.zeros(len(markers.cells), np.uint64)
        self._named = np.full(len(markers.rsids), -1, np.int8)
        """For each marker: the index of the build on which its rsid lay, `_NEITHER`, or −1."""
        self._human = Chromosomes(False, _AUTOSOMES)
        self._ids_wanted = np.array([0, *[_IDS_OF_A_CHROMOSOME] * len(_AUTOSOMES)])
        self.autosomal_rows = 0
        """There are no markers on X and Y, so only these rows could show anything."""

    def add(self, loci: Loci, rsids: pl.Series | None = None) -> None:
        numbers = [_AUTOSOMES.get(self._human.find(it) or "", 0) for it in loci.spellings]
        if not any(numbers):
            return
        of_runs, positions = np.array([*numbers, 0])[loci.run_spellings], loci.positions
        self.autosomal_rows += int(loci.run_lengths[of_runs > 0].sum())
        if len(of_runs) <= _FEW_RUNS:
            for number, run in zip(
                of_runs, np.split(positions, loci.run_lengths.cumsum()[:-1]), strict=True
            ):
                self._add_run(int(number), run)
        else:
            self._add_positions(np.repeat(of_runs, loci.run_lengths), positions)
        if rsids is not None and (self._ids_wanted[numbers] > 0).any():
            self._add_rsids(np.repeat(of_runs, loci.run_lengths), positions, rsids, numbers)

    def _add_run(self, chromosome: int, positions: Ints) -> None:
        """If its rows are sorted, it is faster to look for the few cells among the many rows."""
        if not len(positions) or (positions[1:] < positions[:-1]).any():
            self._add_positions(np.full(len(positions), chromosome), positions)
            return
        cells, offset = self._markers.cells, chromosome * _CELLS_OF_A_CHROMOSOME
        ends = (positions[[0, -1]] >> _CELL_BITS).clip(0, _CELLS_OF_A_CHROMOSOME - 1)
        low, high = cells.searchsorted(offset + ends + [0, 1])
        firsts = (cells[low:high] - offset) << _CELL_BITS
        ranges = positions.searchsorted(firsts), positions.searchsorted(firsts + _CELL)
        for filled, counts, rows in spelled_out(*ranges):
            np.bitwise_or.at(self._bits, np.repeat(low + filled, counts), _bit_of(positions[rows]))

    def _add_positions(self, chromosomes: Ints, positions: Ints) -> None:
        markers, along = self._markers, positions >> _CELL_BITS
        # This one look-up rules out 97% of the rows.
        rows = np.flatnonzero(markers.may_hold.take(along, mode="clip"))
        cells = chromosomes[rows] * _CELLS_OF_A_CHROMOSOME + along[rows]
        found, slots = _find(cells, markers.cells)
        np.bitwise_or.at(self._bits, slots, _bit_of(positions[rows[found]]))

    def _add_rsids(
        self, chromosomes: Ints, positions: Ints, rsids: pl.Series, present: list[int]
    ) -> None:
        markers, is_wanted = self._markers, self._ids_wanted > 0
        rows = np.flatnonzero(is_wanted.take(chromosomes) & (positions > 0))
        rows = rows[: self._ids_wanted[present].clip(0).sum()]
        self._ids_wanted -= np.bincount(chromosomes[rows], minlength=len(is_wanted))
        found, which = _find(_numbers_of(rsids[rows]), markers.rsids)
        gaps = np.abs(markers.positions[:, which] - positions[rows[found]])
        is_near = markers.chromosomes[which] == chromosomes[rows[found]]
        is_near &= gaps.min(axis=0) <= _FURTHEST_MOVE
        builds = np.where(gaps.min(axis=0) == 0, gaps.argmin(axis=0), _NEITHER)
        self._named[which[is_near]] = builds[is_near]

    @property
    def shown(self) -> tuple[str, ...]:
        """The builds that the rows show: none, one, or several if the rows are a mixture."""
        markers, bits = self._markers, self._bits[self._markers.slots]

        def by_chromosome(counts: Ints | Bools) -> Ints:
            sums = [np.bincount(markers.chromosomes, it, len(_AUTOSOMES) + 1) for it in counts]
            return np.stack(sums, axis=1).astype(np.int64)

        hits = by_chromosome((bits & _bit_of(markers.positions)) > 0)
        near = by_chromosome(np.bitwise_count(bits))
        named = by_chromosome(self._named == np.arange(_NEITHER + 1)[:, None])
        found = _verdict(hits.sum(axis=0), near.sum(axis=0), named.sum(axis=0), _OF_A_FILE)
        for counts in zip(hits, near, named, strict=True):
            found |= _verdict(*counts, _OF_A_CHROMOSOME)
        return tuple(sorted(found))


def _verdict(hits: Ints, near: Ints, named: Ints, bar: _Bar) -> set[str]:
    """For each build: its markers that were hit, the variants in their cells, and their rsids."""
    strays, found = named[_NEITHER], set()
    for index, build in enumerate(KNOWN_BUILDS):
        # An older build agrees with a newer one in a few stretches, which gives a slight excess.
        is_clear = hits[index] >= 2 * near[index] / _CELL
        is_hit = is_clear and surprise(hits[index], near[index], 1 / _CELL) >= bar.surprise
        is_named = named[index] >= max(bar.named, strays + 1)
        # A few variants that were not lifted over make no mixture.
        if (is_hit or is_named) and 10 * hits[index] >= hits.max():
            found.add(build)
    if not found and strays >= bar.strays and strays > hits.max():
        found.add(ANOTHER_BUILD)
    return found


def _find(wanted: Ints, among: Ints) -> tuple[Ints, Ints]:
    """The indices of the `wanted` values that are `among` some sorted ones, and where they are."""
    slots = among.searchsorted(wanted)
    found = np.flatnonzero(among.take(slots, mode="clip") == wanted)
    return found, slots[found]


def _bit_of(positions: Ints) -> "np.typing.NDArray[np.uint64]":
    return np.uint64(1) << (positions % _CELL).astype(np.uint64)


def _numbers_of(ids: pl.Series) -> Ints:
    """123 for rs123, and 0 for any other id."""
    id = pl.first().cast(pl.String)
    number = pl.when(id.str.starts_with("rs")).then(id.str.slice(2).cast(pl.Int64, strict=False))
    return ids.to_frame("id").select(number.fill_null(0)).to_series().to_numpy()
