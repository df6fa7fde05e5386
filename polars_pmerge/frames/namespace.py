"""The `pmerge` namespace of Polars expressions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Unpack

import polars as pl

from polars_pmerge.frames import lookups, outputs
from polars_pmerge.frames.adjusting import Adjusting
from polars_pmerge.frames.aggregate import Output, aggregate
from polars_pmerge.frames.columns import ColumnOrNumber
from polars_pmerge.frames.directional import Directional
from polars_pmerge.frames.shared_keywords import Options
from polars_pmerge.frames.shortcuts import Shortcuts
from polars_pmerge.merging import Merger, OutOfRange, Reading, Scale, TradeOff, one_alpha
from polars_pmerge.methods import Dependence, MethodLike, look_up


@pl.api.register_expr_namespace("pmerge")
class PMergeNamespace(Shortcuts, Directional, Adjusting):
    """Merging, testing and adjusting p-values: ``pl.col("p").pmerge``."""

    def __init__(self, expr: pl.Expr) -> None:
        self._expr = expr

    def merge(self, method: MethodLike = "harmonic", **options: Unpack[Options]) -> pl.Expr:
        """The merged p-value of each group. Nulls and NaNs are left out.

        Parameters
        ----------
        method
            A method or its name.
        dependence
            ``"arbitrary"``, which is always valid, unless given here or fixed by a classic name
            such as ``"fisher"``. ``"gaussian"``, for the harmonic mean, assumes jointly normal
            z-scores with any correlation. The others are ``"independent"`` and ``"comonotonic"``.
        weights
            A column name or an expression, for the methods that have a proven weighted form.
        scale
            ``"p"``, ``"neg_log10"`` or ``"log"``: the scale of the column and of the result.
        out_of_range
            ``"raise"`` an `InvalidPValueError`, or ``"clip"``.

        Examples
        --------
        >>> variants = pl.DataFrame({"gene": ["A", "A", "B"], "p": [0.01, 0.04, 0.3]})
        >>> variants.group_by("gene").agg(pl.col("p").pmerge.merge("harmonic")).sort("gene")
        shape: (2, 2)
        ┌──────┬───────┐
        │ gene ┆ p     │
        │ ---  ┆ ---   │
        │ str  ┆ f64   │
        ╞══════╪═══════╡
        │ A    ┆ 0.032 │
        │ B    ┆ 0.3   │
        └──────┴───────┘
        """
        return self._aggregate(method, outputs.pvalue, **options)

    def statistic(self, method: MethodLike, **options: Unpack[Options]) -> pl.Expr:
        """The combining function F of each group, which is not itself a valid p-value.

        The keywords are those of `merge`.

        Examples
        --------
        >>> pl.DataFrame({"p": [0.01, 0.04]}).select(pl.col("p").pmerge.statistic("simes")).item()
        0.02
        """
        function, fixed = look_up(method)
        # F does not depend on the assumption: weights need only be proven under one of them.
        if options.get("weights") is not None and (options.get("dependence") or fixed) is None:
            options["dependence"] = next(iter(function._weighted_dependences), None)
        return self._aggregate(method, outputs.statistic, **options)

    def threshold(self, method: MethodLike, alpha: float, **options: Unpack[Options]) -> pl.Expr:
        """The value below which each group's statistic rejects at level ``alpha``.

        The keywords are those of `merge`; ``alpha`` is a probability on every scale.

        Examples
        --------
        >>> cutoff = pl.col("p").pmerge.threshold("bonferroni", alpha=0.05)
        >>> pl.DataFrame({"p": [0.01, None, 0.04]}).select(cutoff).item()
        0.025
        """
        level = one_alpha(alpha)
        return self._aggregate(method, lambda merger: outputs.threshold(merger, level), **options)

    def test(self, method: MethodLike, alpha: float, **options: Unpack[Options]) -> pl.Expr:
        """A struct for each group: k, statistic, threshold, pvalue and reject (pvalue < alpha).

        The keywords are those of `merge`. A group with no result keeps its ``k``; the rest is null.

        Examples
        --------
        >>> verdict = pl.col("p").pmerge.test("harmonic", alpha=0.05)
        >>> pl.DataFrame({"p": [0.01, 0.04]}).select(verdict).unnest("p")
        shape: (1, 5)
        ┌─────┬───────────┬───────────┬────────┬────────┐
        │ k   ┆ statistic ┆ threshold ┆ pvalue ┆ reject │
        │ --- ┆ ---       ┆ ---       ┆ ---    ┆ ---    │
        │ i64 ┆ f64       ┆ f64       ┆ f64    ┆ bool   │
        ╞═════╪═══════════╪═══════════╪════════╪════════╡
        │ 2   ┆ 0.016     ┆ 0.025     ┆ 0.032  ┆ true   │
        └─────┴───────────┴───────────┴────────┴────────┘
        """
        level = one_alpha(alpha)
        return self._aggregate(method, lambda merger: outputs.verdict(merger, level), **options)

    def lookup_threshold(
        self, method: MethodLike, alpha: ColumnOrNumber, *, dependence: Dependence | None = None
    ) -> pl.Expr:
        """The threshold for each row of a column of K. ``alpha`` may be a column too.

        A missing K or alpha, or a K of 0, gives null.

        Examples
        --------
        >>> cutoff = pl.col("k").pmerge.lookup_threshold("bonferroni", alpha=0.05)
        >>> pl.DataFrame({"k": [1, 10, None]}).select(cutoff).to_series().to_list()
        [0.05, 0.005, None]
        """
        return lookups.on_columns(lookups.threshold_lookup(method, dependence), self._expr, alpha)

    def lookup_price(
        self, method: MethodLike, alpha: ColumnOrNumber, *, dependence: Dependence = "independent"
    ) -> pl.Expr:
        """The price for validity for each row of a column of K; see `price`.

        Examples
        --------
        >>> price = pl.col("k").pmerge.lookup_price("simes", alpha=0.01)
        >>> pl.DataFrame({"k": [50, 400]}).select(price.round(3)).to_series().to_list()
        [4.499, 6.57]
        """
        return lookups.on_columns(TradeOff.of(method, dependence).price, self._expr, alpha)

    def _aggregate(
        self,
        method: MethodLike,
        output: Callable[[Merger], Output],
        *,
        dependence: Dependence | None = None,
        weights: ColumnOrNumber | None = None,
        scale: Scale = "p",
        out_of_range: OutOfRange = "raise",
    ) -> pl.Expr:
        merger = Merger.of(method, dependence, weighted=weights is not None)
        reading = Reading(scale, out_of_range)
        return aggregate(self._expr, merger.method, reading, weights, output(merger))
