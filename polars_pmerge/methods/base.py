"""What a method provides. The drivers call these hooks through `Merger`, and nothing else."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Literal, get_args

import numpy as np
import polars as pl

from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.groups import Groups
from ..numerics.probability import Probability

Dependence = Literal["arbitrary", "independent", "comonotonic"]
DEPENDENCES: tuple[Dependence, ...] = get_args(Dependence)

# A power of two that keeps a sum of 1/p finite, and a sum of p normal, down to p = 5e-324.
HEADROOM = 2.0**100


@dataclass(frozen=True)
class RunningSum:
    """A statistic of plain p-values that needs one pass: Polars can stream it.

    ``finish`` takes the mean of the terms, and the smallest and largest p-value. Without a
    ``term``, the extremes alone decide. ``native_sum`` is the sum of the terms in Polars,
    where that is the faster form.
    """

    finish: Callable[[Floats, Floats, Floats], Probability]
    term: Callable[[Floats], Floats] | None = None
    native_sum: Callable[[pl.Expr], pl.Expr] | None = None

    def of(self, groups: Groups) -> Probability:
        mean = groups.smallest if self.term is None else groups.mean(self.term(groups.values))
        return self.finish(mean, groups.smallest, groups.largest)


class Method(ABC):
    """A way to merge p-values: a combining function with its thresholds.

    This is the type of `Mean`, `Cauchy` and the rest. Its hooks are private. They get whole
    arrays, never empty, of groups for which the method is defined, and run with NumPy's
    floating-point warnings off.
    """

    @abstractmethod
    def _statistic(self, groups: Groups) -> Probability:
        """The combining function F of each group."""

    @abstractmethod
    def _pvalue(self, statistic: Probability, k: Ints, dependence: Dependence) -> Probability:
        """g⁻¹(F); the caller caps it at 1."""

    @abstractmethod
    def _threshold(self, k: Ints, alpha: Floats, dependence: Dependence) -> Probability:
        """g(α) for distinct pairs of K and α."""

    @property
    def _dependences(self) -> tuple[Dependence, ...]:
        return DEPENDENCES

    @property
    def _weighted_dependences(self) -> tuple[Dependence, ...]:
        """The assumptions under which weights are proven valid."""
        return ()

    @property
    def _keeps_a_single_pvalue(self) -> bool:
        """Whether g is the identity at K = 1; the hooks then see only K ≥ 2."""
        return True

    @property
    def _running_sum(self) -> RunningSum | None:
        return None

    @property
    def _poolable(self) -> bool:
        """Whether a group's statistic follows from those of its parts, through `_pool`."""
        return False

    @property
    def _erased_by_one(self) -> str | None:
        """The warning to give when one p = 1 has driven a group's statistic to 1."""
        return None

    @property
    def _uses_effective_size(self) -> bool:
        """Whether, with weights, the law takes the real number (Σw)²/Σw² in place of K."""
        return False

    def _defined_for(self, k: Ints) -> Bools:
        """Whether the method has a result for each K ≥ 1."""
        return np.ones(len(k), dtype=np.bool_)

    def _pool(self, parts: Groups, part_sizes: Ints) -> Probability:
        """The statistic of whole groups, from their parts' statistics and total weights.

        A generalised mean of a group is the weighted generalised mean of its parts' means.
        """
        return self._statistic(parts)


def between_extremes(mean: Probability, smallest: Probability, largest: Probability) -> Probability:
    """Undo the rounding that moves a mean of equal p-values, or lifts a mean above 1."""
    equal = (smallest.factor == largest.factor) & (smallest.shift == largest.shift)
    return mean.replace(equal, smallest).capped()


def real_number(name: str, value: object, allowed: str, check: Callable[[float], bool]) -> float:
    """``value`` as a float, or a ValueError that says what is allowed."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if math.isnan(number) or not check(number):
        raise ValueError(f"{name} must be {allowed}; got {value!r}")
    return number


def require_one_of(name: str, value: object, allowed: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}; got {value!r}")
