"""The child process that embeds R. `session` runs this file as a script.

Requests and replies are pickles on standard input and output. It imports nothing of the project,
so that it starts quickly, and rpy2 only once it runs.
"""

import os
import pickle
import queue
import sys
import threading
from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO


def main() -> None:
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # R must neither read a request nor print into a reply.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    threading.Thread(target=_listen, args=(source, requests), daemon=True).start()

    def reply(*message: object) -> None:
        pickle.dump(message, sink)
        sink.flush()

    sys.path[:] = requests.get()
    try:
        home = import_module("rpy2.situation").get_r_home()
        if not home or not Path(home, "library", "base").is_dir():
            return reply("no R")
        r = import_module("rpy2.rinterface")
        r.initr()
    except Exception as error:
        return reply("rpy2 does not load", str(error))
    while True:
        _serve(r, requests.get(), reply)


def _listen(source: BinaryIO, requests: "queue.SimpleQueue[Any]") -> None:
    """Pass requests on, and end the process with its parent, even while R is busy."""
    try:
        while True:
            requests.put(pickle.load(source))
    finally:
        os._exit(0)


def _serve(r: Any, request: Mapping[str, Any], reply: Callable[..., None]) -> None:
    functions, options, fields, packages = zip(*request["calls"], strict=True)
    for package in dict.fromkeys(packages):
        if not r.baseenv["system.file"](package=_to_r(r, package))[0]:
            return reply("no package", "", package)
        try:
            r.baseenv["loadNamespace"](_to_r(r, package))
        except r.embedded.RRuntimeError as error:
            return reply("package does not load", str(error), package)

    def report(values: Any, error: Any) -> Any:
        found = tuple(_from_r(r, value) for value in values)
        reply("outcome", found, error[0] if len(error) else None)
        return r.NULL

    def doubles(raw: bytes) -> Any:
        return r.FloatSexpVector.from_memoryview(memoryview(raw).cast("d")) if raw else empty

    empty = r.FloatSexpVector([])
    loop = r.evalr(Path(__file__).with_name("loop.R").read_text(encoding="utf-8"))
    arguments = (
        r.StrSexpVector(packages),
        r.StrSexpVector(functions),
        r.ListSexpVector([_named(r, {n: _to_r(r, v) for n, v in given}) for given in options]),
        r.ListSexpVector([r.StrSexpVector(wanted) for wanted in fields]),
        _named(r, {name: doubles(raw) for name, raw in request["columns"].items()}),
        *map(doubles, request["tasks"]),
        r.FloatSexpVector([request["seconds"]]),
        r.rternalize(report),
    )
    reply("started")
    loop(*arguments)
    return None


def _named(r: Any, items: Mapping[str, Any]) -> Any:
    values = r.ListSexpVector(list(items.values()))
    return r.baseenv["names<-"](values, r.StrSexpVector(list(items)))


def _to_r(r: Any, value: bool | float | str) -> Any:
    if isinstance(value, bool):
        return r.BoolSexpVector([value])
    return r.StrSexpVector([value]) if isinstance(value, str) else r.FloatSexpVector([value])


def _from_r(r: Any, vector: Any) -> float | str:
    if vector.typeof == r.RTYPES.STRSXP:
        return "nan" if vector[0] is r.NA_Character else str(vector[0])
    return float(r.baseenv["as.double"](vector)[0])


if __name__ == "__main__":
    main()
