"""What the files of one source must have in common: no file twice, and one type for each key."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path

import polars as pl

_TEXT = (pl.String, pl.Categorical, pl.Enum)


def file_identity(file: str | int) -> Hashable:
    """The same for every name of one local file: a path, a link or an open descriptor."""
    try:
        status = os.fstat(file) if isinstance(file, int) else Path(file).stat()
    except OSError:
        return os.path.normpath(str(file))
    # Some file systems number no files.
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(str(file))


def require_once(rows: Iterable[tuple[Hashable, str]]) -> None:
    """Refuse an identity that comes twice. Each comes with the path that names it."""
    seen: dict[Hashable, str] = {}
    for identity, path in rows:
        if identity in seen:
            alias = "" if seen[identity] == path else f" (also as {seen[identity]})"
            raise ValueError(f"{path} is given twice{alias}, so its rows would count twice")
        seen[identity] = path


def common_type(name: str, found: Mapping[pl.DataType, str]) -> pl.DataType:
    """A type that holds the keys of every file unchanged. ``found`` names a file of each type."""
    if len(found) == 1:
        return next(iter(found))
    if all(dtype in _TEXT for dtype in found):
        return pl.String()
    if all(dtype.is_integer() for dtype in found):
        empties = [pl.DataFrame(schema={name: dtype}) for dtype in found]
        widest = pl.concat(empties, how="vertical_relaxed").schema[name]
        if widest.is_integer():
            return widest
    types = " and ".join(f"{dtype} in {path}" for dtype, path in found.items())
    raise ValueError(
        f"the key column {name!r} is {types}; cast it to one type, and pass a LazyFrame"
    )
