"""Each group's p-values as a list, beside other columns that have a number for each p-value."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from polars_pmerge._errors import InvalidWeightError
from polars_pmerge.frames.columns import (
    ColumnOrNumber,
    as_expression,
    flatten,
    for_each_number_column,
    list_lengths,
    map_columns,
)
from polars_pmerge.frames.versions import Input, is_scalar
from polars_pmerge.merging import Reading
from polars_pmerge.numerics import Floats, Ints


@dataclass(frozen=True)
class Companion:
    """The argument ``name``: a number for each p-value, or one for a whole group."""

    name: str
    lists: pl.Expr
    may_be_one_value: bool

    @classmethod
    def of(cls, name: str, column: Input) -> "Companion":
        is_literal = column.given.meta.is_literal(allow_aliasing=True)
        return cls(name, column.floats.implode(), is_literal or is_scalar(column.given))

    def aligned(self, lists: pl.Series, lengths: Ints, reading: Reading) -> Floats:
        """A batch of its lists, end to end, for groups of p-values with these ``lengths``."""
        values, counts = flatten(lists)
        if self.may_be_one_value and (counts == 1).all():
            return np.broadcast_to(values, lengths.shape).repeat(lengths)
        if not np.array_equal(lengths, counts):
            raise (InvalidWeightError if self.name == "weights" else ValueError)(
                f"{self.name} must have one value for each p-value, but a group of "
                f"{reading.source} has more or fewer; after .filter(condition), pass "
                f"{self.name}=pl.col(...).filter(condition) too"
            )
        return values


def map_lists(
    expr: pl.Expr,
    function: Callable[..., pl.Series],
    dtype: pl.DataType,
    reading: Reading,
    **companions: ColumnOrNumber,
) -> pl.Expr:
    """One value for each group, from one elementwise call for all the groups of a batch.

    ``function`` gets the lists of p-values and their reading, and by keyword the numbers of each
    companion, end to end.
    """
    columns = {"p-values": expr} | {
        name if name == "weights" else f"the values of {name}": as_expression(name, given)
        for name, given in companions.items()
    }

    def build(p: Input, *beside: Input) -> pl.Expr:
        source, others = p.name, list(map(Companion.of, companions, beside))

        def compute(batch: Sequence[pl.Series]) -> pl.Series:
            p_lists, *lists = batch
            named, lengths = reading.of_column(source or p_lists.name), list_lengths(p_lists)
            numbers = {
                other.name: other.aligned(its_lists, lengths, named)
                for other, its_lists in zip(others, lists, strict=True)
            }
            return function(p_lists, named, **numbers)

        return map_columns([p.floats.implode(), *(other.lists for other in others)], compute, dtype)

    return for_each_number_column(columns, build)
