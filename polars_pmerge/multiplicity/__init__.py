"""Adjusted p-values and closed testing. Private."""

from polars_pmerge.multiplicity.adjustments import (
    ADJUSTMENTS,
    PROCEDURES,
    Adjustment,
    ProcedureName,
)
from polars_pmerge.multiplicity.closed import ClosedTest
from polars_pmerge.multiplicity.discoveries import true_discovery_bound
from polars_pmerge.multiplicity.harmonic_fdr import harmonic_fdr
from polars_pmerge.multiplicity.hommel import simes_of_tails
from polars_pmerge.multiplicity.rows import for_each_value
from polars_pmerge.multiplicity.tails import Tails

__all__ = [
    "ADJUSTMENTS",
    "PROCEDURES",
    "Adjustment",
    "ClosedTest",
    "ProcedureName",
    "Tails",
    "for_each_value",
    "harmonic_fdr",
    "simes_of_tails",
    "true_discovery_bound",
]
