"""Find the header and the separator of a text table."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from polars_pmerge._errors import InvalidFileError
from polars_pmerge.genomics.files.cells import SPACES, Layout, lines_of, read_block, split
from polars_pmerge.genomics.files.streams import Block
from polars_pmerge.genomics.files.table import FAULT, LINE, SAMPLE_ROWS, Table, unique_names

_SEPARATORS = ("\t", ",", ";", "|", SPACES)
_LINES_SEARCHED = 300
_ROWS_COMPARED = 30
_NUMBER = re.compile(r"[<>]?\s*[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_VALUE = re.compile(rf"{_NUMBER.pattern}|NA|nan|\.")


@dataclass(frozen=True)
class _Line:
    """One line, split by one separator."""

    number: int
    text: str
    separator: str
    cells: list[str]

    @property
    def is_comment(self) -> bool:
        return self.text.startswith("#")


def open_delimited(
    blocks: Iterator[Block], name: str, is_key: Callable[[str], bool], note: Callable[[str], None]
) -> Table:
    """Open a text table whose header is known by a heading that satisfies `is_key`."""
    block = _first_block(blocks, name)
    top = (
        lines_of(block)
        .filter(pl.col("text").str.contains(r'[^\s",;|]'), ~pl.col("text").str.starts_with("##"))
        .head(_LINES_SEARCHED)
    )
    if top.is_empty():
        raise InvalidFileError(f"{name}: the file has no header and no rows")
    readings = [_read_with(top, separator) for separator in _SEPARATORS]
    found = _find_header(readings, is_key)
    if found is None and b"\0" in block[1]:
        raise InvalidFileError(f"{name}: this is not a text table, Parquet, Arrow or .xlsx")
    lines, index = found or _likeliest_header(readings)
    header = lines[index]
    _check_lines_above(lines[:index], header, name, is_key, note)

    rows = _rows_below(lines, index)
    headings = _headings(header, rows)
    if len(headings) > len(header.cells):
        note("the header is one name short, so the first column was read as R's row names")
    layout = Layout(header.separator, tuple(unique_names(headings)), header.text)
    body = (header.number + 1, block[1].split(b"\n", header.number + 1 - block[0])[-1])
    start = b"".join(body[1][:2_000_000].splitlines(keepends=True)[:SAMPLE_ROWS])
    sample = read_block((body[0], start[: start.rfind(b"\n") + 1]), layout, layout.names)

    def batches(wanted: Sequence[str]) -> Iterator[pl.DataFrame]:
        for part in itertools.chain([body], blocks):
            if part[1].startswith(b"#") or (b"#" in part[1] and b"\n#" in part[1]):
                note("below the header, a line that starts with # counts only if it is a full row")
            yield read_block(part, layout, wanted)

    sample = sample.filter(pl.col(FAULT).is_null()).drop(LINE, FAULT)
    return Table(name, headings, sample, batches, separator=header.separator)


def _first_block(blocks: Iterator[Block], name: str) -> Block:
    """Pass over blocks that hold only `##` lines, as the header of a VCF can."""
    for first, data in blocks:
        if re.search(rb"(?m)^(?!##).*\S", data):
            # The header may be the block's last line, and the rows are needed to judge it.
            few_rows = data.count(b"\n") - data.count(b"\n##") < _LINES_SEARCHED
            return first, data + (next(blocks, (0, b""))[1] if few_rows else b"")
    raise InvalidFileError(f"{name}: the file is empty")


def _read_with(top: pl.DataFrame, separator: str) -> list[_Line]:
    cells = split(pl.col("text"), separator).list.eval(pl.element().str.strip_chars())
    return [
        _Line(number, text, separator, row)
        for number, text, row in top.select(LINE, "text", cells.alias("cells")).iter_rows()
    ]


def _rows_below(lines: list[_Line], index: int) -> list[_Line]:
    rows = (
        line
        for line in itertools.islice(lines, index + 1, None)
        if not line.is_comment and line.text != lines[index].text
    )
    return list(itertools.islice(rows, _ROWS_COMPARED))


def _headings(header: _Line, rows: list[_Line]) -> list[str]:
    cells = header.cells
    widths = [len(row.cells) for row in rows]
    if cells[0] == "#" and widths.count(len(cells) - 1) > len(rows) / 2:
        return cells[1:]
    if len(cells) > 1 and not cells[-1]:
        last = max(index for index, cell in enumerate(cells) if cell or not index)
        if not any(any(row.cells[last + 1 :]) for row in rows):
            return cells[: last + 1]
    # R's write.table gives the row names no heading. With commas, though, one field too many
    # is more often a decimal comma, unless the header is quoted as R quotes it.
    longer = [row.cells for row in rows if len(row.cells) == len(cells) + 1]
    if (
        len(longer) > 0.9 * len(rows)
        and any(row[-1] for row in longer)
        and len({row[0] for row in longer}) == len(longer)
        and (header.separator != "," or header.text.startswith('"'))
    ):
        return ["", *cells]
    return cells


def _fit(lines: list[_Line], index: int) -> float:
    """The share of the rows below a line that have a field for each of its headings."""
    rows = _rows_below(lines, index)
    width = len(_headings(lines[index], rows))
    fits = [len(row.cells) >= width and not any(row.cells[width:]) for row in rows]
    return sum(fits) / len(fits) if fits else 1.0


def _find_header(
    readings: list[list[_Line]], is_key: Callable[[str], bool]
) -> tuple[list[_Line], int] | None:
    """Take the first line that has a key heading and fits the rows below it."""
    named = (
        (index, choices)
        for index in range(len(readings[0]))
        if (choices := [lines for lines in readings if _may_be_header(lines, index, is_key)])
    )
    candidates = {
        index: max(choices, key=lambda lines: (_fit(lines, index), len(lines[index].cells) > 1))
        for index, choices in itertools.islice(named, _ROWS_COMPARED)
    }
    fitting = [(lines, index) for index, lines in candidates.items() if _fit(lines, index) > 0.5]
    for place, (lines, index) in enumerate(fitting):
        later = fitting[place + 1 :]
        if not any(_is_remark(lines, index, other[at], is_key) for other, at in later):
            return lines, index
    if not candidates:
        return None
    index = max(
        candidates, key=lambda at: (not readings[0][at].is_comment, _fit(candidates[at], at))
    )
    return candidates[index], index


def _may_be_header(lines: list[_Line], index: int, is_key: Callable[[str], bool]) -> bool:
    # A row of data can hold a cell such as "P" too, but then beside numbers.
    cells = lines[index].cells
    if not any(map(is_key, cells)):
        return False
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    return index == 0 or (all(map(str.isdigit, numbers)) and len(numbers) < len(cells) / 2)


def _is_remark(lines: list[_Line], index: int, later: _Line, is_key: Callable[[str], bool]) -> bool:
    """Tell a title or a comment that mentions "p": the real header follows before any value."""
    line = lines[index]
    if later.text == line.text or any(map(_VALUE.fullmatch, later.cells)):
        return False
    if later.text.startswith("# ") and not line.is_comment:
        return False
    key = next(place for place, cell in enumerate(line.cells) if is_key(cell))
    return not any(
        row.number < later.number and _VALUE.fullmatch("".join(row.cells[key : key + 1]))
        for row in _rows_below(lines, index)
    )


def _likeliest_header(readings: list[list[_Line]]) -> tuple[list[_Line], int]:
    """With no key heading anywhere, find the columns that an error message should list."""
    for index in range(min(len(readings[0]), _ROWS_COMPARED)):
        for lines in readings:
            if sum(map(bool, lines[index].cells)) > 1 and _fit(lines, index) > 0.5:
                return lines, index
    return readings[0], 0


def _check_lines_above(
    above: list[_Line],
    header: _Line,
    name: str,
    is_key: Callable[[str], bool],
    note: Callable[[str], None],
) -> None:
    """Refuse to drop rows of data, which lie above the header after `sort`, for one."""
    titles = [line for line in above if not line.is_comment]
    key = next((index for index, cell in enumerate(header.cells) if is_key(cell)), None)
    width = len(header.cells)
    for line in titles:
        full = len(line.cells) == width and sum(map(bool, line.cells)) > width / 2
        if key is None or not full or not _NUMBER.fullmatch(line.cells[key]):
            continue
        # Above a narrow table, a line such as "Samples,500" is a remark.
        if width > 2 or not line.cells[key].isdigit():
            raise InvalidFileError(
                f"{name}, line {line.number}: this looks like a row of data, but the header is "
                f"below it, on line {header.number}; if it is a remark, start it with #"
            )
    if titles:
        note(f"the header is on line {header.number}; the text above it was passed over")
