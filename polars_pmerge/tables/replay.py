"""A pipe that can be opened twice. What was read the first time is kept, on disk if it is much."""

import io
import sys
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import BinaryIO, cast

from polars_pmerge.tables.paths import STANDARD_INPUT

_IN_MEMORY = 1 << 25


def open_bytes(path: str) -> AbstractContextManager[BinaryIO]:
    return nullcontext(sys.stdin.buffer) if path == STANDARD_INPUT else Path(path).open("rb")


class Replay(io.RawIOBase):
    def __init__(self, path: str) -> None:
        self._stack, self._is_first_time = ExitStack(), True
        self._pipe = self._stack.enter_context(open_bytes(path))
        self._kept = self._stack.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY))  # noqa: SIM115

    @contextmanager
    def opened(self) -> Iterator[BinaryIO]:
        try:
            yield cast(BinaryIO, self)
        finally:
            if self._is_first_time:
                self._is_first_time = False
                self._kept.seek(0)
            else:
                self.close()

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        if self._is_first_time:
            self._kept.write(data := self._pipe.read(size))
            return data
        data = self._kept.read(size)
        return data + self._pipe.read(size if size < 0 else size - len(data))

    def close(self) -> None:
        self._stack.close()
        super().close()
