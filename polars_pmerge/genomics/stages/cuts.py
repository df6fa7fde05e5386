"""Warn where the rows look cut by p-value: in the file, in one of its traits, or by the run."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from polars_pmerge._kinds import Kind
from polars_pmerge._wording import Message
from polars_pmerge.engine import Members
from polars_pmerge.frames import to_floats
from polars_pmerge.genomics.pipeline import Needs, PValues, Rows, Watcher
from polars_pmerge.genomics.pipeline.selection import (
    FEWEST_TO_JUDGE,
    HIGHEST_CUT,
    WHY_A_CUT_MATTERS,
    looks_cut,
)
from polars_pmerge.genomics.record import Step, Why
from polars_pmerge.genomics.result_files.result_file import ResultFile

# `looks_cut` needs many rows. Fewer rows still count as cut if none of their p-values is above
# this, or above that of any row that was left out.
_HIGHEST_HIT = 0.1
# To bound memory, the counts of the batches are added up whenever there are more than this.
_MOST_WAITING = 64


@dataclass
class _Seen:
    """What one column of p-values has shown. It is no longer kept up once `largest` is large."""

    kept: int = 0
    largest: float = 0.0
    left_out: int = 0
    smallest_left_out: float = 1.0

    def add(self, pvalues: PValues, rows: Rows) -> None:
        if self.largest >= HIGHEST_CUT:
            return
        values = pvalues.as_plain(to_floats(pvalues.values))
        is_present = ~np.isnan(values)
        kept, left_out = values[is_present & rows.uncounted], values[is_present & ~rows.uncounted]
        self.kept, self.largest = self.kept + len(kept), float(kept.max(initial=self.largest))
        self.left_out += len(left_out)
        self.smallest_left_out = float(left_out.min(initial=self.smallest_left_out))

    @property
    def looks_cut(self) -> bool:
        are_hits = self.largest <= min(_HIGHEST_HIT, self.smallest_left_out)
        are_enough = min(self.kept, self.left_out) >= FEWEST_TO_JUDGE
        return bool(looks_cut(self.kept, self.largest)) or (are_hits and are_enough)


class WatchCuts(Watcher):
    """Judges the rows that reach it, for each column of p-values."""

    def start(self) -> Needs:
        self._seen = [_Seen() for _ in self.file.pvalues]
        return []

    def process(self, rows: Rows) -> None:
        for seen, pvalues in zip(self._seen, rows.pvalues, strict=True):
            seen.add(pvalues, rows)

    def finish(self) -> None:
        if self.file.record.is_whole and self._may_be_the_cause():
            for index, seen in enumerate(self._seen):
                if seen.looks_cut:
                    self._warn(seen, _in_column(self.file, index))

    def _may_be_the_cause(self) -> bool:
        return True

    def _warn(self, seen: _Seen, column: str) -> None:
        text = "the largest of {rows:,} p-values{column} is {largest:.3g}, so the file looks "
        text += "filtered by p-value" + WHY_A_CUT_MATTERS
        self.file.record.add(
            Kind.CUT_BY_P, text, rows=seen.kept, column=column, largest=seen.largest
        )


class WatchChoice(WatchCuts):
    """Runs after some stages that leave rows out, and warns if they made the cut, not the file."""

    def __init__(self, chosen_by: str, *reasons: Why | Step) -> None:
        """`chosen_by` says who chose the rows, as in "the filters kept"."""
        self._chosen_by, self._reasons = chosen_by, reasons

    def _may_be_the_cause(self) -> bool:
        record = self.file.record
        is_known = record.of_kind(Kind.CUT_BY_P, Kind.CUT_BY_FILTER)
        return record.count(*self._reasons) > 0 and not is_known

    def _warn(self, seen: _Seen, column: str) -> None:
        text = "the largest of the {rows:,} p-values{column} that {chosen_by} is {largest:.3g}, "
        text += "so they look filtered by p-value" + WHY_A_CUT_MATTERS
        values = {"rows": seen.kept, "largest": seen.largest}
        self.file.record.add(
            Kind.CUT_BY_FILTER, text, column=column, chosen_by=self._chosen_by, **values
        )


class WatchTraitCuts(Watcher):
    """In a long file, the rows of one trait may have been cut, and the others hide that."""

    def start(self) -> Needs:
        self._parts: dict[tuple[str, int], list[pl.DataFrame]] = {
            (name, index): []
            for name in self.file.trait_columns
            for index in range(len(self.file.pvalues))
        }
        """For a column of traits and one of p-values: each `trait`, `count` and largest `p`."""
        return [(name, None) for name in self.file.trait_columns]

    def process(self, rows: Rows) -> None:
        if not (self._parts and rows.uncounted.any()):
            return
        names = self.file.trait_columns
        traits = {name: Members.quick(rows.cells[name].to_frame("trait")) for name in names}
        for (name, index), parts in self._parts.items():
            members, pvalues = traits[name], rows.pvalues[index]
            values = members.arrange(to_floats(pvalues.values))
            extreme = (np.fmax if pvalues.is_plain else np.fmin).reduceat(values, members.starts)
            count = np.add.reduceat(~np.isnan(values), members.starts, dtype=np.int64)
            largest = np.nan_to_num(pvalues.as_plain(extreme))
            parts.append(pl.DataFrame({"trait": members.keys[:, 0], "count": count, "p": largest}))
            if len(parts) > _MOST_WAITING:
                parts[:] = [_pooled(parts)]

    def finish(self) -> None:
        record = self.file.record
        if not record.is_whole or record.of_kind(Kind.CUT_BY_P):
            return
        for (name, index), parts in self._parts.items():
            traits = _pooled(parts).drop_nulls() if parts else None
            if traits is None or not (is_cut := looks_cut(traits["count"], traits["p"])).any():
                continue
            trait, count, largest = traits.filter(is_cut).sort("trait").row(0)
            text = "the largest of the {count:,} p-values{column} with {name} = {trait!r} is "
            text += "{largest:.3g}, so they look filtered by p-value"
            text += ", as do those of {others:,} more" if is_cut.sum() > 1 else ""
            record.add(
                Kind.CUT_BY_P,
                text + WHY_A_CUT_MATTERS,
                name=name,
                trait=trait,
                count=count,
                largest=largest,
                column=_in_column(self.file, index),
                others=int(is_cut.sum()) - 1,
            )


def _pooled(parts: list[pl.DataFrame]) -> pl.DataFrame:
    traits = pl.concat(parts, how="vertical_relaxed").group_by(pl.col("trait").cast(pl.String))
    return traits.agg(pl.col("count").sum(), pl.col("p").max())


def _in_column(file: ResultFile, index: int) -> str:
    """Name a column of p-values, if there are several."""
    return (
        Message(" in column {name}", name=file.pvalues[index][0].name) if file.pvalues[1:] else ""
    )
