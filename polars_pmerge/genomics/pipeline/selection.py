"""The two signs that rows, groups or weights were chosen by how the tests came out.

One is the heading of a column that an option uses. The other is that no p-value is large.
"""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from polars_pmerge._kinds import Kind
from polars_pmerge._wording import option
from polars_pmerge.genomics.result_files.result_file import ResultFile
from polars_pmerge.genomics.vocabulary import statistics
from polars_pmerge.genomics.vocabulary.layouts import matching
from polars_pmerge.numerics import Bools

FEWEST_TO_JUDGE, HIGHEST_CUT = 10, 0.5
WHY_A_CUT_MATTERS = (
    "; that voids every guarantee, since a merged p-value is valid only for all the tests that "
    "were made"
)
_LOG_CHANCE_OF_A_CUT = 50 * math.log(0.2) + 1e-9


def looks_cut(count: ArrayLike, largest: ArrayLike) -> Bools:
    """Whether the largest of so many uniform p-values is as unlikely as 0.2 is among 50."""
    count, largest = np.asarray(count), np.asarray(largest)
    is_unlikely = count * np.log(np.maximum(largest, math.ulp(0))) <= _LOG_CHANCE_OF_A_CUT
    return np.asarray(is_unlikely & (count >= FEWEST_TO_JUDGE) & (largest < HIGHEST_CUT))


def check_filter(file: ResultFile, name: str, keyword: Literal["where", "maf"]) -> None:
    if _is_outcome(file, name):
        raise file.table.error(
            "{option} must not use column {name!r}: to choose rows by their p-value, z-score "
            "or effect voids the guarantee of the merged p-value",
            name=name,
            option=option(keyword),
        )
    _warn_if_suggested(Kind.FILTER_FROM_OUTCOME, file, name, keyword)


def check_weights(file: ResultFile, name: str) -> None:
    _warn_if_suggested(Kind.WEIGHTS_FROM_OUTCOME, file, name, "weights")


def check_key(file: ResultFile, name: str, keyword: Literal["by", "by_each"]) -> None:
    """Keys have all sorts of names, so only one that a filter would be refused for counts."""
    if _is_outcome(file, name):
        _warn(Kind.GROUPS_FROM_OUTCOME, file, name, keyword)


def _is_outcome(file: ResultFile, name: str) -> bool:
    return bool(
        any(name == column.name for columns in file.pvalues for column in columns)
        or matching([name], [*file.layout.pvalues, *file.layout.best_of_many])
        or statistics.surely_names_an_outcome(name)
    )


def _warn_if_suggested(kind: Kind, file: ResultFile, name: str, keyword: str) -> None:
    if statistics.names_a_frequency_by_status(name):
        text = "{option} uses column {name}, which seems to count an allele among cases or among "
        text += "controls; that depends on the association, and voids the guarantee of the merged "
        text += "p-value; use the frequency in the whole sample"
        file.record.add(Kind.FREQUENCY_BY_STATUS, text, name=name, option=option(keyword))
    elif _is_outcome(file, name) or statistics.names_an_outcome(name):
        _warn(kind, file, name, keyword)


def _warn(kind: Kind, file: ResultFile, name: str, keyword: str) -> None:
    text = "{option} uses column {name}, whose name suggests that it tells how each test came out; "
    text += "that would void the guarantee of the merged p-value"
    file.record.add(kind, text, name=name, option=option(keyword))
