"""The threshold when the test statistics are normal with a known correlation matrix."""

import math
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy.special import ndtr

from ..frames.arrays import as_floats
from ..methods import levels
from ..methods.merger import Merger
from ..methods.names import MethodLike, label, look_up
from ..numerics.arrays import Floats
from .arguments import combinations, whole_number
from .sampling import log_statistics, normal_rows

# With fewer repetitions beyond it, neither a quantile nor its standard error means much.
_FEWEST_IN_THE_TAIL = 20
# Entries may carry the rounding of single precision.
_ROUNDING = 1e-6


def gaussian_threshold(
    method: MethodLike,
    correlation: Any,
    alpha: ArrayLike,
    *,
    two_sided: bool = False,
    repetitions: int = 100_000,
    seed: int = 0,
) -> pl.DataFrame:
    """The threshold for z-tests with a known correlation, by simulation; one row for each alpha.

    Parameters
    ----------
    method
        A method or its name. A classic name stands for its combining function.
    correlation
        The K × K correlation matrix of the z-scores. It may be singular.
    alpha
        One level or several; ``repetitions`` must be at least 20 / alpha.
    two_sided
        Whether p = 2Φ(−|z|), as in a GWAS, rather than Φ(z).

    Returns
    -------
    DataFrame
        ``method``, ``k``, ``alpha``, ``threshold`` and its ``standard_error``;
        ``threshold_arbitrary``; the ``price`` for validity and the ``size_ratio``, each with a
        ``_standard_error``. The ratio of sizes is null if the always valid test never rejected.

    Examples
    --------
    >>> in_lockstep = np.ones((10, 10))
    >>> round(gaussian_threshold("bonferroni", in_lockstep, alpha=0.05)["price"].item())
    10
    """
    function = look_up(method).method
    (alphas,) = combinations(alpha=levels.alphas(alpha))
    repetitions, seed = whole_number("repetitions", repetitions, 1), whole_number("seed", seed, 0)
    if two_sided not in (True, False):
        raise ValueError(f"two_sided must be True or False; got {two_sided!r}")
    if repetitions * (rarest := np.minimum(alphas, 1 - alphas).min()) < _FEWEST_IN_THE_TAIL:
        raise ValueError(
            f"{repetitions:,} repetitions cannot resolve a tail of {rarest:g}; that takes "
            f"repetitions={np.ceil(_FEWEST_IN_THE_TAIL / rarest):.10g} or more"
        )
    root = _square_root(as_floats(correlation, "correlations"))
    k = root.shape[1]
    safe = Merger(function, "arbitrary").threshold(np.full(len(alphas), k), alphas)
    if np.isnan(safe.log).any():
        raise ValueError(f"{label(method)} needs more than the {k} p-values of this matrix")

    def statistics(normals: Floats) -> Floats:
        z = normals[:, : len(root)] @ root
        return log_statistics(function, 2 * ndtr(-np.abs(z)) if two_sided else ndtr(z))

    sample = np.sort(np.concatenate(list(map(statistics, normal_rows(repetitions, k, seed)))))
    # The share of the sample below the true quantile is binomial: go two deviations either way.
    reach = 2 * np.sqrt(alphas * (1 - alphas) / repetitions)
    low, threshold, high = np.exp(np.quantile(sample, [alphas - reach, alphas, alphas + reach]))
    error = (high - low) / 4
    hits = np.searchsorted(sample, safe.log)
    size = np.where(hits > 0, hits / repetitions, math.nan)
    return pl.DataFrame(
        {
            "method": label(method),
            "k": np.full(len(alphas), k),
            "alpha": alphas,
            "threshold": threshold,
            "standard_error": error,
            "threshold_arbitrary": safe.plain,
            "price": threshold / safe.plain,
            "price_standard_error": error / safe.plain,
            "size_ratio": alphas / size,
            "size_ratio_standard_error": alphas / size * np.sqrt((1 - size) / (size * repetitions)),
        }
    ).fill_nan(None)


def _square_root(matrix: Floats) -> Floats:
    """R with RᵀR = the matrix, and as many rows as its rank."""
    fault = "correlation is not a correlation matrix:"
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise ValueError(f"{fault} it must be square and not empty, but has shape {matrix.shape}")
    with np.errstate(invalid="ignore"):
        rules = {
            "every entry must be a finite number": np.isfinite(matrix),
            "its diagonal must be 1": np.abs(matrix - 1) * np.eye(len(matrix)) <= _ROUNDING,
            "every entry must lie in [-1, 1]": np.abs(matrix) <= 1 + _ROUNDING,
            "it must be symmetric": np.abs(matrix - matrix.T) <= _ROUNDING,
        }
    for rule, kept in rules.items():
        if not kept.all():
            i, j = np.argwhere(~kept)[0]
            raise ValueError(f"{fault} {rule}, but entry [{i}, {j}] is {matrix[i, j]:.10g}")
    variances, directions = np.linalg.eigh((matrix + matrix.T) / 2)
    if variances[0] < -_ROUNDING * math.sqrt(len(matrix)):
        raise ValueError(
            f"{fault} it must be positive semi-definite, but has the eigenvalue {variances[0]:.3g}"
        )
    used = variances > 1e-12
    root: Floats = (directions[:, used] * np.sqrt(variances[used])).T
    # Each z-score keeps the variance 1, whatever rounding was dropped.
    root /= np.linalg.norm(root, axis=0)
    return root
