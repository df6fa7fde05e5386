"""One file for each combining function: its statistic, thresholds and p-values. Private."""

from typing import TYPE_CHECKING

from polars_pmerge._lazy import on_first_use
from polars_pmerge.methods.at_least import AtLeast
from polars_pmerge.methods.base import (
    DEPENDENCES,
    PAPER_DEPENDENCES,
    Dependence,
    Method,
    real_number,
    require_one_of,
)
from polars_pmerge.methods.cauchy import Cauchy
from polars_pmerge.methods.exact_law import lacks_exact_law, without_approximation
from polars_pmerge.methods.grid_harmonic import GridHarmonic
from polars_pmerge.methods.mean import Approximation, Mean
from polars_pmerge.methods.names import (
    NAMES,
    SPELLING_EXAMPLES,
    MethodLike,
    label,
    look_up,
    parse_spelling,
)
from polars_pmerge.methods.one_sided import OneSided
from polars_pmerge.methods.order import Order
from polars_pmerge.methods.simes import Simes
from polars_pmerge.methods.stouffer import Stouffer

if TYPE_CHECKING:
    from polars_pmerge.methods.generalized_mean import GeneralizedMean
    from polars_pmerge.methods.order_statistics import OrderStatistics
else:
    __getattr__, __dir__ = on_first_use(
        __name__, {"generalized_mean": "GeneralizedMean", "order_statistics": "OrderStatistics"}
    )

__all__ = [
    "DEPENDENCES",
    "NAMES",
    "PAPER_DEPENDENCES",
    "SPELLING_EXAMPLES",
    "Approximation",
    "AtLeast",
    "Cauchy",
    "Dependence",
    "GeneralizedMean",
    "GridHarmonic",
    "Mean",
    "Method",
    "MethodLike",
    "OneSided",
    "Order",
    "OrderStatistics",
    "Simes",
    "Stouffer",
    "label",
    "lacks_exact_law",
    "look_up",
    "parse_spelling",
    "real_number",
    "require_one_of",
    "without_approximation",
]
