"""Warn where two columns of `--p` seem to hold one test, and the methods take them for two."""

import numpy as np

from polars_pmerge._kinds import Kind
from polars_pmerge.frames import to_floats
from polars_pmerge.genomics.pipeline import Needs, Rows, Watcher
from polars_pmerge.numerics import Floats

_FEWEST_ROWS, _MOST_ROWS = 10, 1000
# One test, computed in two ways, gives nearly the same −log10 p in nearly every row. Two
# independent tests come this close in about one row of ten.
_ABSOLUTE, _RELATIVE, _SHARE = 0.02, 0.05, 0.9
# Discrete tests of different things often both give a p-value near 1.
_LEAST_LOG = 0.05


class WatchTwinColumns(Watcher):
    def start(self) -> Needs:
        self._logs: Floats = np.zeros((len(self.file.pvalues), 0))
        """For each column, −log10 p of the first rows in which several columns have one."""
        return []

    def process(self, rows: Rows) -> None:
        if len(rows.pvalues) > 1 and self._logs.shape[1] < _MOST_ROWS:
            logs = np.stack([to_floats(it.neg_log10_p) for it in rows.pvalues])
            telling = rows.uncounted & ((logs >= _LEAST_LOG).sum(axis=0) > 1)
            self._logs = np.hstack([self._logs, logs[:, telling]])[:, :_MOST_ROWS]

    def finish(self) -> None:
        logs = np.where(np.isfinite(self._logs), self._logs, np.nan)
        names = [main.name for main, *_ in self.file.pvalues]
        for index, first in enumerate(logs[:-1]):
            later = logs[index + 1 :]
            is_compared = np.maximum(later, first) >= _LEAST_LOG
            is_close = np.abs(later - first) <= _ABSOLUTE + _RELATIVE * first
            compared, close = is_compared.sum(axis=1), (is_close & is_compared).sum(axis=1)
            for twin in np.flatnonzero((close >= _FEWEST_ROWS) & (close >= _SHARE * compared))[:1]:
                self.file.record.add(
                    Kind.COLUMN_COUNTED_TWICE,
                    "columns {a} and {b} nearly agree in {close:,} of the first {compared:,} rows, "
                    "so they seem to hold one test, and one signal can pass for two; give {--p} "
                    "only one of them",
                    a=names[index],
                    b=names[index + 1 + twin],
                    close=int(close[twin]),
                    compared=int(compared[twin]),
                )
