"""Warn where the rows look cut by p-value, whether the file came so or the filters made it so."""

import math

from polars_pmerge.genomics.pipeline import Needs, Rows, Stage

# The rows look cut if their largest p-value is at least as unlikely, for uniform p-values, as a
# largest of 0.2 among 50.
_LOG_CHANCE_OF_A_CUT = 50 * math.log(0.2) + 1e-9
_FEWEST_TO_JUDGE, _HIGHEST_CUT = 10, 0.5
_WHY = (
    "; that voids every guarantee, since a merged p-value is valid only for all the tests that "
    "were made"
)


class WatchCuts(Stage):
    """Judges the rows that reach it, for each column of p-values."""

    def start(self) -> Needs:
        self._counts = [0] * len(self.file.pvalues)
        self._largest = [0.0] * len(self.file.pvalues)
        return []

    def process(self, rows: Rows) -> None:
        for index, (_, cells, is_plain) in enumerate(rows.pvalues):
            if self._largest[index] >= _HIGHEST_CUT:
                continue
            if len(values := rows.to_be_merged(cells)):
                largest = values.max() if is_plain else 10.0 ** -float(values.min())
                self._largest[index] = max(self._largest[index], float(largest))
                self._counts[index] += len(values)

    def finish(self) -> None:
        for count, largest in zip(self._counts, self._largest, strict=True):
            log_chance = count * math.log(largest or math.ulp(0))
            unlikely = count >= _FEWEST_TO_JUDGE and log_chance <= _LOG_CHANCE_OF_A_CUT
            if unlikely and largest < _HIGHEST_CUT and self.file.record.is_whole:
                self._warn(count, largest)

    def _warn(self, count: int, largest: float) -> None:
        text = "the largest of {rows:,} p-values is {largest:.3g}, so the file looks filtered by "
        self.file.record.warn("cut_by_p", text + "p-value" + _WHY, rows=count, largest=largest)


class WatchFilters(WatchCuts):
    """Runs after the filters and the weights, and warns if they made the cut and not the file."""

    def _warn(self, count: int, largest: float) -> None:
        record = self.file.record
        if record.count("filter", "weigh") and not record.of_kind("cut_by_p"):
            text = "the largest of the {rows:,} p-values that the filters kept is {largest:.3g}, "
            text += "so they look filtered by p-value"
            record.warn("cut_by_filter", text + _WHY, rows=count, largest=largest)
