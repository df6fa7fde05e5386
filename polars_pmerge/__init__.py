"""Merge many p-values into one, validly under any dependence.

Importing the package registers the ``pmerge`` namespace of Polars expressions.
"""

from ._errors import AccuracyError, InvalidPValueError, InvalidWeightError, PValueOfOneWarning
from .frames.arrays import merge
from .frames.discoveries import true_discoveries
from .frames.grouped.api import merge_groups
from .frames.horizontal import merge_horizontal
from .frames.lookups import price, size_ratio, threshold
from .frames.typed import col
from .methods.base import Method
from .methods.cauchy import Cauchy
from .methods.generalized_mean import GeneralizedMean
from .methods.grid_harmonic import GridHarmonic
from .methods.mean import Mean
from .methods.order import Order
from .methods.order_statistics import OrderStatistics
from .methods.simes import Simes
from .methods.stouffer import Stouffer

__all__ = [
    "AccuracyError",
    "Cauchy",
    "GeneralizedMean",
    "GridHarmonic",
    "InvalidPValueError",
    "InvalidWeightError",
    "Mean",
    "Method",
    "Order",
    "OrderStatistics",
    "PValueOfOneWarning",
    "Simes",
    "Stouffer",
    "col",
    "merge",
    "merge_groups",
    "merge_horizontal",
    "price",
    "size_ratio",
    "threshold",
    "true_discoveries",
]
