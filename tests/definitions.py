"""The definitions, written as they are printed, in mpmath and exact fractions.

They are slow and share nothing with the package: its roots are found in other variables.
"""

import math
from fractions import Fraction
from functools import cache

import mpmath

mp = mpmath.mp.clone()
mp.dps = 80
mpf = mp.mpf


def bisect(function, low, high, steps=90):
    low, high = mpf(low), mpf(high)
    positive_at_low = function(low) > 0
    assert positive_at_low != (function(high) > 0)
    for _ in range(steps):
        middle = (low + high) / 2
        if (function(middle) > 0) == positive_at_low:
            low = middle
        else:
            high = middle
    return (low + high) / 2


def weighted_average(terms, weights=None):
    weights = [mpf(w) for w in weights or [1] * len(terms)]
    return mp.fdot(terms, weights) / mp.fsum(weights)


def power_mean(r, p, weights=None):
    p = [mpf(x) for x in p]
    if math.isinf(r):
        return min(p) if r < 0 else max(p)
    if r == 0:
        return mp.exp(weighted_average([mp.log(x) for x in p], weights))
    return weighted_average([x ** mpf(r) for x in p], weights) ** (1 / mpf(r))


def corner(phi, integral, k, alpha, nearest=-25, farthest=40):
    """(c, d) with (φ(c) + (K−1)φ(d))/K equal to the average of φ over [c, d]."""

    def ends(v):
        c = alpha * mp.exp(-mp.exp(v)) / k
        return c, alpha - (k - 1) * c

    def residual(v):
        c, d = ends(v)
        return (phi(c) + (k - 1) * phi(d)) / k - (integral(d) - integral(c)) / (d - c)

    return ends(bisect(residual, nearest, farthest))


@cache
def mean_corner(r, k):
    r = mpf(r)
    if r == 0:
        return corner(mp.log, lambda x: x * mp.log(x) - x, k, 1)
    if r == -1:
        return corner(lambda x: 1 / x, mp.log, k, 1)
    return corner(lambda x: x**r, lambda x: x ** (r + 1) / (r + 1), k, 1)


def mean_multiplier(r, k):
    if k == 1 or r == math.inf:
        return mpf(1)
    if r == -math.inf:
        return mpf(k)
    if mpf(r) * (k - 1) >= 1:
        return min(mpf(r) + 1, k) ** (1 / mpf(r))
    if k == 2:
        return mpf(2)
    return 1 / power_mean(r, mean_corner(r, k), [1, k - 1])


def improved_mean(r, p):
    p, k = sorted(p), len(p)
    candidates = [mean_multiplier(r, k) * power_mean(r, p), 1]
    for m in range(1, k + 1) if k >= (3 if r < 1 else 2) else ():
        if mpf(r) * (k - 1) < 1:
            lower = power_mean(r, mean_corner(r, k), [1, m - 1])
        elif (w := 1 - Fraction(r) * k / ((Fraction(r) + 1) * m)) > 0:
            lower = (mpf(w.numerator) / w.denominator) ** (1 / mpf(r))
        else:
            continue
        candidates.append(power_mean(r, p[:m]) / lower)
    return min(candidates)


def cot(p):
    return mp.cospi(p) / mp.sinpi(p)


def cauchy_statistic(p, weights=None):
    return mp.atan2(1, weighted_average([cot(mpf(x)) for x in p], weights)) / mp.pi


def cauchy_threshold(k, alpha):
    if k <= 2:
        return mpf(alpha) / k
    ends = corner(cot, lambda x: mp.log(mp.sinpi(x)) / mp.pi, k, min(mpf(alpha), 0.5), farthest=4)
    return cauchy_statistic(ends, [1, k - 1])


def normal_quantile(p):
    if p > 0.5:
        return -normal_quantile(1 - p)
    start = -mp.sqrt(-2 * mp.log(2 * p))
    return mp.findroot(lambda z: mp.log(mp.ncdf(z)) - mp.log(p), start, tol=1e-80)


def stouffer_mean_z(p, weights=None):
    return weighted_average([normal_quantile(mpf(x)) for x in p], weights)


def stouffer_threshold(k, alpha):
    if k <= 2:
        return mpf(alpha) / k
    quantile = cache(normal_quantile)
    ends = corner(quantile, lambda x: -mp.npdf(quantile(x)), k, mpf(alpha), -3, 12)
    return mp.ncdf(stouffer_mean_z(ends, [1, k - 1]))


def simes(p, weights=None):
    pairs = sorted(zip(map(mpf, p), map(mpf, weights or [1] * len(p)), strict=True))
    total = mp.fsum(w for _, w in pairs)
    return min(x * total / mp.fsum(w for _, w in pairs[: i + 1]) for i, (x, _) in enumerate(pairs))


def grid_harmonic(p):
    p, k = [Fraction(x) for x in p], len(p)
    ell = sum(Fraction(1, i) for i in range(1, k + 1))
    for epsilon in sorted({k * ell * x / j for x in p for j in range(1, k + 1)}):
        if sum(Fraction(1, math.ceil(k * ell * x / epsilon)) for x in p if ell * x <= epsilon) >= 1:
            return min(mpf(epsilon.numerator) / epsilon.denominator, 1)
    raise AssertionError("Hommel's p-value is always a candidate that passes")


def sum_until_negligible(first, ratio, indices):
    total = term = first
    for j in indices:
        term *= ratio(j)
        total += term
        if term < total * 1e-25:
            break
    return total


def fisher_cdf(k, x):
    """P(Poisson(−K log x) < K)."""
    mean = -k * mp.log(x)

    def mass(j):
        return mp.exp(j * mp.log(mean) - mean - mp.loggamma(j + 1))

    if mean > k:
        return sum_until_negligible(mass(k - 1), lambda j: j / mean, range(k - 1, 0, -1))
    return 1 - sum_until_negligible(mass(k), lambda j: mean / j, range(k + 1, 10 * k + 1000))


def order_cdf(m, k, x):
    """P(Binomial(K, x) ≥ m)."""
    x = mpf(x)
    first = mp.binomial(k, m) * x**m * (1 - x) ** (k - m)
    return sum_until_negligible(first, lambda j: (k - j) * x / ((j + 1) * (1 - x)), range(m, k))
