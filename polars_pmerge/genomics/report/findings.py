"""What a run found: its groups under each assumption, and the signals behind them."""

import os
import re
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_
from pathlib import Path

import polars as pl

from polars_pmerge.frames import col
from polars_pmerge.genomics.keywords import texts
from polars_pmerge.genomics.report.run import Run
from polars_pmerge.genomics.result_table import is_significant
from polars_pmerge.genomics.vocabulary.headings import all_of
from polars_pmerge.merging import Merger

PLACE = ("chrom", "start", "end")
_FILE_OF_GENES = re.compile(r"(?i)gene|gencode|refflat|\.g[tf]f")


@dataclass(frozen=True)
class Family:
    """One method under one assumption. Each Series has a value for each group, on −log10 p."""

    label: str
    merger: Merger
    pvalues: pl.Series
    adjusted: pl.Series

    @cached_property
    def found(self) -> pl.Series:
        return is_significant(self.adjusted)


class Findings:
    """The result has a row for each group and family. Here each Series has one for each group."""

    def __init__(self, run: Run) -> None:
        options, plan, step = run.record.options, run.plan, len(run.plan.mergers)
        self.is_adjusted = options["adjust"] is not None
        self.procedure = options["adjust"].lower() if self.is_adjusted else "bonferroni"
        """Without `adjust`, the groups above the line of a Manhattan plot count as found."""
        self.families = [
            self._family(label, merger, run.table.gather_every(step, offset))
            for offset, (label, merger) in enumerate(zip(plan.labels, plan.mergers, strict=True))
        ]
        self.found = reduce(or_, (family.found for family in self.families))
        """Marks the groups that any family found."""
        groups = run.table.gather_every(step)
        self.k, self.leads, self.lead_pvalues = groups["k", "min_p_id", "min_p"]

        by = [*texts("by", options["by"]), *texts("by_each", options["by_each"])]
        columns = groups.get_columns()
        labels = columns[: groups.columns.index("method")]
        self.keys = labels[: bool(options["by_file"]) + len(by)]
        """The file and the columns that the user grouped by."""
        own = labels[len(self.keys) :]
        self.places = [column for column in own if column.name in PLACE]
        self.names = [column for column in own if column.name not in PLACE]
        """That of the region or the set, if the groups are such."""
        self.is_assigned = bool(own)
        """Whether the groups are windows, regions or sets, rather than the keys' values alone."""
        self.fields = columns[len(columns) - len(texts("region_field", options["region_field"])) :]
        self.unit = _unit(options["window"], options["regions"], options["sets"], by)
        """What the rows were gathered into, such as a gene."""
        # With further keys, as for several traits, one gene makes several groups.
        is_repeated = options["by_file"] or (self.is_assigned and by)
        self.noun = "group" if is_repeated else self.unit

    def _family(self, label: str, merger: Merger, rows: pl.DataFrame) -> Family:
        bonferroni = col("neg_log10_p").pmerge.adjust("bonferroni", scale="neg_log10")
        adjusted = rows.select("adjusted_neg_log10_p" if self.is_adjusted else bonferroni)
        return Family(label, merger, rows["neg_log10_p"], adjusted.to_series())

    @cached_property
    def tested(self) -> int:
        """The number of groups that have a merged p-value."""
        return max(family.pvalues.count() for family in self.families)

    @cached_property
    def signals(self) -> pl.Series:
        """Number the groups that were found, from 1 by strength. One lead makes one signal."""
        parts = [self.leads]
        if self.is_assigned:
            # Such groups overlap, so a shared lead is one row of the input. Besides its id, it has
            # the same p-value, keys and chromosome in each of them.
            parts += [self.lead_pvalues, *self.keys, *self.places[:1]]
        same = [f"part {index}" for index in range(len(parts))]
        rows = pl.DataFrame(dict(zip(same, parts, strict=True))).with_row_index("row")
        found = rows.with_columns(strength=self.lead_pvalues).filter(self.found)
        found = found.sort("strength", descending=True, maintain_order=True).with_row_index("rank")
        # A group whose lead has no id is a signal of its own.
        alone = pl.when(pl.col(same[0]).is_null()).then("row")
        numbers = found.select(pl.col("rank").min().over(*same, alone).rank("dense")).to_series()
        return numbers.clear(len(rows)).scatter(found["row"], numbers)

    @cached_property
    def share_leads(self) -> bool:
        """Whether any signal has several groups."""
        return self.signals.drop_nulls().is_duplicated().any()


def _unit(window: object, regions: object, sets: object, by: list[str]) -> str:
    if window is not None:
        return "window"
    if sets is not None:
        return "set"
    if regions is not None:
        name = Path(regions).name if isinstance(regions, str | os.PathLike) else ""
        return "gene" if _FILE_OF_GENES.search(name) else "region"
    # A gene's place may be among the keys, but a tissue there makes several groups of one gene.
    others = [name for name in by if name not in PLACE]
    return "gene" if len(others) == 1 and all_of(others, "gene") else "group"
