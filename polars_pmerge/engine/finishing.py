"""From the final states to the table of merged p-values."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import polars as pl

from polars_pmerge.engine.plan import ERASED, LEAD_DESCRIPTION, LEAD_LOG, STATISTIC, Plan
from polars_pmerge.engine.states import read_summary
from polars_pmerge.frames import from_floats
from polars_pmerge.merging import Merger
from polars_pmerge.numerics import Probability


def finish(plan: Plan, states: pl.DataFrame, whole: pl.DataFrame | None) -> pl.DataFrame:
    """The result, from the final states and the summaries of the methods that need whole groups."""
    if whole is not None:
        whole = whole.cast({key: states.schema[key] for key in plan.keys})
        # Workers whose versions of Polars hash differently would split a group: that must fail.
        states = states.join(whole, on=plan.keys, nulls_equal=True, validate="1:1")
    states = states.sort(plan.keys, nulls_last=True)
    summaries = [read_summary(plan.index_of(merger), states) for merger in plan.mergers]

    def stacked(name: str, results: Iterable[Probability]) -> pl.Series:
        return from_floats(name, np.stack(list(map(plan.reading.write, results)), axis=1).ravel())

    group, index = np.divmod(np.arange(len(states) * len(summaries)), len(summaries))
    extras = {}
    if LEAD_LOG in states:
        extras = {name: states[name].gather(group) for name in (LEAD_LOG, *LEAD_DESCRIPTION)}
        erased = list(map(Merger.erased, plan.mergers, summaries))
        extras[ERASED] = pl.Series(np.stack(erased, axis=1).ravel())
    if plan.statistic:
        extras[STATISTIC] = stacked(STATISTIC, (summary.statistic for summary in summaries))
    return pl.DataFrame(
        {
            **{
                name: states[key].gather(group)
                for name, key in zip(plan.by, plan.keys, strict=False)
            },
            "method": pl.Series(plan.labels).gather(index),
            "dependence": pl.Series([merger.dependence for merger in plan.mergers]).gather(index),
            "k": states["k"].gather(group),
            "pvalue": stacked("pvalue", map(Merger.pvalue, plan.mergers, summaries)),
            **extras,
        }
    )
