"""A finished run, as the reports see it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import polars as pl

from polars_pmerge.engine import Plan
from polars_pmerge.genomics.groups.keys import Keys
from polars_pmerge.genomics.labelling import Labels
from polars_pmerge.genomics.pipeline import Phrase
from polars_pmerge.genomics.record import RunRecord
from polars_pmerge.multiplicity import Adjustment


class Run(NamedTuple):
    record: RunRecord
    plan: Plan
    keys: Keys
    adjustment: Adjustment | None
    phrases: Sequence[Phrase]
    """What the stages say that they did."""
    labels: Labels
    values: pl.DataFrame
    """The rest of the result, with −log10 p in every column of p-values."""
    lead_rows: pl.Series
    """For each row of the result, the number of its lead among all the rows of the input."""
    inputs: Sequence[str]
    """The paths of all the files that were read."""
    defaults: Mapping[str, Any]
    """The value of each option where it is not given."""
