"""Open a path or standard input as a table. The content decides how, never the extension."""

import io
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from polars_pmerge._errors import InvalidFileError
from polars_pmerge.genomics.files import columnar, excel
from polars_pmerge.genomics.files.delimited import open_delimited
from polars_pmerge.genomics.files.streams import Source, text_blocks
from polars_pmerge.genomics.files.table import Table
from polars_pmerge.genomics.files.vcf import is_vcf, with_study_fields

STANDARD_INPUT = "-"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def display_name(path: str) -> str:
    return "standard input" if path == STANDARD_INPUT else path


@contextmanager
def open_table(
    path: str,
    is_key: Callable[[str], bool],
    note: Callable[[str], None],
    *,
    name: str | None = None,
    sheet: str | None = None,
    advance: Callable[[int], None] | None = None,
) -> Iterator[Table]:
    """Open a table once, so that pipes work.

    `is_key` recognises a heading that marks the header, `note` hears of every choice that was
    made, and `advance` of the bytes read.
    """
    name = name or display_name(path)
    with ExitStack() as stack:
        file = sys.stdin.buffer if path == STANDARD_INPUT else Path(path).open("rb")  # noqa: SIM115
        if path != STANDARD_INPUT:
            stack.enter_context(file)
        source = Source(file, advance)
        if source.head.startswith(columnar.MAGIC):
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
            text = excel.sheet_as_text(source.read(), name, sheet, is_key, note)
            source = Source(io.BytesIO(text))

        # A VCF's header names no p-value.
        def marks_header(heading: str) -> bool:
            return heading.upper() == "FORMAT" or is_key(heading)

        table = open_delimited(text_blocks(source, name, note), name, marks_header, note)
        if is_workbook:
            table.unit = "row"
        yield with_study_fields(table) if is_vcf(table) else table
