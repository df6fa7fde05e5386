"""Turn a file or a pipe, compressed or not, in any usual encoding, into blocks of UTF-8 lines."""

import bz2
import codecs
import gzip
import io
import lzma
import zlib
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO, cast

import pyarrow as pa

from polars_pmerge._errors import InvalidFileError

BLOCK_BYTES = 8_000_000
LONGEST_LINE = 1_000_000
_READ_BYTES = 1 << 16

# The empty block that ends every bgzip file (SAM specification, section 4.1.2).
_BGZIP_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

Block = tuple[int, bytes]
"""The number of a block's first line, and whole lines that each end in a line feed."""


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


def text_blocks(source: Source, name: str, note: Callable[[str], None]) -> Iterator[Block]:
    """Yield the text in blocks of about `BLOCK_BYTES`, with every line end as a line feed."""
    line, size = 1, 0
    pieces: list[bytes] = []

    def whole_lines(final: bool) -> bytes:
        text = b"".join(pieces)
        # A final carriage return may be the first half of a Windows line end.
        held = b"\r" if text.endswith(b"\r") and not final else b""
        text = _with_line_feeds(text.removesuffix(held))
        _refuse_long_lines(text, name, line)
        if final and text and not text.endswith(b"\n"):
            text += b"\n"
        cut = text.rfind(b"\n") + 1
        cut = cut if final else _cut_outside_quotes(text, cut)
        pieces[:] = [text[cut:] + held]
        return _as_utf8(text[:cut], note)

    try:
        for piece in _without_wide_encoding(_decompressed(source)):
            pieces.append(piece)
            size += len(piece)
            if size >= BLOCK_BYTES:
                block, size = whole_lines(final=False), 0
                yield line, block
                line += block.count(b"\n")
    except (EOFError, OSError, UnicodeError, zlib.error, lzma.LZMAError) as error:
        line += _with_line_feeds(b"".join(pieces)).count(b"\n")
        raise InvalidFileError(
            f"{name}, line {line}: the file is truncated or damaged ({error})"
        ) from None
    yield line, whole_lines(final=True)


def _decompressed(source: Source) -> Iterator[bytes]:
    head, file = source.head, cast(Any, source)
    read: Callable[[int], bytes]
    if head.startswith(b"\x1f\x8b"):
        read = gzip.GzipFile(fileobj=file).read1
    elif head.startswith(b"\x28\xb5\x2f\xfd") or head[1:4] == b"\x2a\x4d\x18":
        # The second form is a skippable frame, with which pzstd begins.
        read = pa.CompressedInputStream(pa.PythonFile(file, mode="r"), "zstd").read
    elif head.startswith(b"BZh") and head[4:10] == b"1AY&SY":
        read = bz2.BZ2File(file).read1
    elif head.startswith(b"\xfd7zXZ\x00"):
        read = lzma.LZMAFile(file).read1  # noqa: SIM115 (the caller closes the source)
    else:
        read = source.read
    while piece := read(_READ_BYTES):
        yield piece
    # A bgzip file that was cut between two blocks is still a sound gzip file.
    is_bgzip = head.startswith(_BGZIP_END[:4]) and head[12:14] == b"BC"
    if is_bgzip and source.tail != _BGZIP_END:
        raise EOFError("bgzip's end-of-file block is missing")


def _without_wide_encoding(pieces: Iterator[bytes]) -> Iterator[bytes]:
    first = b""
    while len(first) < 4 and (piece := next(pieces, b"")):
        first += piece
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if first.startswith(mark)), None)
    # Without a mark, UTF-16 shows in the zero byte beside each letter of the header.
    zeros = [byte == 0 for byte in first[:4]]
    if encoding is None and zeros in ([False, True] * 2, [True, False] * 2):
        encoding = "utf-16-be" if zeros[0] else "utf-16-le"
    if encoding is None:
        yield first.removeprefix(codecs.BOM_UTF8)
        yield from pieces
        return
    decoder = codecs.getincrementaldecoder(encoding)()
    yield decoder.decode(first).encode()
    for piece in pieces:
        yield decoder.decode(piece).encode()
    yield decoder.decode(b"", final=True).encode()


def _with_line_feeds(text: bytes) -> bytes:
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def _refuse_long_lines(text: bytes, name: str, first_line: int) -> None:
    start = 0
    while len(text) - start > LONGEST_LINE:
        end = text.rfind(b"\n", start, start + LONGEST_LINE + 1)
        if end < 0:
            line = first_line + text.count(b"\n", 0, start)
            raise InvalidFileError(f"{name}, line {line}: the line is longer than 1 MB")
        start = end + 1


def _cut_outside_quotes(text: bytes, cut: int) -> int:
    """Move a cut back over a few lines, if it would split a quoted cell that holds a line break."""
    if b'"' not in text:
        return cut
    quotes, end = text.count(b'"', 0, cut), cut
    while quotes % 2 and end > max(0, cut - LONGEST_LINE):
        start = text.rfind(b"\n", 0, end - 1) + 1
        quotes -= text.count(b'"', start, end)
        end = start
    return cut if quotes % 2 else end


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    # Five bytes have no letter in Windows-1252. Latin-1 keeps them distinct.
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error("polars_pmerge.cp1252", _as_windows_1252)


def _as_utf8(text: bytes, note: Callable[[str], None]) -> bytes:
    if not text.isascii():
        try:
            text.decode()
        except UnicodeDecodeError:
            note("text that is not UTF-8 was read as Windows-1252")
            return text.decode(errors="polars_pmerge.cp1252").encode()
    return text
