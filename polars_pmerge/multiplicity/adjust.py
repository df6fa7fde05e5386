"""The classic adjusted p-values, as R's `p.adjust` defines them."""

import numpy as np

from polars_pmerge.numerics import Floats, SortedRows, harmonic_number


def bonferroni(rows: SortedRows) -> Floats:
    return rows.times(rows.k[:, None].astype(np.float64))


def holm(rows: SortedRows) -> Floats:
    return np.maximum.accumulate(rows.times(_remaining(rows)), axis=1)


def hochberg(rows: SortedRows) -> Floats:
    return _step_up(rows.times(_remaining(rows)))


def benjamini_hochberg(rows: SortedRows) -> Floats:
    return _step_up(rows.times(rows.k[:, None] / rows.ranks))


def benjamini_yekutieli(rows: SortedRows) -> Floats:
    return _step_up(rows.times((harmonic_number(rows.k) * rows.k)[:, None] / rows.ranks))


def _remaining(rows: SortedRows) -> Floats:
    """K − i + 1, and 1 in the padding, which must stay infinite."""
    return np.maximum(rows.k[:, None] - rows.ranks + 1, 1)


def _step_up(scaled: Floats) -> Floats:
    return np.minimum.accumulate(scaled[:, ::-1], axis=1)[:, ::-1]
