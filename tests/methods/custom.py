"""Functions and alphas of a user's own, and the built-in methods that some of them equal."""

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

import polars_pmerge as pm


def named(name, phi, inverse):
    phi.__name__, inverse.__name__ = name, "inverse"
    return pm.GeneralizedMean(phi, inverse)


def power(r):
    return named(f"power({r})", lambda p: p**r, lambda y: y ** (1 / r))


LOG = pm.GeneralizedMean(np.log, np.exp)
NORMAL = pm.GeneralizedMean(ndtri, ndtr)
LOGIT = pm.GeneralizedMean(logit, expit)
COTANGENT = named("cot", lambda p: 1 / np.tan(np.pi * p), lambda t: np.arctan2(1, t) / np.pi)
# These two lose a small p in a subtraction.
TEXTBOOK_CAUCHY = named(
    "tan", lambda p: np.tan((p - 0.5) * np.pi), lambda t: np.arctan(t) / np.pi + 0.5
)
TEXTBOOK_NORMAL = named("z", lambda p: ndtri(1 - p), lambda z: 1 - ndtr(z))
# Convex throughout, and infinite at 1.
PEARSON = named("pearson", lambda p: -np.log1p(-p), lambda y: -np.expm1(-y))
# Convex, then concave.
S_SHAPED = named("s_shaped", lambda p: np.arcsinh(40 * p - 1.2), lambda y: (np.sinh(y) + 1.2) / 40)
_KNOTS, _HEIGHTS = [0, 0.02, 0.04, 0.1, 0.6, 1], [0, 0.01, 0.4, 0.5, 0.6, 2]
KINKED = named(
    "kinked", lambda p: np.interp(p, _KNOTS, _HEIGHTS), lambda y: np.interp(y, _HEIGHTS, _KNOTS)
)


def simes_alphas(k):
    return np.arange(1, k + 1) / k


def lower_half(k):
    """Simes' bounds on the smaller half of the p-values."""
    return np.where(np.arange(k) < k / 2, simes_alphas(k), 0)


def uneven(k):
    """Neither monotone nor below 1, and 0 at the first rank."""
    return np.arange(k) * (1.5 + np.cos(2.0 * np.arange(k))) if k > 1 else [3]
