"""A finished run, as the reports see it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import polars as pl

from polars_pmerge.engine import Plan
from polars_pmerge.genomics.record import RunRecord


class Run(NamedTuple):
    record: RunRecord
    plan: Plan
    table: pl.DataFrame
    """The labelled result, with −log10 p in every column of p-values."""
    defaults: Mapping[str, Any]
    """The value of each option where it is not given."""
