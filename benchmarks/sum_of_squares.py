"""A yardstick: the sum of the variants' χ², given their correlation, as in MAGMA's default."""

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import ndtr, ndtri

from polars_pmerge.numerics import Floats


def pvalues(p: Floats, correlation: Floats) -> Floats:
    """One p-value for each row of two-sided p-values, by the saddle point of Kuonen (1999).

    With no signal, the sum is one of independent χ², weighted by the correlation's eigenvalues.
    """
    if len(correlation) == 1:
        return p[:, 0]
    total = (ndtri(p / 2) ** 2).sum(axis=1)
    eigenvalues = np.linalg.eigvalsh(correlation).clip(0)

    def tilted(s: Floats) -> Floats:
        return np.asarray(eigenvalues / (1 - 2 * s[:, None] * eigenvalues))

    # The tilted mean is below the total at the first end, and above it at the second.
    ends = -len(eigenvalues) / total, (1 / eigenvalues[-1] - 1 / total) / 2
    s = find_root(lambda s, wanted: tilted(s).sum(axis=1) - wanted, ends, args=(total,)).x
    cumulant = -np.log1p(-2 * s[:, None] * eigenvalues).sum(axis=1) / 2
    w = np.sign(s) * np.sqrt(2 * (s * total - cumulant))
    v = s * np.sqrt(2 * (tilted(s) ** 2).sum(axis=1))
    return np.asarray(ndtr(-w - np.log(v / w) / w))
