"""Count a test once in each group, where a layout writes it once for each of a variant's names."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import polars as pl

from polars_pmerge._wording import Message
from polars_pmerge.engine import Members
from polars_pmerge.genomics.pipeline.rows import Rows
from polars_pmerge.genomics.record import Reason, Why
from polars_pmerge.genomics.result_files.result_file import Needs, ResultFile
from polars_pmerge.genomics.vocabulary.layouts import first_matching, matching
from polars_pmerge.numerics import Bools

# A copy is looked for this far back, which bounds the memory. It has the place and the p-value of
# its original, so the two lie close in any sorted file. One that is missed leaves the result valid.
_REMEMBERED = 200_000


class Repeats:
    """Copies are dropped only after grouping, since a set or a filter may list just one name."""

    def __init__(self, file: ResultFile, by: Sequence[str]) -> None:
        columns, rule = file.table.columns, file.layout.repeats
        self._name = first_matching(columns, rule.for_each) if rule else None
        choices = rule.same if rule and self._name else []
        found = (names for it in choices if len(names := matching(columns, it)) == len(it))
        self._same = next(found, [])
        self._apart = [*by, *file.trait_columns]
        self._recent = np.zeros(0, np.uint64)
        phrase = Message("repeated under another {name}", name=self._name)
        self._reason = Reason(Why.REPEATED, phrase)

    @property
    def needs(self) -> Needs:
        names = [self._name, *self._same, *self._apart] if self._same else []
        return [(name, None) for name in names if name]

    def without_copies(self, found: Iterable[Members], rows: Rows) -> Iterator[Members]:
        """The groups that were `found` in a batch. In most layouts they pass unchanged."""
        if not (self._name and self._same):
            yield from found
            return
        tests = rows.cells[list(dict.fromkeys([*self._same, *self._apart]))].hash_rows()
        for pvalues in rows.pvalues:
            tests = pl.DataFrame({"test": tests, "p": pvalues.neg_log10_p}).hash_rows()
        is_named = ~np.logical_or.reduce([rows.cells[it].is_null().to_numpy() for it in self._same])
        is_merged = np.zeros(len(rows.cells), np.bool_)
        for members in found:
            order = members.rows(np.arange(members.lengths.sum()))
            groups = np.repeat(np.arange(len(members.lengths)), members.lengths)
            keys = [column[groups] for column in members.keys]
            pairs = pl.DataFrame([tests[order].alias("test"), *keys]).hash_rows()
            is_first = ~(self._are_copies(pairs, rows.cells[self._name][order]) & is_named[order])
            is_merged[order[is_first]] = True
            lengths = np.bincount(groups[is_first], minlength=len(members.lengths))
            filled = np.flatnonzero(lengths)
            keys = [column[filled] for column in members.keys]
            yield Members(pl.DataFrame(keys), lengths[filled], order[is_first])
        rows.count(self._reason, ~is_merged)

    def _are_copies(self, pairs: pl.Series, names: pl.Series) -> Bools:
        """Mark the pairs of a test and a group that came before, or come with a lesser name."""
        # Few are copies, and sorting finds their hashes faster than a hash table does.
        hashes = np.sort(np.concatenate([self._recent, pairs.to_numpy()]))
        recurring = pl.Series(hashes[1:][hashes[1:] == hashes[:-1]])
        twins = pairs.is_in(recurring.implode()).arg_true()
        twins = twins[names[twins].arg_sort(nulls_last=True)]
        copies = np.zeros(len(pairs), np.bool_)
        if len(twins):
            came_before = pl.Series(self._recent).is_in(recurring.implode())
            in_turn = pl.concat([pl.Series(self._recent).filter(came_before), pairs[twins]])
            copies[twins.filter(~in_turn.is_first_distinct().tail(len(twins)))] = True
        self._recent = np.concatenate([self._recent, pairs.to_numpy()[~copies]])[-_REMEMBERED:]
        return copies
