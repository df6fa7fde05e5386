"""A quick start. SciPy and Arrow load on first use: together they take longer than Polars."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any


class LazyModule:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        # Doctest and pickle probe for special names, which must load nothing.
        if attribute.startswith("__"):
            raise AttributeError(attribute)
        found = getattr(import_module(self._name), attribute)
        setattr(self, attribute, found)
        return found


@contextmanager
def collector_paused() -> Iterator[None]:
    """Imports make many objects and no garbage, so looking for it only slows them down."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


special: Any = LazyModule("scipy.special")
optimize: Any = LazyModule("scipy.optimize.elementwise")
interpolate: Any = LazyModule("scipy.interpolate")
pa: Any = LazyModule("pyarrow")
arrow_ipc: Any = LazyModule("pyarrow.ipc")
arrow_parquet: Any = LazyModule("pyarrow.parquet")
# These come with the extra `plot`, and may be absent.
jinja2: Any = LazyModule("jinja2")
markupsafe: Any = LazyModule("markupsafe")
