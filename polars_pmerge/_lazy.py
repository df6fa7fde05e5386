"""A quick start. SciPy, Arrow and the parts that few runs need are loaded on first use."""

import gc
import sys
from collections.abc import Callable, Iterator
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


def on_first_use(
    package: str, modules: dict[str, str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Give `__getattr__` and `__dir__` for a package that offers some names without loading them.

    `modules` has those names, between spaces, under the module of the package that holds them.
    """
    homes = {name: module for module, names in modules.items() for name in names.split()}

    def attribute(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        found = getattr(import_module(f"{package}.{homes[name]}"), name)
        setattr(sys.modules[package], name, found)
        return found

    return attribute, lambda: sorted({*vars(sys.modules[package]), *homes})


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
