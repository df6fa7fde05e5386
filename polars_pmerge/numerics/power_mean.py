"""The power mean M_r = (mean of pʳ)^(1/r) of each group, free of underflow and overflow."""

import numpy as np

from .groups import Groups
from .probability import Probability

# Closer to 0, r·log p underflows, and M_r is the geometric mean to the last digit.
GEOMETRIC_WITHIN = 1e-200


def power_mean(r: float, groups: Groups) -> Probability:
    """M_r for finite r, weighted if the groups are."""
    if abs(r) < GEOMETRIC_WITHIN:
        return Probability.from_log(groups.mean(groups.logs))
    # Relative to the p-value with the largest term, every term lies in [0, 1].
    anchor = groups.smallest if r < 0 else groups.largest
    log_anchor = groups.to_logs(anchor)
    exponents = groups.logs - groups.spread(log_anchor)
    exponents *= r
    log_mean = np.log(groups.mean(np.exp(exponents)))
    # Terms that all lie near 1 keep their digits only in their distance from it.
    near_one = (log_mean > -0.1) & (groups.k > 1)
    if near_one.any():
        distances = np.expm1(exponents[np.repeat(near_one, groups.k)])
        log_mean[near_one] = np.log1p(groups.select(near_one).mean(distances))
    return groups.probability(anchor).times_exp(log_mean / r).replace(log_anchor == -np.inf, 0.0)
