"""Groups reduced to sums, counts and extremes, which are all that the streaming engine can keep.

Rows are masked with nulls, never dropped: dropping makes that engine hold every row.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from polars_pmerge._errors import AccuracyError
from polars_pmerge.frames.columns import to_floats
from polars_pmerge.frames.own_sum import own_sum
from polars_pmerge.frames.versions import map_whole_batches, masked, nan_skipped
from polars_pmerge.merging import Reading, Summary
from polars_pmerge.numerics import HEADROOM, Floats, Probability, RunningSum, map_elementwise

Totals = dict[str, Floats]

# A sum of logarithms below this cannot overflow.
_FAR = 2.0**900
_HUGE = np.finfo(np.float64).max


@dataclass(frozen=True)
class Reduction:
    """What Polars computes for each group, and the way from a batch of that to summaries."""

    fields: list[pl.Expr]
    read: Callable[[Sequence[pl.Series], Reading], Summary]

    @classmethod
    def of_totals(
        cls, p: pl.Expr, fields: dict[str, pl.Expr], read: Callable[[Totals, Reading], Summary]
    ) -> "Reduction":
        """Put the costly field first: Polars then works on the others meanwhile."""

        def read_batch(batch: Sequence[pl.Series], reading: Reading) -> Summary:
            # Not as a decorator, which could not be pickled with the expression.
            with np.errstate(all="ignore"):
                return read(dict(zip(fields, map(to_floats, batch[1:]), strict=True)), reading)

        # The first field only lends its name.
        return cls([p.len(), *fields.values()], read_batch)


def plain_sums(p: pl.Expr, running_sum: RunningSum, reading: Reading) -> Reduction:
    p = clipped(p, reading)
    fields = _counts(p)
    if running_sum.term is not None:
        summed = p if running_sum.linear else terms(p, running_sum)
        fields = {"total": own_sum(_present(summed, p))} | fields

    def read(totals: Totals, reading: Reading) -> Summary:
        total = totals.get("total", totals["smallest"])
        if running_sum.linear and running_sum.term is not None:
            total = running_sum.term(total)
        return finish(running_sum, total / totals["k"], totals, reading)

    return Reduction.of_totals(p, fields, read)


def log_sums(x: pl.Expr, running_sum: RunningSum, reading: Reading) -> Reduction:
    """``x`` is on a log scale, and ``running_sum`` takes natural logarithms."""
    # Python may see rows that are in no group, so it is the extremes that are checked.
    lenient = replace(reading, out_of_range="clip")
    x = clipped(x, reading)
    # −log10 p counts upwards, and log p downwards.
    sign = 1 if reading.scale == "neg_log10" else -1
    # Nearly always all null, which costs little. An infinity must not hide these values.
    far = masked(x, x > _FAR if sign > 0 else x < -_FAR)
    far = masked(far, far.is_finite())
    fields = _counts(x) | {"farthest": far.max()}
    if running_sum.linear:
        limit = reading.write(Probability.from_log(lenient.values(np.array([sign * _HUGE]))[0]))
        scaled = far.clip(-abs(limit[0]), abs(limit[0])) / HEADROOM
        fields |= {"total": own_sum(_present(x, x)), "far total": own_sum(scaled)}
    elif (term := running_sum.term) is not None:
        mapped = _in_numpy(x, lambda raw: term(lenient.values(raw)[0]))
        fields = {"total": own_sum(_present(mapped, x))} | fields

    def read(totals: Totals, reading: Reading) -> Summary:
        mean = totals.get("total", totals["smallest"]) / totals["k"]
        if running_sum.linear:
            # Beside such a sum, all the values that are not far are lost in the rounding.
            far_alone = np.abs(totals["far total"]) > _FAR
            far_alone &= np.isfinite(totals["smallest"]) & np.isfinite(totals["largest"])
            mean = np.where(far_alone, totals["far total"] / totals["k"] * HEADROOM, mean)
            mean = lenient.values(mean)[0]
        return finish(running_sum, mean, totals, reading, totals["farthest"])

    return Reduction.of_totals(x, fields, read)


def finish(
    running_sum: RunningSum, mean: Floats, totals: Totals, reading: Reading, *others: Floats
) -> Summary:
    """Check the groups' extremes and any ``others``, and give their statistics."""
    k = totals["k"].astype(np.int64)
    ends = [totals["smallest"], totals["largest"], *others]
    one, other, *_ = reading.values(np.concatenate(ends))[0].reshape(len(ends), len(k))
    smallest, largest = (other, one) if reading.scale == "neg_log10" else (one, other)
    statistic = Probability.of(np.full(len(k), np.nan)).update(
        k > 0, lambda at: running_sum.finish(mean[at], smallest[at], largest[at])
    )
    if (statistic.factor < 0).any():
        raise AccuracyError(
            f"Polars {pl.__version__} summed a group of {reading.source} wrongly: its statistic "
            "came out negative. Please report this; pm.merge_groups does not use those sums"
        )
    return Summary(k, statistic)


def clipped(p: pl.Expr, reading: Reading) -> pl.Expr:
    if reading.out_of_range == "raise":
        return p
    return p.clip(*reading.clipped(np.array([-np.inf, np.inf])).tolist())


def terms(p: pl.Expr, running_sum: RunningSum) -> pl.Expr:
    """Each p-value's term. Where the p-value is missing, it may be null or NaN."""
    if running_sum.native_term is not None:
        native: pl.Expr = running_sum.native_term(p)
        return native
    assert running_sum.term is not None
    return _in_numpy(p, running_sum.term)


def _counts(p: pl.Expr) -> dict[str, pl.Expr]:
    ranked = nan_skipped(p)
    return {"k": _present(p, p).count(), "smallest": ranked.min(), "largest": ranked.max()}


def _present(values: pl.Expr, p: pl.Expr) -> pl.Expr:
    return masked(values, p.is_not_nan())


def _in_numpy(p: pl.Expr, term: Callable[[Floats], Floats]) -> pl.Expr:
    def apply(batch: pl.Series) -> pl.Series:
        with np.errstate(all="ignore"):
            return pl.Series(batch.name, map_elementwise(term, to_floats(batch)))

    return map_whole_batches(p, apply)
