"""Groups in bounded memory, on one machine or on Dask. Private."""

from polars_pmerge.engine.api import merge_groups
from polars_pmerge.engine.batches import Batch, merge_batches
from polars_pmerge.engine.clients import cluster_of
from polars_pmerge.engine.cluster import merge_on_cluster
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
