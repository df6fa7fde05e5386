"""The bound behind dependence="gaussian", as docs/gaussian.md defines it.

Unlike the package, this searches directly over b, z₁ and z₂, and integrates J numerically.
"""

import math

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import log_ndtr, roots_legendre

POINTS, WEIGHTS = roots_legendre(96)


def log_ratio(k, b, z1, z2):
    """log(L/J)."""
    t = b * (z2 - z1)
    big_l = t + math.log1p(-(k - 1) * math.expm1(-t))
    # For a small b the range is long, and Q bends only near its end.
    bend = max(z1, min(z2 - 1, -9))
    terms = []
    for low, high in [(z1, bend)] * int(z1 < bend) + [(bend, z2)]:
        z = low + (high - low) * (POINTS + 1) / 2
        terms.append(np.log(WEIGHTS * b * (high - low) / 2) + b * z + log_ndtr(-z))
    terms = np.concatenate(terms)
    return math.log(big_l) - terms.max() - math.log(np.exp(terms - terms.max()).sum())


def log_c(k, b):
    def objective(point):
        z2, width = b + point[0], math.exp(point[1])
        return log_ratio(k, b, z2 - width, z2)

    start = [1, math.log(1 + math.log(k) / b)]
    simplex = np.array([[0, 0], [0.3, 0], [0, 0.3]]) + start
    options = {"xatol": 1e-7, "fatol": math.inf, "initial_simplex": simplex}
    return minimize(objective, start, method="Nelder-Mead", options=options).fun


def log_pvalue(k, log_h):
    def z0(log_b):
        return (-log_h - log_c(k, math.exp(log_b))) / math.exp(log_b)

    bounds = math.log(0.02), math.log(2 + math.sqrt(-2 * log_h))
    return log_ndtr(-minimize_scalar(z0, bounds=bounds, options={"xatol": 1e-8}).fun)
