"""The columns that the namespace can make of a group's summary."""

import polars as pl

from ..methods.merger import Merger
from ..methods.reading import Reading
from ..methods.summary import Summary
from .aggregate import Output
from .columns import from_floats

_TEST_FIELDS = pl.Struct(
    {
        "k": pl.Int64,
        "statistic": pl.Float64,
        "threshold": pl.Float64,
        "pvalue": pl.Float64,
        "reject": pl.Boolean,
    }
)


def pvalue(merger: Merger) -> Output:
    return Output(
        lambda summary, reading: from_floats("pvalue", reading.write(merger.pvalue(summary))),
        pl.Float64(),
    )


def statistic(merger: Merger) -> Output:
    return Output(
        lambda summary, reading: from_floats("statistic", reading.write(merger.statistic(summary))),
        pl.Float64(),
    )


def threshold(merger: Merger, alpha: float) -> Output:
    def compute(summary: Summary, reading: Reading) -> pl.Series:
        return from_floats("threshold", reading.write(merger.group_threshold(summary, alpha)))

    return Output(compute, pl.Float64())


def verdict(merger: Merger, alpha: float) -> Output:
    def compute(summary: Summary, reading: Reading) -> pl.Series:
        merged = pvalue(merger).compute(summary, reading)
        reject = pl.Series("reject", reading.is_below(merged.to_numpy(), alpha))
        fields = [
            pl.Series("k", summary.k),
            from_floats("statistic", reading.write(summary.statistic)),
            threshold(merger, alpha).compute(summary, reading),
            merged,
            reject.set(merged.is_null(), None),
        ]
        return pl.DataFrame(fields).to_struct()

    return Output(compute, _TEST_FIELDS)
