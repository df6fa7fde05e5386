"""Sets, to which a row belongs by its id."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from polars_pmerge._wording import Message
from polars_pmerge.engine import Members
from polars_pmerge.genomics.groups.id_index import IdIndex, with_listed_ids
from polars_pmerge.genomics.set_files.set_lists import SetLists
from polars_pmerge.numerics import sorted_pairs

# ENSG00000141510.17, to which GENCODE adds _4 or the like on GRCh37.
_VERSIONED = r"^(ENS[A-Z]*\d+)\.\d+(_\d+)?$"


class Sets:
    """Sets numbered in the order of their names."""

    keys = pl.Schema({"set": pl.Int64})
    extras = ()
    unit = "set"

    def __init__(self, lists: SetLists) -> None:
        sets, name = lists.sets, pl.col("set")
        # The members are held once, as `ids`.
        self.source = replace(lists, sets=sets.clear())
        self.description = Message("the sets in {file}", file=lists.file or "a table")
        names = sets.select(name.unique())
        self.names = names.sort(name.cast(pl.Float64, strict=False), name, nulls_last=True)
        numbers = sets["set"].cast(pl.Enum(self.names["set"])).to_physical().to_numpy()
        ids = sets["members"].explode(empty_as_null=False)
        self._has_ensembl_ids = bool(ids.str.starts_with("ENS").any())
        self.ids = self.comparable(ids)
        self._owners = np.repeat(numbers, sets["members"].list.len().to_numpy())

    @cached_property
    def _index(self) -> IdIndex:
        return IdIndex(self.ids)

    def __getstate__(self) -> dict[str, Any]:
        # Polars' hashes may differ on another machine, so a worker builds its own index.
        return {name: value for name, value in vars(self).items() if name != "_index"}

    def members(self, ids: pl.Series) -> Iterator[Members]:
        """Yield, in pieces, the `keys` of sets and their rows. A set with no row is left out."""
        ids, owners = with_listed_ids(ids)
        for rows, indices in self._index.find(self.comparable(ids), owners):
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
        return self.names[keys["set"]]

    def comparable(self, ids: pl.Series) -> pl.Series:
        """Ids as they are compared: those of Ensembl without their versions."""
        return ids.str.replace(_VERSIONED, "${1}") if self._has_ensembl_ids else ids
