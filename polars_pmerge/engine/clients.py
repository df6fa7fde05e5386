"""Opening a Dask client: on a cluster of local processes, or on a running scheduler."""

from __future__ import annotations

import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from polars_pmerge._wording import Message

if TYPE_CHECKING:
    from distributed import Client

_LOOPBACK = "127.0.0.1"
_THREADS = "POLARS_MAX_THREADS"


def cluster_of(
    client: Client | None, workers: int | None, scheduler: str | None, temp_dir: Path | None
) -> AbstractContextManager[Client]:
    """The cluster that one of these keywords asks for, not yet started."""
    if workers is not None and scheduler is not None:
        raise ValueError(Message("give either {--workers} or {--scheduler}, not both"))
    if client is not None and (workers is not None or scheduler is not None):
        raise ValueError("client= is a cluster already, so give neither workers= nor scheduler=")
    if workers is not None:
        return local_cluster(workers, temp_dir)
    if scheduler is not None:
        return connect(scheduler)
    return nullcontext(require_client(client))


def require_dask() -> None:
    if not all(map(find_spec, ("dask", "distributed", "pandas"))):
        raise ImportError("a cluster needs Dask: pip install 'polars-pmerge[dask]'")


def require_client(client: Client | None) -> Client:
    if client is None or not hasattr(client, "gather"):
        raise TypeError(
            f"client must be a distributed.Client, as in Client(address); got {client!r}"
        )
    return client


@contextmanager
def local_cluster(workers: int, temp_dir: str | os.PathLike[str] | None = None) -> Iterator[Client]:
    """A client of ``workers`` new processes, which share the cores and listen on 127.0.0.1 alone.

    There is no dashboard and no log. The processes and their files go when the block ends.
    """
    if isinstance(workers, bool) or not isinstance(workers, int) or workers < 1:
        raise ValueError(f"the number of workers must be 1 or more; got {workers!r}")
    require_dask()
    import dask
    from distributed import Client, LocalCluster

    with (
        tempfile.TemporaryDirectory(prefix="pmerge-", dir=temp_dir) as scratch,
        dask.config.set({"temporary-directory": scratch}),
        _threads_of_new_processes(max(pl.thread_pool_size() // workers, 1)),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            host=_LOOPBACK,
            dashboard_address=None,
            # Even with no dashboard the scheduler serves HTTP, by default on every interface.
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@contextmanager
def _threads_of_new_processes(count: int) -> Iterator[None]:
    """A worker inherits this. Dask's own `env=` comes too late: Polars has loaded by then."""
    before = os.environ.get(_THREADS)
    os.environ[_THREADS] = str(count)
    try:
        yield
    finally:
        del os.environ[_THREADS]
        os.environ.update({} if before is None else {_THREADS: before})


@contextmanager
def connect(address: str, timeout: float = 4.0) -> Iterator[Client]:
    """A client of the scheduler at ``address``; a ConnectionError after ``timeout`` seconds."""
    if not address.strip():
        raise ValueError("the scheduler's address is empty; give one such as tcp://127.0.0.1:8786")
    require_dask()
    from distributed import Client

    try:
        client = Client(address, timeout=timeout, set_as_default=False)
    except OSError:
        raise ConnectionError(
            f"cannot reach a Dask scheduler at {address}: no answer within {timeout:g} s. "
            "Check the address, and that `dask scheduler` is running there"
        ) from None
    except (ValueError, TypeError) as error:
        raise ValueError(
            f"{address!r} is not a scheduler's address, such as tcp://127.0.0.1:8786: {error}"
        ) from None
    with client:
        yield client
