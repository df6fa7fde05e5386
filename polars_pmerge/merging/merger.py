"""A method under an assumption: the one way from statistics to p-values and thresholds."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import cast

import numpy as np

from polars_pmerge._errors import PValueOfOneWarning
from polars_pmerge._wording import Either, Message, setting
from polars_pmerge.merging.summary import Summary, checked, has_result
from polars_pmerge.methods import (
    DEPENDENCES,
    Dependence,
    Method,
    MethodLike,
    label,
    look_up,
    require_one_of,
)
from polars_pmerge.numerics import (
    Bools,
    Floats,
    Ints,
    Probability,
    blocks,
    distinct_pairs,
    map_in_threads,
)

WEIGHTED_COMBINATIONS = (
    "a mean with finite r, not improved (arbitrary or comonotonic, and for harmonic gaussian too); "
    "bonferroni (arbitrary); cauchy (arbitrary, independent or comonotonic); simes and stouffer "
    "(independent)"
)
# Groups in one task. Each task solves for its own constants, so tasks are large.
_GROUPS_PER_TASK = 1 << 17


@dataclass(frozen=True)
class Merger:
    method: Method
    dependence: Dependence

    @property
    def needs_distinct_tests(self) -> bool:
        """Whether one test that is counted twice would pass for two pieces of evidence."""
        return self.dependence == "independent" or self.method._allows_real_effects

    @classmethod
    def of(
        cls, method: MethodLike, dependence: Dependence | None = None, *, weighted: bool = False
    ) -> Merger:
        """Resolve a user's arguments, and refuse a combination that is not offered."""
        resolved, fixed = look_up(method)
        if dependence is not None:
            require_one_of("dependence", dependence, DEPENDENCES)
        if dependence == "gaussian" and dependence not in resolved._dependences:
            raise ValueError(
                Message(
                    "{assumed} is proven only for the plain harmonic mean, 'harmonic'; got {name}",
                    assumed=setting("dependence", dependence),
                    name=label(method),
                )
            )
        if fixed is not None and dependence not in (None, fixed):
            other = label(resolved)
            has_a_name = isinstance(method, str) and other != method
            raise ValueError(
                Message(
                    "{method!r} means {fixed}; for {assumed} use {other}",
                    method=method,
                    fixed=setting("dependence", fixed),
                    assumed=setting("dependence", str(dependence)),
                    other=repr(other) if has_a_name else f"pm.{resolved!r}",
                )
            )
        chosen = dependence or fixed or "arbitrary"
        if chosen not in resolved._dependences:
            raise ValueError(
                Message(
                    "{name} is defined only for {keyword}{allowed}; got {chosen!r}",
                    name=label(method),
                    keyword=Either("dependence=", "--dependence "),
                    allowed=" or ".join(map(repr, resolved._dependences)),
                    chosen=chosen,
                )
            )
        if weighted and chosen not in resolved._weighted_dependences:
            raise ValueError(
                Message(
                    "weights are not supported for {name} with {assumed}; they are for {supported}",
                    name=label(method),
                    assumed=setting("dependence", chosen),
                    supported=WEIGHTED_COMBINATIONS,
                )
            )
        return cls(resolved, chosen)

    def statistic(self, summary: Summary) -> Probability:
        """The finished statistic of whole groups, after any warning that it calls for."""
        advice = self.method._erased_by_one
        if advice is not None and self.erased(summary).any():
            warnings.warn(advice, PValueOfOneWarning, stacklevel=4)
        return summary.statistic

    def erased(self, summary: Summary) -> Bools:
        """The groups in which a p-value of exactly 1 has outweighed all the others."""
        if self.method._erased_by_one is None:
            return np.zeros(len(summary.k), np.bool_)
        return np.asarray((summary.statistic.log == 0) & self._several(summary.k))

    @np.errstate(all="ignore")
    def pvalue(self, summary: Summary) -> Probability:
        """The merged p-value of each group; NaN where it has none."""
        statistic, k = self.statistic(summary), _law_size(summary)
        solve = self._needs_law(summary.k)
        return statistic.update(solve, lambda at: self._pvalues(statistic[at], k[at])).capped()

    def _pvalues(self, statistic: Probability, k: Ints) -> Probability:
        def run(block: slice) -> tuple[slice, Probability]:
            return block, self.method._pvalue(statistic[block], k[block], self.dependence)

        parts = map_in_threads(run, blocks(len(k), _GROUPS_PER_TASK))
        whole = parts[0][1] if len(parts) == 1 else Probability.assemble(len(k), parts)
        return checked(self.method, whole)

    def threshold(self, k: Ints, alpha: Floats) -> Probability:
        """g(α) for each pair; NaN where K is 0 or the method needs more p-values."""
        sizes, levels, index = distinct_pairs(k, alpha)
        return self._thresholds(sizes, sizes, levels)[index]

    def group_threshold(self, summary: Summary, alpha: float) -> Probability:
        levels = np.full(len(summary.k), alpha)
        if summary.effective_k is None:
            return self.threshold(summary.k, levels)
        return self._thresholds(summary.k, _law_size(summary), levels)

    @np.errstate(all="ignore")
    def _thresholds(self, k: Ints, law_size: Ints, alpha: Floats) -> Probability:
        return Probability.of(np.where(has_result(self.method, k), alpha, np.nan)).update(
            self._needs_law(k),
            lambda at: checked(
                self.method, self.method._threshold(law_size[at], alpha[at], self.dependence)
            ),
        )

    def _several(self, k: Ints) -> Bools:
        return self.method._number_merged(k) > 1

    def _needs_law(self, k: Ints) -> Bools:
        """Where there is a result, and g is not simply the identity."""
        defined = has_result(self.method, k)
        return defined & self._several(k) if self.method._keeps_a_single_pvalue else defined


def _law_size(summary: Summary) -> Ints:
    # Only a method that asks for the effective size, a real number, gets one.
    return summary.k if summary.effective_k is None else cast(Ints, summary.effective_k)
