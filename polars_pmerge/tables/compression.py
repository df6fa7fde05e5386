"""The bytes of a file or a pipe, inflated if their first bytes say that they are compressed."""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, BinaryIO, cast

from polars_pmerge._lazy import pa

DAMAGE_ERRORS: tuple[type[Exception], ...] = (
    EOFError,
    OSError,
    UnicodeError,
    zlib.error,
    lzma.LZMAError,
)
"""What a truncated or damaged file raises."""

_inflater: Callable[[], Any] | None
try:
    from isal import igzip_lib
except ImportError:  # It is installed only where it has wheels, and inflates twice as fast.
    _inflater = None
else:
    _inflater = partial(igzip_lib.IgzipDecompressor, igzip_lib.DECOMP_GZIP)
    DAMAGE_ERRORS += (cast(type[Exception], igzip_lib.IsalError),)

_READ_BYTES = 1 << 18
# The empty block that ends every bgzip file (SAM specification, section 4.1.2).
_BGZIP_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")


class Source(io.RawIOBase):
    """A stream that shows its first bytes without seeking, and reports how much was read."""

    def __init__(self, file: BinaryIO, advance: Callable[[int], None] | None = None) -> None:
        self._file = file
        self._advance = advance
        self.head = self._unread = file.read(64)
        self.tail = b""

    def readable(self) -> bool:
        return True

    def read(self, size: int | None = -1) -> bytes:
        size = -1 if size is None else size
        data = self._unread if size < 0 else self._unread[:size]
        self._unread = self._unread[len(data) :]
        data += self._file.read(size if size < 0 else size - len(data))
        self.tail = (self.tail + data[-len(_BGZIP_END) :])[-len(_BGZIP_END) :]
        if self._advance:
            self._advance(len(data))
        return data


def decompressed(source: Source) -> Iterator[bytes]:
    head, file = source.head, cast(Any, source)
    if head.startswith(b"\x1f\x8b"):
        if _inflater is None:
            yield from _pieces(gzip.GzipFile(fileobj=file).read1)
        else:
            yield from _every_stream(source, _inflater)
        # A bgzip file that was cut between two blocks is still a sound gzip file.
        if head.startswith(_BGZIP_END[:4]) and head[12:14] == b"BC" and source.tail != _BGZIP_END:
            raise EOFError("bgzip's end-of-file block is missing")
    elif head.startswith(b"\x28\xb5\x2f\xfd") or head[1:4] == b"\x2a\x4d\x18":
        # The second form is a skippable frame, with which pzstd begins.
        yield from _pieces(pa.CompressedInputStream(pa.PythonFile(file, mode="r"), "zstd").read)
    elif head.startswith(b"BZh") and head[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        # The second form is a stream of no bytes, which others may follow.
        yield from _every_stream(source, bz2.BZ2Decompressor)
    elif head.startswith(b"\xfd7zXZ\x00"):
        yield from _every_stream(source, lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ))
    else:
        yield from _pieces(source.read)


def _pieces(read: Callable[[int], bytes]) -> Iterator[bytes]:
    while piece := read(_READ_BYTES):
        yield piece


def _every_stream(source: Source, decompressor: Callable[[], Any]) -> Iterator[bytes]:
    """Inflate streams that follow each other, with nothing between them but zero padding.

    `BZ2File` and `LZMAFile` stop in silence at padding, and at a later stream that is damaged.
    """
    stream = None
    for data in _pieces(source.read):
        piece = b""
        # isal 1.8 asks for input while it still holds output.
        while data or (stream and (piece or not stream.needs_input)):
            if stream is None and not (data := data.lstrip(b"\0")):
                break
            stream = stream or decompressor()
            if piece := stream.decompress(data, _READ_BYTES):
                yield piece
            data, stream = (stream.unused_data, None) if stream.eof else (b"", stream)
    if stream is not None:
        raise EOFError("it ends inside a compressed stream")
