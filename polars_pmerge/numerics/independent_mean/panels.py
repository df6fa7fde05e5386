"""Chebyshev interpolation of a costly log-probability, wherever it is asked for often.

For each K, log(−log P) keeps the relative accuracy of both tails, and is smooth in a suitable
coordinate u. The u axis is cut into panels. A panel is fitted once it has been asked for more
values than the fit costs; if its series has not converged, as across a kink, its two halves take
its place. All other values are computed directly.
"""

import threading
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from polars_pmerge.numerics.arrays import Floats, Ints

_ORDER = 16
# These nodes include the ends, so that no kink can hide beyond the outermost one.
_NODES = chebyshev.chebpts2(_ORDER)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _ORDER - 1))
_TOLERANCE = 5e-13
_WORTH_FITTING = 2 * _ORDER
# Panels cover |u| < 16 and start half a unit wide.
_SPAN, _FIRST_LEVEL, _LAST_LEVEL = 32.0, 6, 22
_MAX_PANELS = 1 << 16
_SLICE = 1 << 18
# log(−log P) is cut off here, where log P has underflowed to 0.
_FLOOR = -800.0
_UNFITTED, _HALVED = -1, -2


class PanelCache:
    """Wraps `direct(k, x)`, for K < 2⁴⁰. Thread-safe, and holds about 20 MB at most."""

    def __init__(
        self,
        direct: Callable[[Ints, Floats], Floats],
        to_u: Callable[[Floats], Floats],
        from_u: Callable[[Floats], Floats],
    ) -> None:
        self._direct, self._to_u, self._from_u = direct, to_u, from_u
        self._lock = threading.Lock()
        self._clear()

    def _clear(self) -> None:
        # A key is K followed by the panel's number in a binary heap. The last is a sentinel.
        self._keys: Ints = np.array([np.iinfo(np.int64).max])
        self._demand: Ints = np.array([0])
        self._columns: Ints = np.array([_UNFITTED])
        self._coefficients: Floats = np.empty((_ORDER, 0))

    def __call__(self, k: Ints, x: Floats) -> Floats:
        if len(k) < _WORTH_FITTING:
            return self._direct(k, x)
        out = np.empty(len(k))
        for start in range(0, len(k), _SLICE):
            part = slice(start, start + _SLICE)
            out[part] = self._evaluate(k[part], x[part])
        return out

    def _evaluate(self, k: Ints, x: Floats) -> Floats:
        out = np.full(len(k), np.nan)
        u = self._to_u(x)
        rows = np.flatnonzero(np.abs(u) < _SPAN / 2)
        for level in range(_FIRST_LEVEL, _LAST_LEVEL + 1):
            if not rows.size:
                break
            position = u[rows] * (2**level / _SPAN)
            panel = np.floor(position)
            number = panel.astype(np.int64) + 3 * 2 ** (level - 1)
            keys, which, counts = np.unique(
                (k[rows] << (_LAST_LEVEL + 1)) + number, return_inverse=True, return_counts=True
            )
            with self._lock:
                columns = self._request(keys, counts, level)[which]
                coefficients = self._coefficients
            fitted = columns >= 0
            local = 2 * (position - panel)[fitted] - 1
            out[rows[fitted]] = -np.exp(_clenshaw(coefficients, columns[fitted], local))
            rows = rows[columns == _HALVED]
        rest = np.isnan(out)
        # Discrete tests give many ties, and a tie at a kink is never interpolated.
        pairs = k[rest].astype(complex)
        pairs.imag = x[rest]
        pairs, which = np.unique(pairs, return_inverse=True)
        out[rest] = self._direct(pairs.real.astype(np.int64), pairs.imag)[which]
        return out

    def _request(self, keys: Ints, counts: Ints, level: int) -> Ints:
        """Record the demand for panels, fit those that have earned it, and give their columns."""
        if len(self._keys) > _MAX_PANELS:
            self._clear()
        indices = np.searchsorted(self._keys, keys)
        new = self._keys[indices] != keys
        if new.any():
            self._keys, self._demand, self._columns = (
                np.insert(self._keys, indices[new], keys[new]),
                np.insert(self._demand, indices[new], 0),
                np.insert(self._columns, indices[new], _UNFITTED),
            )
            indices = np.searchsorted(self._keys, keys)
        self._demand[indices] += counts
        due = indices[
            (self._columns[indices] == _UNFITTED) & (self._demand[indices] >= _WORTH_FITTING)
        ]
        if due.size:
            self._fit(due, level)
        return self._columns[indices]

    def _fit(self, indices: Ints, level: int) -> None:
        k, number = np.divmod(self._keys[indices], 1 << (_LAST_LEVEL + 1))
        panel = number - 3 * 2 ** (level - 1)
        u = (panel[:, None] + (_NODES + 1) / 2) * (_SPAN / 2**level)
        log_p = self._direct(np.repeat(k, _ORDER), self._from_u(u.ravel())).reshape(u.shape)
        values = np.maximum(np.log(-log_p), _FLOOR)
        coefficients = np.einsum("ij,kj->ik", _TO_COEFFICIENTS, values)
        error = np.abs(coefficients[-3:]).max(axis=0)
        converged = error < _TOLERANCE * np.maximum(1, -values.max(axis=1))
        columns = self._coefficients.shape[1] + np.cumsum(converged) - 1
        self._coefficients = np.hstack([self._coefficients, coefficients[:, converged]])
        self._columns[indices] = np.where(converged, columns, _HALVED)


def _clenshaw(coefficients: Floats, columns: Ints, x: Floats) -> Floats:
    """Chebyshev series, one for each x, without gathering all their coefficients at once."""
    twice = 2 * x
    current, previous = np.zeros_like(x), np.zeros_like(x)
    for row in coefficients[:0:-1]:
        current, previous = row.take(columns) + twice * current - previous, current
    return np.asarray(coefficients[0].take(columns) + x * current - previous)
