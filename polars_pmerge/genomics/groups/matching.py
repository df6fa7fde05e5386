"""Match one file's rows to sets by all of their ids, and judge how well that went."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from polars_pmerge._kinds import Kind
from polars_pmerge._notes import Notes
from polars_pmerge._wording import Message, setting
from polars_pmerge.engine import Members
from polars_pmerge.genomics.groups.id_index import with_listed_ids
from polars_pmerge.genomics.groups.sets import Sets

# Other readings are tried on the first rows, against an even sample of the sets' ids.
_ROWS_TRIED, _IDS_TRIED = 50_000, 200_000
# Almost nothing has matched if it is less than this share of the rows, and of the sets' ids too.
_ALMOST_NOTHING = 0.05


class Matching:
    def __init__(self, sets: Sets, notes: Notes) -> None:
        self._sets, self._notes = sets, notes
        self.offered = self.matched = 0
        self._first_ids = pl.Series(dtype=pl.String)

    def members(self, columns: Sequence[pl.Series]) -> Iterator[Members]:
        """Each row counts once, by the first of its ids that any set lists."""
        matched = np.zeros(len(columns[0]), np.bool_)
        for ids in columns:
            self._warn_of_lost_members(ids)
            if self.offered < _ROWS_TRIED:
                self._first_ids.append(ids.head(_ROWS_TRIED - self.offered).drop_nulls())
            unmatched = ids.set(pl.Series(matched), None) if matched.any() else ids
            for members in self._sets.members(unmatched):
                matched[members.order] = True
                yield members
        self.offered += len(matched)
        self.matched += int(np.count_nonzero(matched))

    def examples(self, theirs: str) -> Message:
        """An id of each side. `theirs` are the words for the sets' side."""
        return Message(
            "the rows have ids such as {ours!r}, and {theirs} such as {listed!r}; {--id} names "
            "another column",
            ours=self._first_ids.first(),
            theirs=theirs,
            listed=self._sets.ids.first(),
        )

    def report(self, columns: Sequence[str]) -> None:
        """Say how many rows matched by these columns, and warn if that is suspiciously few."""
        counts = Message("{matched:,} of {ids:,} ids", matched=self.matched, ids=self.offered)
        text = "{counts} ({source}) matched a set; {--id} chooses other ids"
        self._notes.add(Kind.IDS_MATCHED, text, counts=counts, source=" or ".join(columns))
        if 2 * self.matched >= self.offered:
            return
        advice, examples = self._better_reading(), self.examples("the sets")
        if not self.matched:
            text = "no id matched any set: {advice}"
            self._notes.add(Kind.NO_ID_MATCHED, text, advice=advice or examples)
        elif advice or self._is_almost_nothing():
            text = "only {counts} matched a set: {advice}"
            self._notes.add(Kind.FEW_IDS_MATCHED, text, counts=counts, advice=advice or examples)

    def _is_almost_nothing(self) -> bool:
        """One small pathway holds few of the rows, but then the rows hold most of its ids."""
        enough = self.matched / _ALMOST_NOTHING
        return enough < self.offered and enough < self._sets.ids.n_unique()

    def _better_reading(self) -> Message | None:
        """Say what would match more than twice as many ids, if anything would."""
        sets = self._sets
        ours = sets.comparable(with_listed_ids(self._first_ids)[0])
        theirs = sets.ids.gather_every(len(sets.ids) // _IDS_TRIED + 1)
        exact = ours.is_in(theirs.implode())
        folded = ours.str.to_lowercase().is_in(theirs.str.to_lowercase().implode())
        if folded.sum() > 2 * exact.sum():
            return Message(
                "far more would match if letter case were ignored, such as {id!r}; the sets may "
                "be of another species, as mouse writes Jak1 for the human JAK1",
                id=ours.filter(folded & ~exact)[0],
            )
        other_way = sets.source.other_way_round
        named = ours.is_in(sets.names["set"].implode()).sum() / max(len(ours), 1)
        if other_way and named > 2 * self.matched / self.offered:
            text = "the rows' ids are the names of the sets, so those seem to be read the wrong "
            text += "way round; give {format}"
            return Message(text, format=setting("sets_format", other_way))
        return None

    def _warn_of_lost_members(self, cells: pl.Series) -> None:
        """Warn, once, if a row's id is among what was taken for the descriptions of a GMT file."""
        source = self._sets.source
        if source.descriptions is None or self._notes.of_kind(Kind.DESCRIPTION_IS_AN_ID):
            return
        ids, _ = with_listed_ids(cells)
        if len(lost := ids.filter(ids.is_in(source.descriptions.implode()))):
            self._notes.add(
                Kind.DESCRIPTION_IS_AN_ID,
                "{file} was read as GMT, whose second field is a description and no member, but "
                "{id!r} there is the id of a row. If these are MAGMA's gene sets, each has lost "
                "its first member: give {magma}",
                file=source.file,
                id=lost[0],
                magma=setting("sets_format", "magma"),
            )
