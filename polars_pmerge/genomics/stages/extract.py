"""`--extract`: keep the rows whose id is in a list."""

import numpy as np

from polars_pmerge._kinds import Kind
from polars_pmerge._wording import Message
from polars_pmerge.genomics.groups.matching import Matching
from polars_pmerge.genomics.groups.sets import Sets
from polars_pmerge.genomics.pipeline import Needs, Phrase, Rows, Stage
from polars_pmerge.genomics.record import Reason, RunRecord, Why
from polars_pmerge.genomics.set_files.set_lists import SetLists


class Extract(Stage):
    """The list is one set, so ids match as they do for `--sets`."""

    def __init__(self, ids: SetLists) -> None:
        self._list, self._name = Sets(ids), ids.file or "the ids given"
        phrase = Message("left out as not in {name}", name=self._name)
        self._reason = Reason(Why.NOT_EXTRACTED, phrase, shown_if_zero=True)

    def start(self) -> Needs:
        self._matching = Matching(self._list, self.file.record)
        return self.file.require_ids("extract")

    def process(self, rows: Rows) -> None:
        unlisted = np.ones(len(rows.cells), np.bool_)
        for members in self._matching.members(self.file.all_ids_of(rows.cells)):
            unlisted[members.order] = False
        rows.leave_out(self._reason, unlisted)

    def describe(self, record: RunRecord) -> list[Phrase]:
        source = self._list.source.file or "a list of ids"
        return [Phrase(Message("are listed in {source}", source=source), is_filter=True)]

    def finish(self) -> None:
        if self._matching.offered and not self._matching.matched:
            text = "no id is in {name}: {examples}"
            examples = self._matching.examples("it lists")
            self.file.record.add(Kind.NO_ID_EXTRACTED, text, name=self._name, examples=examples)
