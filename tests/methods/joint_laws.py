"""Uniform p-values under many kinds of dependence, and the worst kind for a given φ."""

import math
from functools import cache

import numpy as np
from scipy import stats
from scipy.special import ndtr, stdtr

DRAWS = 40_000
# The chance that one comparison fails by bad luck; there are some thousands.
BAD_LUCK = 1e-6


def rejections_by_luck(alpha, draws=DRAWS):
    """The fewest and the most of the draws that a test of size alpha rejects."""
    return (
        stats.binom.ppf(BAD_LUCK, draws, alpha).astype(int),
        stats.binom.isf(BAD_LUCK, draws, alpha).astype(int),
    )


def _correlated_normals(rng, k, correlation):
    z = rng.standard_normal((DRAWS, k))
    mean = z.mean(axis=1, keepdims=True)
    return math.sqrt(1 - correlation) * (z - mean) + math.sqrt(1 + (k - 1) * correlation) * mean


def _student(rng, k):
    return stdtr(2, _correlated_normals(rng, k, 0.3) / np.sqrt(rng.exponential(size=(DRAWS, 1))))


def _clayton(rng, k, theta=1.5):
    frailty = rng.gamma(1 / theta, size=(DRAWS, 1))
    return (1 + rng.exponential(size=(DRAWS, k)) / frailty) ** (-1 / theta)


def _antithetic(rng, k):
    u = rng.random((DRAWS, 1))
    return np.where(np.arange(k) % 2, u, 1 - u)


LAWS = {
    "independent": lambda rng, k: rng.random((DRAWS, k)),
    "comonotonic": lambda rng, k: np.repeat(rng.random((DRAWS, 1)), k, axis=1),
    "gaussian": lambda rng, k: ndtr(_correlated_normals(rng, k, 0.6)),
    "t": _student,
    "clayton": _clayton,
    "negative_gaussian": lambda rng, k: ndtr(_correlated_normals(rng, k, -0.95 / (k - 1))),
    "antithetic": _antithetic,
    # Evenly spaced round a circle: exactly one p-value is below 1/K, Bonferroni's worst case.
    "exclusive": lambda rng, k: (rng.random((DRAWS, 1)) + np.arange(k) / k) % 1,
}


@cache
def draw(law, k):
    return LAWS[law](np.random.default_rng([list(LAWS).index(law), k]), k)


def rearranged(rising_phi, k, alpha, rows=4000):
    """K orderings of one grid on (0, alpha] whose largest row sum of φ is as small as can be.

    The rearrangement algorithm of Embrechts, Puccetti and Rüschendorf (2013): order each column
    against the sum of the others, until nothing improves. The grid is rounded up, so a row drawn
    with chance alpha, and equal p-values above alpha otherwise, are valid p-values.
    """
    grid = alpha * np.arange(1, rows + 1) / rows
    values, rng = rising_phi(grid), np.random.default_rng(k)
    ranks = np.column_stack([rng.permutation(rows) for _ in range(k)])
    for _ in range(60):
        before = ranks.copy()
        for column in range(k):
            others = values[np.delete(ranks, column, axis=1)].sum(axis=1)
            ranks[np.lexsort((ranks[:, column], -others)), column] = np.arange(rows)
        if (ranks == before).all():
            break
    return grid[ranks]
