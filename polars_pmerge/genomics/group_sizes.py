"""`--min-k` and `--max-k`: leave out the groups with too few or too many p-values."""

from dataclasses import dataclass
from numbers import Integral

import polars as pl

from polars_pmerge._kinds import Kind
from polars_pmerge._wording import Message, counted, option
from polars_pmerge.genomics.pipeline import Phrase
from polars_pmerge.genomics.record import RunRecord


@dataclass(frozen=True)
class GroupSizes:
    min_k: int | None
    max_k: int | None

    def __post_init__(self) -> None:
        for keyword, given in vars(self).items():
            if given is not None and not (isinstance(given, Integral) and int(given) >= 0):
                cause = "{option} must be a whole number, 0 or more; got {given!r}"
                raise ValueError(Message(cause, option=option(keyword), given=given))
        if self.max_k is not None and (self.min_k or 0) > self.max_k:
            raise ValueError(Message("{--min-k} must not lie above {--max-k}"))

    def kept(self, merged: pl.DataFrame, families: int, record: RunRecord) -> pl.DataFrame:
        """`merged` has a row for each group in each of so many families, all with the same k."""
        table = merged
        for kind, side, limit in self._limits:
            inside = table.filter(
                pl.col("k") >= limit if kind == Kind.MIN_K else pl.col("k") <= limit
            )
            count = record.groups_left_out[kind.stored_as] = (len(table) - len(inside)) // families
            text = "left out {count:# group} with {side} than {limit:# p-value}"
            record.add(kind, text, count=count, side=side, limit=limit)
            table = inside
        if len(merged) and table.is_empty():
            record.add(Kind.NO_GROUP_LEFT, "{--min-k} and {--max-k} left out every group")
        return table

    def describe(self, record: RunRecord, noun: str) -> list[Phrase]:
        limits = [f"{side} than {counted(limit, 'p-value')}" for _, side, limit in self._limits]
        count = counted(sum(record.groups_left_out.values()), noun)
        return [Phrase(f"We left out {count} with {' or '.join(limits)}")] if limits else []

    @property
    def _limits(self) -> list[tuple[Kind, str, int]]:
        both = (Kind.MIN_K, "fewer", self.min_k), (Kind.MAX_K, "more", self.max_k)
        return [(kind, side, limit) for kind, side, limit in both if limit is not None]
