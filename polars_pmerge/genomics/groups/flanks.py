"""How far beyond its ends a region reaches."""

from dataclasses import dataclass

import polars as pl

from polars_pmerge._kinds import Kind
from polars_pmerge._notes import Notes
from polars_pmerge._wording import Message
from polars_pmerge.genomics.gene_files.annotation import Annotation
from polars_pmerge.genomics.keywords import base_pairs, length_in_words
from polars_pmerge.genomics.values import LARGEST_POSITION


@dataclass(frozen=True)
class Flanks:
    """How far a region reaches beyond the start of its gene, and beyond the end."""

    upstream: int = 0
    downstream: int = 0
    by_strand: bool = False

    @classmethod
    def of(
        cls, flank: int | str | None, upstream: int | str | None, downstream: int | str | None
    ) -> "Flanks":
        """`flank` serves each side that has no size of its own."""
        both = 0 if flank is None else base_pairs(flank, "flank", 0)
        return cls(
            both if upstream is None else base_pairs(upstream, "upstream flank", 0),
            both if downstream is None else base_pairs(downstream, "downstream flank", 0),
            upstream is not None or downstream is not None,
        )

    @property
    def description(self) -> str:
        """Follows that of the regions."""
        before, after = length_in_words(self.upstream), length_in_words(self.downstream)
        if before != after:
            return f", each extended by {before} upstream and {after} downstream"
        return f", each extended by {before} on both sides" if self.upstream else ""

    def bounds(self, genes: Annotation, notes: Notes) -> tuple[pl.Expr, pl.Expr]:
        """The first and the last position that each region reaches."""
        unknown = genes.regions["strand"].null_count() if self.by_strand else 0
        if unknown and unknown == len(genes.regions):
            cause = "{name} gives no strand, which {--upstream} and {--downstream} need; "
            raise ValueError(Message(cause + "{--flank} needs none", name=genes.name))
        if unknown and self.upstream != self.downstream:
            doubt = (
                "{count:,} of the regions have no strand, and get the longer flank on both sides"
            )
            notes.about(genes.name).add(Kind.NO_STRAND, doubt, count=unknown)

        def flank(upstream_on: str) -> pl.Expr:
            sides = pl.when(pl.col("strand") == upstream_on).then(self.upstream)
            known = sides.when(pl.col("strand").is_not_null()).then(self.downstream)
            return known.otherwise(max(self.upstream, self.downstream))

        first, last = pl.col("start") - flank("+"), pl.col("end") + flank("-")
        return first.clip(lower_bound=1), last.clip(upper_bound=LARGEST_POSITION)
