"""Every kind of source as batches of the plan's columns."""

from __future__ import annotations

import copy
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import polars as pl

from .batches import require_columns
from .parquet import absolute, open_parquet, stream
from .plan import Plan

_DECRYPTION_OPTIONS = ("parquet_decryption_config", "decryption_properties")


def parquet_paths(source: object) -> list[str] | None:
    """The paths or globs that ``source`` consists of, or None if it is something else."""
    if isinstance(source, str | os.PathLike):
        return absolute([source])
    if not isinstance(source, list | tuple | set | Iterator) or hasattr(source, "schema"):
        return None
    paths = list(source)
    if not paths:
        raise FileNotFoundError("source is an empty list: there is no Parquet file to read")
    return absolute(paths) if all(isinstance(path, str | os.PathLike) for path in paths) else None


def is_dask_frame(source: object) -> bool:
    return _is_instance(source, "dask.dataframe", "DataFrame")


def batches_of(source: Any, plan: Plan) -> Iterator[pl.DataFrame]:
    if isinstance(source, pl.DataFrame):
        yield source
    elif isinstance(source, pl.LazyFrame):
        require_columns(plan, source.collect_schema())
        yield from stream(source, plan.columns)
    elif _is_instance(source, "pyarrow.dataset", "Dataset"):
        yield from _from_arrow(plan, source.schema, _dataset_batches(source, plan))
    elif _is_instance(source, "pyarrow", "RecordBatchReader"):
        yield from _from_arrow(plan, source.schema, source)
    elif hasattr(source, "__arrow_c_stream__") and not isinstance(source, pl.Series):
        import pyarrow as pa

        yield from batches_of(pa.RecordBatchReader.from_stream(source), plan)
    elif paths := parquet_paths(source):
        for part in open_parquet(plan, paths):
            yield from part()
    else:
        raise TypeError(
            "source must be a Polars DataFrame or LazyFrame, Parquet paths or a glob, or a pyarrow "
            f"Table, Dataset or RecordBatchReader; got {type(source).__name__}"
        )


def _is_instance(source: object, module: str, name: str) -> bool:
    """Without importing the module: whoever holds one of its objects has done so."""
    return module in sys.modules and isinstance(source, getattr(sys.modules[module], name))


def _dataset_batches(dataset: Any, plan: Plan) -> Iterator[Any]:
    # With threads, Arrow reads far ahead of a slower consumer.
    yield from dataset.to_batches(
        columns=plan.columns,
        use_threads=False,
        batch_readahead=1,
        fragment_readahead=1,
        fragment_scan_options=_without_pre_buffering(dataset),
    )


def _without_pre_buffering(dataset: Any) -> Any:
    """A Parquet dataset's own options, less the one that holds a whole file in memory."""
    options = getattr(getattr(dataset, "format", None), "default_fragment_scan_options", None)
    if not getattr(options, "pre_buffer", False):
        return None
    # A copy would lose the keys of encrypted files. Some builds of Arrow have no encryption.
    with suppress(NotImplementedError):
        if any(getattr(options, name, None) for name in _DECRYPTION_OPTIONS):
            return None
    changed: Any = copy.copy(options)
    changed.pre_buffer = False
    return changed


def _from_arrow(plan: Plan, schema: Any, batches: Iterable[Any]) -> Iterator[pl.DataFrame]:
    # Other columns are never converted: Polars may not know their types.
    require_columns(plan, pl.Schema(dict.fromkeys(schema.names, pl.Null)))
    yield pl.DataFrame(schema.empty_table().select(plan.columns))
    for batch in batches:
        yield pl.DataFrame(batch.select(plan.columns))
