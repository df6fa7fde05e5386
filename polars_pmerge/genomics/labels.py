"""What `by_window` and `by_region` share: lengths, a frame's coordinates, and adding labels."""

import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import TypeVar

import polars as pl

from polars_pmerge.genomics import columns
from polars_pmerge.genomics.values import LARGEST_POSITION, read_positions

Frame = TypeVar("Frame", pl.DataFrame, pl.LazyFrame)
Matches = Iterator[tuple[pl.Series, pl.DataFrame]]
"""Pieces of a result: the numbers of the rows that matched, and a label for each."""

MATCHES_AT_ONCE = 1_000_000
_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}


def base_pairs(length: int | str, what: str, least: int) -> int:
    """Read a length such as 5000, "100kb" or "1.5Mb"."""
    value: Decimal | int | None = None
    if isinstance(length, str):
        pattern = r"([0-9]+\.?[0-9]*(?:e\+?[0-9]{1,2})?|\.[0-9]+) ?([kmg]?)(?:bp?)?"
        plain = re.sub(r"[,_](?=[0-9]{3}([,_]|$))", "", length.strip().lower())
        if match := re.fullmatch(pattern, plain):
            value = Decimal(match[1]) * _UNITS[match[2]]
    elif isinstance(length, float):
        value = Decimal(length) if math.isfinite(length) else None
    elif not isinstance(length, bool):
        value = operator.index(length)
    if value is None or value != int(value) or not least <= value <= LARGEST_POSITION:
        raise ValueError(
            f"the {what} must be a whole number of base pairs, at least {least}, "
            f"such as 5000, '100kb' or '1.5Mb'; got {length!r}"
        )
    return int(value)


def set_aside(names: Sequence[str], added: Sequence[str]) -> dict[str, str]:
    """Find new names for the columns that those being added would overwrite."""
    renamed = {}
    for name in names:
        if name in added:
            renamed[name] = f"{name}_original"
            while renamed[name] in names:
                renamed[name] += "_"
    return renamed


def labelled(
    frame: Frame,
    match: Callable[[pl.Series, pl.Series], Matches],
    labels: Mapping[str, pl.DataType],
    chromosome: str | None,
    position: str | None,
) -> Frame:
    """Repeat each row once for each of its labels, keeping the order of the rows."""
    schema = frame.collect_schema()
    chromosome = _coordinate(schema, chromosome, "chromosome", columns.CHROMOSOME)
    position = _coordinate(schema, position, "position", columns.POSITION)
    renamed = set_aside(schema.names(), list(labels))

    def label(batch: pl.DataFrame) -> pl.DataFrame:
        positions = read_positions(batch[position])
        if positions["fault"].count():
            raise ValueError(positions["fault"].drop_nulls()[0])
        found: list[pl.DataFrame] = [
            names.with_columns(row=rows.cast(pl.Int64))
            for rows, names in match(batch[chromosome], positions["value"])
        ]
        matches: pl.DataFrame = pl.concat(
            [pl.DataFrame(schema={**labels, "row": pl.Int64}), *found]
        )
        matches = matches.sort("row", maintain_order=True)
        return batch.rename(renamed)[matches["row"]].hstack(matches.drop("row"))

    if isinstance(frame, pl.DataFrame):
        return label(frame)
    result = {renamed.get(name, name): dtype for name, dtype in schema.items()} | dict(labels)
    return frame.map_batches(label, schema=result, streamable=True)


def _coordinate(schema: pl.Schema, given: str | None, what: str, keys: Sequence[str]) -> str:
    name = given or (what if what in schema else columns.first_of(schema.names(), keys))
    if name is None or name not in schema:
        raise ValueError(
            f"the frame has no {what} column{f' {given!r}' if given else ''}; "
            f"name one of {columns.listed(schema.names())} with {what}="
        )
    return name
