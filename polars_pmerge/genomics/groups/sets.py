"""Sets, to which a row belongs by its id."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from polars_pmerge._notes import Notes
from polars_pmerge.engine import Members
from polars_pmerge.genomics.groups.id_index import IdIndex, with_listed_ids
from polars_pmerge.genomics.set_files.set_lists import SetLists
from polars_pmerge.numerics import sorted_pairs


class Sets:
    """Sets numbered in the order of their names."""

    keys = pl.Schema({"set": pl.Int64})

    def __init__(self, lists: SetLists) -> None:
        sets, name = lists.sets, pl.col("set")
        self._file, self._descriptions = lists.file, lists.descriptions
        self._may_be_backwards = lists.may_be_backwards
        names = sets.select(name.unique())
        self._names = names.sort(name.cast(pl.Float64, strict=False), name, nulls_last=True)
        numbers = sets["set"].cast(pl.Enum(self._names["set"])).to_physical().to_numpy()
        self._ids = sets["members"].explode(empty_as_null=False)
        self._owners = np.repeat(numbers, sets["members"].list.len().to_numpy())

    @cached_property
    def _index(self) -> IdIndex:
        return IdIndex(self._ids)

    def __getstate__(self) -> dict[str, Any]:
        # Polars' hashes may differ on another machine, so a worker builds its own index.
        return {name: value for name, value in vars(self).items() if name != "_index"}

    def members(self, ids: pl.Series) -> Iterator[Members]:
        """Yield, in pieces, the `keys` of sets and their rows. A set with no row is left out."""
        for rows, indices in self._index.find(*with_listed_ids(ids)):
            if not len(rows):
                continue
            sets, rows = sorted_pairs(self._owners.take(indices), rows)
            # A row counts once in a set, even if the set repeats its id or lists several of them.
            repeats = (sets[1:] == sets[:-1]) & (rows[1:] == rows[:-1])
            if repeats.any():
                sets, rows = (part[np.append(True, ~repeats)] for part in (sets, rows))
            starts = np.flatnonzero(np.diff(sets, prepend=-1))
            keys = pl.DataFrame({"set": sets[starts]})
            yield Members(keys, np.diff(starts, append=len(rows)), rows)

    def order(self, keys: pl.DataFrame) -> list[pl.Expr]:
        return [pl.col("set")]

    def labels(self, keys: pl.DataFrame, spellings: Sequence[str]) -> pl.DataFrame:
        return self._names[keys["set"]]

    def warn_of_lost_members(self, cells: pl.Series, notes: Notes) -> None:
        """Warn, once, if a row's id is among what was taken for the descriptions of a GMT file."""
        if self._descriptions is None or notes.of_kind("description_is_an_id"):
            return
        ids, _ = with_listed_ids(cells)
        if len(lost := ids.filter(ids.is_in(self._descriptions.implode()))):
            notes.warn(
                "description_is_an_id",
                "{file} was read as GMT, whose second field is a description and no member, but "
                "{id!r} there is the id of a row. If these are MAGMA's gene sets, each has lost "
                "its first member: put spaces in place of the tabs, or a second tab after each "
                "name",
                file=self._file,
                id=lost[0],
            )

    def warn_of_no_match(self, example: str | None, notes: Notes) -> None:
        text = (
            "no id matched any set: the rows have ids such as {ours!r}, and the sets such as "
            "{theirs!r}; {--id} names another column"
        )
        if self._may_be_backwards:
            text += (
                "; if the file of sets has the member first, give it the headings member and set"
            )
        notes.warn("no_id_matched", text, ours=example, theirs=next(iter(self._ids.head(1)), None))
