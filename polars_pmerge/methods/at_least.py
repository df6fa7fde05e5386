"""At least r of K: drop the r − 1 smallest p-values, and merge the other K − r + 1.

Source: Benjamini and Heller (2008), on partial conjunctions. If fewer than r effects are real,
some K − r + 1 p-values are null. Every method is symmetric and rises with each p-value, so the
largest K − r + 1 merge to no less than those do.
"""

from __future__ import annotations

from dataclasses import dataclass

from polars_pmerge.methods.base import Dependence, whole_number
from polars_pmerge.methods.names import MethodLike, label, look_up
from polars_pmerge.methods.words import Words
from polars_pmerge.methods.wrapper import Wrapper
from polars_pmerge.numerics import Groups, Ints, Probability, SortedRows


@dataclass(frozen=True)
class AtLeast(Wrapper):
    """The p-value for "at least ``count`` of these effects are real", as in replication.

    It is valid under the assumption made for ``method``. K stays the number of p-values present,
    and a group with fewer than ``count`` has no result. It takes no weights.

    Parameters
    ----------
    count
        How many must be real. With 1 this is ``method`` itself.
    method
        What merges the p-values that are left once the ``count - 1`` smallest are dropped. A
        classic name such as ``"fisher"`` keeps its dependence.

    Examples
    --------
    >>> import polars_pmerge as pm
    >>> pm.merge([1e-30, 0.01, 0.04], pm.AtLeast(2))
    0.032
    >>> round(pm.merge([1e-30, 0.01, 0.04], pm.AtLeast(2, "fisher")), 5)
    0.00353
    """

    count: int
    method: MethodLike = "harmonic"

    def __post_init__(self) -> None:
        object.__setattr__(self, "count", whole_number("count", self.count))
        look_up(self.method)

    @property
    def _label(self) -> str:
        return f"at_least_{self.count}:{label(self.method)}"

    @property
    def _allows_real_effects(self) -> bool:
        return self.count > 1 or super()._allows_real_effects

    @property
    def _dropped(self) -> int:
        inner = self._inner
        return self.count - 1 + (inner._dropped if isinstance(inner, AtLeast) else 0)

    def _words(self, dependence: Dependence) -> Words:
        words, dropped = self._inner._words(dependence), self._dropped
        if not dropped:
            return words
        smallest = "smallest p-value" if dropped == 1 else f"{dropped:,} smallest p-values"
        purpose = f"To test that at least {dropped + 1:,} effects are real"
        return words._replace(
            purpose=f"{purpose} (Benjamini and Heller 2008)", merged=f"all but the {smallest}"
        )

    def _passed_on(self, k: Ints) -> Ints:
        return k - self.count + 1

    def _statistic(self, groups: Groups) -> Probability:
        def of_rows(rows: SortedRows) -> Probability:
            kept = (rows.ranks >= self.count) & (rows.ranks <= rows.k[:, None])
            largest = Groups(rows.values[kept], self._passed_on(rows.k), rows.in_logs)
            return self._inner._statistic(largest)

        return groups.reduce_sorted(of_rows)
