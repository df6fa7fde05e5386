"""What a stage is, and the loop that takes a file through the stages."""

from collections.abc import Iterator, Sequence

import numpy as np

from polars_pmerge._wording import Message
from polars_pmerge.genomics.pipeline.bad_rows import BadRows
from polars_pmerge.genomics.pipeline.rows import Rows
from polars_pmerge.genomics.record import FileRecord, RunRecord
from polars_pmerge.genomics.result_files.result_file import Needs, ResultFile
from polars_pmerge.tables import Numbers


class Stage:
    """One step for the rows of a file. It knows the file and its record, but no other stage.

    It is built once for a run, and may be pickled. Each file gets a shallow copy, so whatever
    changes while a file is read must be made in `start`.
    """

    file: ResultFile

    def start(self) -> Needs:
        """Check that the stage can work on `file`, and say which columns it needs."""
        return []

    def process(self, rows: Rows) -> None:
        """Work on a batch, and count in it what is left out."""

    def finish(self) -> None:
        """Add notes to the file's record, after its last batch."""

    def review(self, record: RunRecord) -> None:
        """Judge all the files together. There is often one for each chromosome."""


def run_stages(
    file: ResultFile, stages: Sequence[Stage], enough: int | None = None
) -> Iterator[Rows]:
    """Yield each batch when the stages have had it. Stop early if `enough` rows were kept."""
    kinds: dict[str, Numbers | None] = {}
    for stage in stages:
        stage.file = file
        for name, kind in stage.start():
            # A column with two different uses comes as text, which serves both.
            kinds[name] = kind if kinds.get(name, kind) == kind else None
    record, bad_rows, kept = file.record, BadRows(file), 0
    for cells in file.table.batches([*kinds], {name: it for name, it in kinds.items() if it}):
        record.read += len(cells)
        rows = Rows(cells, file, bad_rows)
        for stage in stages:
            stage.process(rows)
        yield rows
        record.merged += int(np.count_nonzero(rows.uncounted))
        if enough is not None and (kept := kept + int(rows.kept.sum())) >= enough:
            break
    else:
        record.is_whole = True
    bad_rows.finish()
    for stage in stages:
        stage.finish()
    _note_counts(record)


def _note_counts(record: FileRecord) -> None:
    counts = [
        Message("{rows:,} {phrase}", rows=rows, phrase=reason.phrase)
        for reason, rows in record.left_out.items()
        if rows or reason.shown_if_zero
    ]
    read = Message("{rows:# row} read", rows=record.read)
    merged = Message("{rows:,} merged", rows=record.merged)
    # By default a list is cut after 40 items, and no count may be lost.
    record.note("rows", "{counts:1000}", counts=[read, *counts, merged])
    if record.count("filter") and not (record.merged or record.count("weigh", "assign")):
        record.warn("all_filtered", "the filters left out every row")
