"""Groups in bounded memory, on one machine or on Dask. Private."""

from typing import TYPE_CHECKING

from polars_pmerge._lazy import on_first_use
from polars_pmerge.engine.batches import Batch, merge_batches
from polars_pmerge.engine.files import file_identity, require_once
from polars_pmerge.engine.grouping import Members
from polars_pmerge.engine.plan import (
    DEFAULT_MEMORY_LIMIT,
    ERASED,
    LEAD_ID,
    LEAD_LOG,
    LEAD_P,
    LEAD_ROW,
    STATISTIC,
    Plan,
)

if TYPE_CHECKING:
    from polars_pmerge.engine.api import merge_groups
    from polars_pmerge.engine.clients import cluster_of
    from polars_pmerge.engine.cluster import merge_on_cluster
else:
    __getattr__, __dir__ = on_first_use(
        __name__, {"api": "merge_groups", "clients": "cluster_of", "cluster": "merge_on_cluster"}
    )

__all__ = [
    "DEFAULT_MEMORY_LIMIT",
    "ERASED",
    "LEAD_ID",
    "LEAD_LOG",
    "LEAD_P",
    "LEAD_ROW",
    "STATISTIC",
    "Batch",
    "Members",
    "Plan",
    "cluster_of",
    "file_identity",
    "merge_batches",
    "merge_groups",
    "merge_on_cluster",
    "require_once",
]
