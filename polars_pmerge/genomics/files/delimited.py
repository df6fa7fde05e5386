"""Open a text table."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence

import polars as pl

from polars_pmerge._errors import InvalidFileError
from polars_pmerge.genomics.files.cells import Layout, has_hash_lines, read_block
from polars_pmerge.genomics.files.header import LINES_SEARCHED, Header, IsKey, find_header
from polars_pmerge.genomics.files.streams import LONGEST_LINE, Block
from polars_pmerge.genomics.files.table import FAULT, LINE, SAMPLE_ROWS, Table, unique_names

_JSON = re.compile(rb'\s*(\[\s*)?\{\s*"')


def open_delimited(
    blocks: Iterator[Block], name: str, is_key: IsKey, note: Callable[[str], None]
) -> Table:
    """Open a text table whose header is known by a heading that satisfies `is_key`."""
    first, data = block = _first_block(blocks, name)
    header = _checked_header(block, name, is_key)
    number = header.line.number
    if header.titles:
        note(f"the header is on line {number}; the text above it was passed over")
    if len(header.headings) > len(header.line.cells):
        note("the header is one name short, so the first column was read as R's row names")
    layout = Layout(header.separator, tuple(unique_names(header.headings)), header.line.text)
    body = data.split(b"\n", number + 1 - first)[-1]
    start = b"".join(body[: 2 * LONGEST_LINE].splitlines(keepends=True)[:SAMPLE_ROWS])
    sample = read_block((number + 1, start[: start.rfind(b"\n") + 1]), layout, layout.names)
    rule = "are comments" + (", unless they are full rows" if layout.hash_can_be_text else "")

    def batches(wanted: Sequence[str]) -> Iterator[pl.DataFrame]:
        for part in itertools.chain([(number + 1, body)], blocks):
            if has_hash_lines(part[1]):
                note(f"below the header, the lines that start with # {rule}")
            yield read_block(part, layout, wanted)

    sample = sample.filter(pl.col(FAULT).is_null()).drop(LINE, FAULT)
    return Table(name, header.headings, sample, batches, separator=header.separator)


def _first_block(blocks: Iterator[Block], name: str) -> Block:
    """Pass over blocks that hold only `##` lines, as the header of a VCF can."""
    for first, data in blocks:
        if re.search(rb"(?m)^(?!##).*\S", data):
            # The header may be the block's last line, and the rows are needed to judge it.
            few_rows = data.count(b"\n") - data.count(b"\n##") < LINES_SEARCHED
            return first, data + (next(blocks, (0, b""))[1] if few_rows else b"")
    raise InvalidFileError(f"{name}: the file is empty")


def _checked_header(block: Block, name: str, is_key: IsKey) -> Header:
    header = find_header(block, is_key)
    if header is None:
        raise InvalidFileError(f"{name}: the file has no header and no rows")
    if _JSON.match(block[1]) or (header.key(is_key) is None and b"\0" in block[1]):
        raise InvalidFileError(f"{name}: this is not a text table, Parquet, Arrow or .xlsx")
    if row := header.row_above(is_key):
        raise InvalidFileError(
            f"{name}, line {row.number}: this looks like a row of data, but the header is below "
            f"it, on line {header.line.number}; if it is a remark, start it with #"
        )
    return header
