"""What a run found: its groups under each assumption, and the signals behind them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_

import polars as pl

from polars_pmerge._kinds import Condition
from polars_pmerge.genomics.groups.keys import PLACE
from polars_pmerge.genomics.report.assumptions import ASSUMPTIONS, Assumption
from polars_pmerge.genomics.report.conditions import Standing, conditions_of
from polars_pmerge.genomics.report.run import Run
from polars_pmerge.genomics.result_table import adjusted_by, is_significant
from polars_pmerge.merging import Merger
from polars_pmerge.multiplicity import ADJUSTMENTS


@dataclass(frozen=True)
class Family:
    """One method under one assumption. Each Series has a value for each group, on −log10 p."""

    label: str
    merger: Merger
    conditions: dict[Condition, Standing]
    pvalues: pl.Series
    adjusted: pl.Series

    @cached_property
    def found(self) -> pl.Series:
        return is_significant(self.adjusted)

    @property
    def assumption(self) -> Assumption:
        return ASSUMPTIONS[self.merger.dependence]

    @property
    def doubts(self) -> list[str]:
        return [since for standing in self.conditions.values() for since in standing.doubts]


class Findings:
    """The result has a row for each group and family. Here each Series has one for each group."""

    def __init__(self, run: Run, file_names: Mapping[str, str]) -> None:
        plan, values, step = run.plan, run.values, len(run.plan.mergers)
        self.unit, self.noun = run.keys.unit, run.keys.noun
        self.is_adjusted = run.adjustment is not None
        self.adjustment = run.adjustment or ADJUSTMENTS["bonferroni"]
        """Without `adjust`, the groups above the line of a Manhattan plot count as found."""
        adjusted = "adjusted_neg_log10_p" if self.is_adjusted else adjusted_by(self.adjustment)
        both = values.select(p="neg_log10_p", adjusted=adjusted)
        self.families = [
            Family(label, merger, conditions_of(merger, run), *both.gather_every(step, offset))
            for offset, (label, merger) in enumerate(zip(plan.labels, plan.mergers, strict=True))
        ]
        self.found = reduce(or_, (family.found for family in self.families))
        """Marks the groups that any family found."""
        self.k, self.leads, self.lead_pvalues = values["k", "min_p_id", "min_p"].gather_every(step)
        self._lead_rows = run.lead_rows.gather_every(step)

        labels = run.labels
        if run.keys.by_file:
            labels = labels._replace(keys=[labels.keys[0].replace(file_names), *labels.keys[1:]])
        self.table = labels.around(values)
        """The result itself, with short names for files."""
        self.is_found = is_significant(both["adjusted"])
        """Marks the rows of `table`."""
        self.keys, own, self.fields = ([it.gather_every(step) for it in part] for part in labels)
        self.listed = self.keys[-1].name if run.keys.each else None
        """The one key in which the groups of a single row can differ: that of `by_each`."""
        self.places = [column for column in own if column.name in PLACE]
        self.names = [column for column in own if column.name not in PLACE]
        """That of the region or the set, if the groups are such."""
        self.is_assigned = bool(own)
        """Whether the groups are windows, regions or sets, rather than the keys' values alone."""

    @cached_property
    def tested(self) -> int:
        """The number of groups that have a merged p-value."""
        return max(family.pvalues.count() for family in self.families)

    @cached_property
    def signals(self) -> pl.Series:
        """Number the groups that were found, from 1 by strength. One lead row makes one signal."""
        rows = pl.DataFrame({"lead": self._lead_rows, "strength": self.lead_pvalues})
        found = rows.with_row_index("group").filter(self.found)
        found = found.sort("strength", descending=True, maintain_order=True).with_row_index("rank")
        numbers = found.select(pl.col("rank").min().over("lead").rank("dense")).to_series()
        return numbers.clear(len(rows)).scatter(found["group"], numbers)

    @cached_property
    def share_leads(self) -> bool:
        """Whether any signal has several groups."""
        return self.signals.drop_nulls().is_duplicated().any()
