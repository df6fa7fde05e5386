"""Cross-validate polars-pmerge against the R package pmerge. See docs/r-bridge.md.

Importing this needs neither R nor rpy2.
"""

from ._errors import RCallError, RUnavailableError
from .calls import TABLE
from .validate import cross_validate
from .wrappers import CauchyResult, pCauchy, pharmonic, pmean, porder, pSimes

__all__ = [
    "TABLE",
    "CauchyResult",
    "RCallError",
    "RUnavailableError",
    "cross_validate",
    "pCauchy",
    "pSimes",
    "pharmonic",
    "pmean",
    "porder",
]
