"""`--min-k` and `--max-k`: leave out the groups with too few or too many p-values."""

from dataclasses import dataclass
from numbers import Integral

import polars as pl

from polars_pmerge._wording import Message, option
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
        table, k = merged, pl.col("k")
        for keyword, side, limit in (("min_k", "fewer", self.min_k), ("max_k", "more", self.max_k)):
            if limit is not None:
                inside = table.filter(k >= limit if keyword == "min_k" else k <= limit)
                count = record.groups_left_out[keyword] = (len(table) - len(inside)) // families
                text = "left out {count:# group} with {side} than {limit:# p-value}"
                record.note(keyword, text, count=count, side=side, limit=limit)
                table = inside
        if len(merged) and table.is_empty():
            record.warn("no_group_left", "{--min-k} and {--max-k} left out every group")
        return table
