"""The few numbers per group from which its merged p-value follows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from polars_pmerge._errors import AccuracyError, InvalidWeightError
from polars_pmerge.methods import Method
from polars_pmerge.numerics import Bools, Floats, Groups, Ints, Probability

# Past this, the terms of the lightest p-values would be subnormal.
_LARGEST_WEIGHT_RATIO = 1e301


@dataclass(frozen=True)
class Summary:
    """Each group's K and statistic; the statistic is NaN where the group has no result.

    With weights, ``log_weight`` is log Σw, and ``effective_k`` is (Σw)²/Σw² for the methods
    that use it. Both are NaN for an empty group.
    """

    k: Ints
    statistic: Probability
    log_weight: Floats | None = None
    effective_k: Floats | None = None


@np.errstate(all="ignore")
def summarise(method: Method, groups: Groups) -> Summary:
    """Summarise groups of valid p-values. Here, unlike in the methods, groups may be empty."""
    k = groups.k
    filled = k > 0
    present = groups if filled.all() else replace(groups, k=k[filled])
    log_weight = effective_k = None
    if present.weights is not None:
        heaviest = present.max(present.weights)
        weights = present.weights / present.spread(heaviest)
        _require_comparable(weights)
        present = replace(present, weights=weights)
        log_weight = _scatter(filled, np.log(heaviest) + np.log(present.total_weight))
        if method._uses_effective_size:
            effective_k = _scatter(filled, present.total_weight**2 / present.sum(weights**2))
    defined = has_result(method, k)
    statistic = Probability.of(np.full(len(k), np.nan)).update(
        defined, lambda _: checked(method, method._statistic(present.select(defined[filled])))
    )
    return Summary(k, statistic, log_weight, effective_k)


@np.errstate(all="ignore")
def pool(method: Method, parts: Summary, parts_per_group: Ints) -> Summary:
    """Combine the summaries of consecutive parts into those of whole groups.

    The method must be `_poolable`. Every group has a part; a part may be empty.
    """
    group_starts = np.cumsum(parts_per_group) - parts_per_group
    k = np.add.reduceat(parts.k, group_starts)
    filled, used = k > 0, parts.k > 0
    counts = np.add.reduceat(used, group_starts, dtype=np.int64)[filled]
    sizes = parts.k[used]
    groups = Groups(np.minimum(parts.statistic[used].log, 0), counts, in_logs=True)
    log_weight = effective_k = None
    if parts.log_weight is None:
        groups = replace(groups, weights=sizes.astype(np.float64))
    else:
        heaviest = groups.max(parts.log_weight[used])
        weights = np.exp(parts.log_weight[used] - groups.spread(heaviest))
        _require_comparable(weights)
        groups = replace(groups, weights=weights)
        log_weight = _scatter(filled, heaviest + np.log(groups.total_weight))
        if parts.effective_k is not None:
            squares = groups.sum(weights**2 / parts.effective_k[used])
            effective_k = _scatter(filled, groups.total_weight**2 / squares)
    # A group of one part keeps its digits, which a logarithm would round.
    pooled = parts.statistic[used][groups.starts].update(
        counts > 1,
        lambda _: checked(
            method, method._pool(groups.select(counts > 1), sizes[np.repeat(counts > 1, counts)])
        ),
    )
    statistic = Probability.assemble(len(k), [(filled, pooled)])
    return Summary(k, statistic, log_weight, effective_k)


def has_result(method: Method, k: Ints) -> Bools:
    return (k > 0) & method._defined_for(k)


def checked(method: Method, result: Probability) -> Probability:
    """Refuse NaN, which looks like an empty group, and a negative, which looks significant."""
    if (np.isnan(result.factor + np.minimum(result.shift, 0)) | (result.factor < 0)).any():
        raise AccuracyError(f"{method!r} has no accurate result for these p-values")
    return result


def _require_comparable(relative_weights: Floats) -> None:
    if relative_weights.min(initial=1) < 1 / _LARGEST_WEIGHT_RATIO:
        raise InvalidWeightError(
            "the positive weights of one group differ by more than a factor of 1e300; "
            "give the negligible ones the weight 0"
        )


def _scatter(filled: Bools, values: Floats) -> Floats:
    whole = np.full(len(filled), np.nan)
    whole[filled] = values
    return whole
