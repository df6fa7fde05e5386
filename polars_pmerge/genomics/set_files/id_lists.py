"""Read the one list of ids that `--extract` takes."""

from collections.abc import Iterable, Sequence

import polars as pl

from polars_pmerge._errors import InvalidFileError
from polars_pmerge._notes import Notes
from polars_pmerge.genomics.keywords import IdSource, path_of
from polars_pmerge.genomics.set_files.pair_formats import two_columns
from polars_pmerge.genomics.set_files.set_lists import SetLists
from polars_pmerge.genomics.values import read_names
from polars_pmerge.tables import open_lines


def read_ids(source: IdSource, sheets: Sequence[str], notes: Notes) -> SetLists:
    """Take the first column of a file. Its heading becomes one more id, which no row has."""
    if isinstance(source, Iterable) and not isinstance(source, str | bytes | pl.DataFrame):
        return _as_one_set(source if isinstance(source, pl.Series) else pl.Series([*source]), None)
    name = path_of(source, "extract", " or a list of ids")
    with open_lines(name, notes.about(name), sheets) as file:
        if file.is_text and file.first_data_lines.is_empty():
            raise InvalidFileError(f"{name}: the file holds no ids")
        return _as_one_set(two_columns(file).to_series(), name)


def _as_one_set(ids: pl.Series, file: str | None) -> SetLists:
    members = read_names(ids).drop_nulls().implode()
    return SetLists(pl.DataFrame({"set": ["extract"], "members": members}), file=file)
