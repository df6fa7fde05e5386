"""A user's z-tests: checked, with their correlation matrix factored for drawing."""

import math
from typing import Any

import numpy as np

from polars_pmerge.analysis.arguments import whole_number
from polars_pmerge.analysis.null_sample import ZTests
from polars_pmerge.frames import as_floats
from polars_pmerge.methods import MethodLike, label, look_up
from polars_pmerge.numerics import Floats

# Entries may carry the rounding of single precision.
_ROUNDING = 1e-6
# The numbers of decimals to which a program may have rounded the entries. A matrix with fewer, such
# as one typed by hand, is allowed only the rounding error of three.
_DECIMALS = (3, 4, 5, 6)


def z_tests(method: MethodLike, correlation: Any, two_sided: bool, seed: int) -> ZTests:
    function, seed = look_up(method).method, whole_number("seed", seed, 0)
    if function._allows_real_effects:
        raise ValueError(
            f"{label(method)} must allow for real effects, and this simulation has none; "
            "merge it with dependence='arbitrary'"
        )
    if two_sided not in (True, False):
        raise ValueError(f"two_sided must be True or False; got {two_sided!r}")
    return ZTests(function, _square_root(as_floats(correlation, "correlations")), two_sided, seed)


def _square_root(matrix: Floats) -> Floats:
    """R with RᵀR = the matrix, and as many rows as its rank."""
    fault = "correlation is not a correlation matrix:"
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise ValueError(f"{fault} it must be square and not empty, but has shape {matrix.shape}")
    with np.errstate(invalid="ignore"):
        step = _last_decimal(matrix)
        rules = {
            "every entry must be a finite number": np.isfinite(matrix),
            "its diagonal must be 1": np.abs(matrix - 1) * np.eye(len(matrix)) <= _ROUNDING,
            "every entry must lie in [-1, 1]": np.abs(matrix) <= 1 + _ROUNDING,
            "it must be symmetric": np.abs(matrix - matrix.T) <= _ROUNDING + step,
        }
    for rule, kept in rules.items():
        if not kept.all():
            i, j = np.argwhere(~kept)[0]
            raise ValueError(f"{fault} {rule}, but entry [{i}, {j}] is {matrix[i, j]:.10g}")
    variances, directions = np.linalg.eigh((matrix + matrix.T) / 2)
    # If no entry moves by more than e, the variance along v moves by at most e·(Σ|vᵢ|)².
    by_rounding = step / 2 * np.abs(directions).sum(axis=0) ** 2
    if (variances < -_ROUNDING * math.sqrt(len(matrix)) - by_rounding).any():
        raise ValueError(
            f"{fault} it must be positive semi-definite, but has the eigenvalue "
            f"{variances[0]:.3g}, which rounding does not explain. Write r, not r², to "
            f"{_DECIMALS[0]} decimals or more; compute every entry from the same people, with "
            "missing genotypes filled in; and do not set small entries to 0"
        )
    used = variances > 1e-12
    root: Floats = (directions[:, used] * np.sqrt(variances[used])).T
    # Each z-score keeps the variance 1, whatever rounding was dropped.
    root /= np.linalg.norm(root, axis=0)
    return root


def _last_decimal(matrix: Floats) -> float:
    """The unit to which the entries were rounded, such as 0.0001; or 0 if they were not."""
    entries = np.abs(matrix[~np.eye(len(matrix), dtype=np.bool_)])
    # A program that writes significant digits gives small entries more decimals than large ones.
    large = entries[entries >= min(0.1, entries.max(initial=0))]
    for decimals in _DECIMALS:
        # The rounded numbers may have been stored in single precision.
        if (np.abs(large - large.round(decimals)) <= np.finfo(np.float32).eps).all():
            return 10.0**-decimals
    return 0.0
