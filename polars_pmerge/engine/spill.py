"""Partitioning pieces by key, on disk once they pass the memory limit."""

from __future__ import annotations

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, NamedTuple, Self

import polars as pl

from polars_pmerge._wording import Either, Message
from polars_pmerge.engine.pieces import HASH, partitioned, summarise_pieces, unpack
from polars_pmerge.engine.plan import MEMORY_LIMIT, Plan

_PARTITIONS = 64


class _Extent(NamedTuple):
    offset: int
    size: int


class Spill:
    """Takes pieces in any order, and summarises their groups a few at a time.

    The one temporary file has no name (on Windows it is marked for deletion), so the system
    frees it however the process ends. A partition that is still too large is split again.
    """

    def __init__(self, plan: Plan, depth: int = 0) -> None:
        self._plan, self._depth = plan, depth
        self._held: list[pl.DataFrame] = []
        self._held_bytes = 0
        self._file: IO[bytes] | None = None
        self._extents: dict[int, list[_Extent]] = defaultdict(list)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._held.clear()
        if self._file is not None:
            self._file.close()

    def add(self, pieces: pl.DataFrame) -> None:
        self._held.append(pieces)
        self._held_bytes += int(pieces.estimated_size())
        if self._held_bytes > self._plan.bytes_to_hold and not self._holds_one_group():
            self._write()

    def summaries(self) -> pl.DataFrame:
        """The keys and summaries of all the groups. At least one table must have been added."""
        if self._file is None:
            return summarise_pieces(self._plan, self._held)
        self._write()
        tables = []
        for extents in self._loads():
            with Spill(self._plan, self._depth + 1) as part:
                for extent in extents:
                    part.add(self._read(extent))
                tables.append(part.summaries())
        return pl.concat(tables)

    def _holds_one_group(self) -> bool:
        """Splitting cannot help then, and `Plan.require_room` bounds the group."""
        if self._file is not None:
            return False
        hashes = pl.concat([pieces[HASH] for pieces in self._held])
        return hashes.min() == hashes.max()

    def _loads(self) -> Iterator[list[_Extent]]:
        """Runs of partitions that fit in memory together; one that does not comes alone."""
        load: list[_Extent] = []
        total = 0
        for extents in self._extents.values():
            size = sum(extent.size for extent in extents)
            if load and total + size > self._plan.bytes_to_hold:
                yield load
                load, total = [], 0
            load += extents
            total += size
        yield load

    def _write(self) -> None:
        if not self._held:
            return
        pieces = pl.concat(self._held, rechunk=False)
        self._held, self._held_bytes = [], 0
        # Another seed at each depth, or a partition would never split.
        for number, data in partitioned(pieces, _PARTITIONS, seed=self._depth + 1):
            self._extents[number].append(self._append(memoryview(data)))

    def _append(self, data: memoryview) -> _Extent:
        with self._explaining_disk_errors():
            if self._file is None:
                # Unbuffered, so that closing it on a full disk cannot fail as well.
                self._file = tempfile.TemporaryFile(  # noqa: SIM115
                    buffering=0, prefix="pmerge-", dir=self._plan.temp_dir
                )
            extent = _Extent(self._file.tell(), len(data))
            while data:
                data = data[self._file.write(data) :]
        return extent

    def _read(self, extent: _Extent) -> pl.DataFrame:
        assert self._file is not None
        self._file.seek(extent.offset)
        chunks, left = [], extent.size
        while left and (chunk := self._file.read(left)):
            chunks.append(chunk)
            left -= len(chunk)
        return unpack(b"".join(chunks))

    @contextmanager
    def _explaining_disk_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            folder = self._plan.temp_dir or tempfile.gettempdir()
            message = Message(
                "cannot write temporary data in {folder}: {cause}. Free some disk space, choose "
                "another folder with {setting}, or raise {limit}",
                folder=str(folder),
                cause=error.strerror,
                setting=Either("temp_dir (or TMPDIR)", "TMPDIR"),
                limit=MEMORY_LIMIT,
            )
            raise OSError(error.errno, message) from None
