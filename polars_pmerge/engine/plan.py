"""What to merge, by which methods and within how much memory: checked before a row is read."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path

import polars as pl

from polars_pmerge._errors import GroupTooLargeError
from polars_pmerge._wording import Either, Message
from polars_pmerge.frames import require_numbers
from polars_pmerge.merging import Merger, OutOfRange, Reading, Scale, mergers_of, one_or_several
from polars_pmerge.methods import Dependence, Method, MethodLike

DEFAULT_MEMORY_LIMIT = "1GB"
RESULT_COLUMNS = ("method", "dependence", "k", "pvalue")
STATISTIC, ERASED = "statistic", "erased"
# A group's lead is its row with the smallest p-value: that p's −log10, the row's id, p as read,
# and a number that no other row of the input has.
LEAD_LOG, LEAD_ID, LEAD_P, LEAD_ROW = "lead_log", "lead_id", "lead_p", "lead_row"
LEAD_DESCRIPTION = (LEAD_ID, LEAD_P, LEAD_ROW)
MEMORY_LIMIT = Either("memory_limit", "--memory-limit")

# A group, its sorted copy and a method's temporaries; twice as much with weights.
_WORKING_BYTES_PER_VALUE = 64
_SIZE = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(i)?)?b?\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Plan:
    """One grouped merge. Build it with `Plan.of`; Dask can send it to its workers."""

    p: str
    by: tuple[str, ...]
    mergers: tuple[Merger, ...]
    labels: tuple[str, ...]
    reading: Reading
    weights: str | None
    statistic: bool
    memory_limit: int
    temp_dir: Path | None

    @classmethod
    def of(
        cls,
        *,
        p: str,
        by: str | Sequence[str],
        method: MethodLike | Sequence[MethodLike] = "harmonic",
        dependence: Dependence | Sequence[Dependence] | None = None,
        weights: str | None = None,
        scale: Scale = "p",
        out_of_range: OutOfRange = "raise",
        statistic: bool = False,
        memory_limit: int | str = DEFAULT_MEMORY_LIMIT,
        temp_dir: str | os.PathLike[str] | None = None,
    ) -> Plan:
        """Check the arguments, which are those of `merge_groups`."""
        keys = tuple(one_or_several(by))
        _require_text("by", keys)
        _require_text("p", [p])
        _require_text("weights", [] if weights is None else [weights])
        _require_distinct(keys, RESULT_COLUMNS + ((STATISTIC,) if statistic else ()))
        labels, mergers = zip(
            *mergers_of(method, dependence, weighted=weights is not None), strict=True
        )
        if temp_dir is not None and not Path(temp_dir).expanduser().is_dir():
            raise NotADirectoryError(f"temp_dir {os.fspath(temp_dir)!r} is not a folder")
        return cls(
            p=p,
            by=keys,
            mergers=mergers,
            labels=labels,
            reading=Reading(scale, out_of_range).of_column(p),
            weights=weights,
            statistic=statistic,
            memory_limit=parse_size(memory_limit),
            temp_dir=None if temp_dir is None else Path(temp_dir).expanduser().absolute(),
        )

    @property
    def columns(self) -> list[str]:
        """The columns that the input must have."""
        named = (*self.by, self.p, self.weights)
        return [name for name in dict.fromkeys(named) if name is not None]

    @property
    def keys(self) -> list[str]:
        """Private names for the ``by`` columns. With none, a constant stands in."""
        return [f"key{i}" for i in range(max(len(self.by), 1))]

    def index_of(self, merger: Merger) -> int:
        """The first index of its method in the list: all assumptions share one summary."""
        return [other.method for other in self.mergers].index(merger.method)

    def methods(self, *, poolable: bool) -> dict[int, Method]:
        """The methods that can, or cannot, take a group in parts, by their index in the list."""
        return {self.index_of(m): m.method for m in self.mergers if m.method._poolable == poolable}

    @property
    def needs_whole_groups(self) -> bool:
        return bool(self.methods(poolable=False))

    @property
    def bytes_to_hold(self) -> int:
        """How much of the rows may be in memory at once: regrouping them takes copies."""
        return self.memory_limit // 4

    @property
    def values_at_once(self) -> int:
        """How many p-values the methods get together, unless one group has more."""
        return max(self.bytes_to_hold // self._bytes_per_value, 1)

    @property
    def _bytes_per_value(self) -> int:
        return _WORKING_BYTES_PER_VALUE * (1 if self.weights is None else 2)

    def require_names(self, names: Sequence[str], source: str = "the input") -> None:
        """Check the names alone: Polars may not know the types of a source's other columns."""
        for name in self.columns:
            if name not in names:
                shown = ", ".join(map(repr, names[:30])) + (", …" if len(names) > 30 else "")
                raise ValueError(f"{source} has no column {name!r}; it has {shown or 'none'}")

    def require_columns(self, schema: pl.Schema, source: str = "the input") -> None:
        self.require_names(schema.names(), source)
        require_numbers(self.p, schema[self.p], "p-values")
        if self.weights is not None:
            require_numbers(self.weights, schema[self.weights], "weights")

    def require_room(self, k: int, key: Sequence[object]) -> None:
        """Refuse a group of ``k`` or more p-values that could not be sorted within the limit."""
        if k * self._bytes_per_value > self.memory_limit:
            raise self.too_large(k, dict(zip(self.by, key, strict=False)))

    def too_large(self, k: int, key: Mapping[str, object]) -> GroupTooLargeError:
        pairs = ", ".join(f"{name}={value!r}" for name, value in key.items())
        error = GroupTooLargeError(
            Message(
                "{group} has at least {k:,} p-values, and {methods} must hold a whole group at "
                "once: that takes {needed:,} bytes or more, and {option} is {limit:,}. Raise the "
                "limit, use smaller groups, or use a method such as harmonic, which takes a group "
                "of any size",
                group=f"the group {pairs}" if pairs else "the one group",
                k=k,
                methods=", ".join(self.labels[index] for index in self.methods(poolable=False)),
                needed=k * self._bytes_per_value,
                option=MEMORY_LIMIT,
                limit=self.memory_limit,
            )
        )
        error.k, error.key = k, dict(key)
        return error


def parse_size(size: int | str) -> int:
    """Bytes, from a number or from text such as "2GB" (10⁹ each) or "512 MiB" (2²⁰ each)."""
    count = 0.0
    if isinstance(size, str) and (match := _SIZE.fullmatch(size)):
        digits, prefix, binary = match.groups()
        power = "kmgt".index(prefix.lower()) + 1 if prefix else 0
        count = float(digits) * (1024 if binary else 1000) ** power
    elif isinstance(size, Real) and not isinstance(size, bool):
        count = float(size)
    if not 1 <= count < float("inf"):
        raise ValueError(
            Message(
                "{option} must be a positive number of bytes, or text such as '2GB' or '512MiB'; "
                "got {size}",
                option=MEMORY_LIMIT,
                size=repr(size),
            )
        )
    return round(count)


def _require_text(argument: str, names: Iterable[object]) -> None:
    for name in names:
        if not isinstance(name, str):
            raise ValueError(
                f"{argument} takes column names; got {type(name).__name__}. To use an expression, "
                "add it as a column of a LazyFrame first"
            )


def _require_distinct(keys: Sequence[str], results: Sequence[str]) -> None:
    for key in keys:
        if keys.count(key) > 1:
            raise ValueError(f"by names the column {key!r} twice")
        if key in results:
            raise ValueError(
                f"the key column {key!r} has the name of a column of the result "
                f"({', '.join(results)}); rename it first"
            )
