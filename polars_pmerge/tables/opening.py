"""Open a path or standard input as a table. The content decides how, never the extension."""

import io
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import BinaryIO, cast

from polars_pmerge._errors import InvalidFileError
from polars_pmerge._notes import Notes
from polars_pmerge.numerics import read_ahead
from polars_pmerge.tables import columnar, excel
from polars_pmerge.tables.compression import Source
from polars_pmerge.tables.delimited import open_delimited
from polars_pmerge.tables.parquet import open_parquet
from polars_pmerge.tables.paths import STANDARD_INPUT
from polars_pmerge.tables.replay import Replay, open_bytes
from polars_pmerge.tables.streams import text_blocks
from polars_pmerge.tables.table import Table

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_text(source: Source) -> bool:
    """Tell text, compressed or not, from Parquet, Arrow and Excel."""
    head = source.head
    return not (columnar.MAGIC.match(head) or head.startswith((excel.MAGIC, _OLD_EXCEL)))


@contextmanager
def open_table(
    path: str | Replay,
    keys: Sequence[Callable[[str], bool]],
    notes: Notes,
    *,
    name: str,
    sheets: excel.Sheets,
    advance: Callable[[int], None] | None = None,
) -> Iterator[Table]:
    """Open a table once, so that pipes work.

    Each of `keys` recognises a heading that marks the header, and they are tried in turn. With
    none, the file has no header. `notes` hear of every choice that was made, and `advance` of the
    bytes read.
    """
    with ExitStack() as stack:
        file = stack.enter_context(open_bytes(path) if isinstance(path, str) else path.opened())
        source = Source(file, advance)
        if columnar.MAGIC.match(source.head):
            has_path = file.seekable() and path != STANDARD_INPUT
            is_parquet = source.head.startswith(b"PAR1")
            if has_path and is_parquet and (table := open_parquet(str(path), name, advance)):
                yield table
                return
            if not file.seekable():
                file = cast(BinaryIO, stack.enter_context(tempfile.TemporaryFile()))
                shutil.copyfileobj(source, file)
                advance = None
            yield columnar.open_columnar(file, name, advance)
            return
        if source.head.startswith(_OLD_EXCEL):
            raise InvalidFileError(f"{name}: save this .xls or encrypted workbook as .xlsx or CSV")
        is_workbook = source.head.startswith(excel.MAGIC)
        if is_workbook:
            text = excel.sheet_as_text(source.read(), name, sheets, keys, notes)
            source = Source(io.BytesIO(text))
        blocks = text_blocks(source, name, notes)
        if file.seekable():
            blocks = stack.enter_context(closing(read_ahead(blocks)))
        table = open_delimited(blocks, name, keys, notes)
        if is_workbook:
            table.unit = "row"
        yield table
