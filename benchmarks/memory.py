"""Peak memory of one contender, in a process of its own: allocators keep what they once had."""

import math
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import polars as pl

from .contenders import Engine, in_polars
from .peers import PEERS
from .workloads import EXPRESSIONS

_PROCESS = Path("/proc/self")


def extra_megabytes(table: Path, name: str, engine: Engine) -> float:
    """The peak above what holding the table takes; NaN except on Linux."""
    if not _PROCESS.exists():
        return math.nan
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_measure, table, name, engine).result()


def _measure(table: Path, name: str, engine: Engine) -> float:
    frame = pl.read_ipc(table)
    # Reading every value brings the file's pages in before the count starts.
    frame.select(pl.all().max())
    with ExitStack() as stack:
        if name in PEERS:
            contender = PEERS[name].start(frame, stack)
        else:
            contender = in_polars(frame, EXPRESSIONS[name], engine)
        (_PROCESS / "clear_refs").write_text("5")
        before = _megabytes("VmRSS")
        contender.run()
        return _megabytes("VmHWM") - before


def _megabytes(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+)", (_PROCESS / "status").read_text())[0]) / 1024
