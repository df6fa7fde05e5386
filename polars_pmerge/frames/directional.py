"""The namespace's call that merges two-sided p-values with the signs of their effects."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from polars_pmerge.frames.columns import ColumnOrNumber, flatten, from_floats
from polars_pmerge.frames.companions import map_lists
from polars_pmerge.merging import Merger, OutOfRange, Reading, Scale, summarise
from polars_pmerge.methods import Dependence, MethodLike, OneSided
from polars_pmerge.numerics import Floats, Probability

_FIELDS = pl.Struct({"pvalue": pl.Float64, "direction": pl.String})
# Two sides that differ by rounding alone are a tie: relative, in the logarithm.
_ROUNDING = 1e-12


class Directional:
    _expr: pl.Expr

    def directional(
        self,
        effect: str | pl.Expr,
        method: MethodLike = "harmonic",
        *,
        dependence: Dependence | None = None,
        weights: ColumnOrNumber | None = None,
        scale: Scale = "p",
        out_of_range: OutOfRange = "raise",
    ) -> pl.Expr:
        """Merge two-sided p-values so that only effects of one sign support each other.

        Each p becomes p/2 for the side of its effect and 1 − p/2 for the other. Each side is
        merged, and the smaller result is doubled. With ``"stouffer"`` and the square roots of the
        sample sizes as weights, this is METAL's sample-size scheme.

        Stouffer's and Fisher's methods need a symmetric null: with no real effect, either sign must
        be equally likely, whatever the p-value. The default does not need that.

        Parameters
        ----------
        effect
            A column name or an expression, of which only the sign counts: use the logarithm of an
            odds ratio. All must refer to one thing, such as one allele. An effect of exactly 0
            counts against both sides, as 1 − p/2, so do not round effects. A row whose effect is
            null or NaN is left out.
        method, dependence, weights, scale, out_of_range
            As in `merge`.

        Returns
        -------
        Expr
            A struct for each group: ``pvalue``, and ``direction``, which is ``"up"``, ``"down"``,
            or null where the two sides tie.

        Examples
        --------
        >>> studies = pl.DataFrame({"p": [0.01, 0.04, 0.3], "beta": [-0.2, -0.1, 0.05]})
        >>> merged = studies.select(pl.col("p").pmerge.directional("beta")).item()
        >>> round(merged["pvalue"], 4), merged["direction"]
        (0.0656, 'down')
        """
        merger = Merger.of(method, dependence, weighted=weights is not None)
        reading = Reading(scale, out_of_range)
        columns = {"effect": effect} if weights is None else {"effect": effect, "weights": weights}
        return map_lists(self._expr, partial(_merge_sides, merger), _FIELDS, reading, **columns)


def _merge_sides(
    merger: Merger,
    lists: pl.Series,
    reading: Reading,
    effect: Floats,
    weights: Floats | None = None,
) -> pl.Series:
    raw, lengths = flatten(lists)
    raw = np.where(np.isnan(effect), np.nan, raw)
    two_sided = reading.groups(raw, lengths, weights)
    effect = effect[~np.isnan(raw) & (True if weights is None else weights > 0)]
    sided = replace(merger, method=OneSided.of(merger.method))
    log_up, log_down = (
        sided.pvalue(summarise(sided.method, OneSided.signed(two_sided, on_this_side))).log
        for on_this_side in (effect > 0, effect < 0)
    )
    tie = np.isclose(log_up, log_down, rtol=_ROUNDING, atol=0, equal_nan=True)
    doubled = Probability.from_log(np.minimum(log_up, log_down) + math.log(2))
    pvalue = reading.write(doubled.capped())
    direction = pl.Series("direction", ["up", "down", None]).gather(
        np.where(tie, 2, log_down < log_up)
    )
    return pl.DataFrame([from_floats("pvalue", pvalue), direction]).to_struct()
