"""`--weights`: weigh the rows by a column of the file."""

import numpy as np

from polars_pmerge.genomics.pipeline import Needs, Phrase, Rows, Stage
from polars_pmerge.genomics.pipeline.selection import check_weights
from polars_pmerge.genomics.record import RunRecord
from polars_pmerge.genomics.vocabulary.headings import require
from polars_pmerge.tables import Fault


class Weights(Stage):
    def __init__(self, column: str) -> None:
        self._column = column

    def start(self) -> Needs:
        self._column = self.file.record.columns["weights"] = require(self.file.table, self._column)
        check_weights(self.file, self._column)
        return self.file.as_numbers(self._column)

    def process(self, rows: Rows) -> None:
        weights = rows.numbers(self._column)
        usable = np.isfinite(values := weights.to_numpy()) & (values >= 0)
        cause = "the weight in column {column!r} is missing, negative or infinite"
        rows.reject([Fault("weight", rows.has_pvalue & ~usable, rows.cells[self._column], cause)])
        rows.weigh(weights)

    def describe(self, record: RunRecord) -> list[Phrase]:
        return [Phrase(f"Rows were weighted by the column {self._column}")]
