"""Write the record of a run as JSON. It is a stored format, which docs/report.md describes."""

import json
import os
from collections.abc import Sequence
from importlib import metadata
from typing import Any

import numpy as np

from polars_pmerge._wording import for_command
from polars_pmerge.genomics.record import FileRecord, RunRecord
from polars_pmerge.methods import Method, label
from polars_pmerge.tables import FilePath, written_whole

FORMAT = 1


def write_json(path: FilePath, record: RunRecord, results: Sequence[dict[str, Any]]) -> None:
    content = {
        "format": FORMAT,
        "version": metadata.version("polars-pmerge"),
        "options": {name: _as_json(given) for name, given in record.options.items()},
        "files": list(map(_file, record.files)),
        "notes": [
            {"kind": it.kind, "level": it.level, "file": it.file, "text": for_command(it.text)}
            for it in record.taken
        ],
        "results": results,
    }
    if record.groups_left_out:
        content["groups_left_out"] = record.groups_left_out
    with written_whole(path) as file:
        file.write(json.dumps(content, indent=2, allow_nan=False).encode() + b"\n")


def _file(record: FileRecord) -> dict[str, Any]:
    left_out = {why.kind: record.count(why.kind) for why in +record.left_out}
    rows = {"read": record.read, "merged": record.merged, "left_out": left_out}
    return {"path": record.file, "layout": record.layout, "columns": record.columns, "rows": rows}


def _as_json(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, Sequence):
        return list(map(_as_json, value))
    if isinstance(value, Method):
        return label(value)
    # Regions and sets may come as a frame or a dictionary, which is only named.
    return os.fspath(value) if isinstance(value, os.PathLike) else f"a {type(value).__name__}"
