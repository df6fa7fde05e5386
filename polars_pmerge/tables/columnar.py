"""Arrow IPC, and any Parquet that Polars cannot read in slices, a batch at a time."""

import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, BinaryIO

import polars as pl

from polars_pmerge._errors import InvalidFileError
from polars_pmerge._lazy import arrow_ipc, arrow_parquet, pa
from polars_pmerge.numerics import map_ahead, read_ahead
from polars_pmerge.tables.table import SAMPLE_ROWS, Numbers, Table, numbered, unique_names

# A line of text may begin with PLINK's chromosome PAR1.
MAGIC = re.compile(rb"PAR1(?![\t ,;|:_])|ARROW1|\xff{4}")
BATCH_ROWS = 1 << 18
FAILURES = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError)
"""What reading a damaged file may raise."""
WRONG_LENGTH = "it does not have as many rows as it declares"


def open_columnar(file: BinaryIO, name: str, advance: Callable[[int], None] | None) -> Table:
    """Open a seekable file that begins with `MAGIC`."""
    size = file.seek(0, io.SEEK_END)
    with _damage_named(name):
        schema, first = _schema(file), next(_arrow_batches(file, None, SAMPLE_ROWS), None)
        names = unique_names(schema.names)
        start = schema.empty_table() if first is None else first
        sample = pl.DataFrame(start.rename_columns(names))

    def numbered_batches(wanted: Sequence[str] | None) -> Iterator[tuple[int, Any]]:
        row, done = 1, 0
        with _damage_named(name):
            for batch in _arrow_batches(file, wanted, BATCH_ROWS):
                yield row, batch
                row += len(batch)
                if advance and (position := min(file.tell(), size)) > done:
                    advance(position - done)
                    done = position

    def batches(wanted: Sequence[str], _: Mapping[str, Numbers]) -> Iterator[pl.DataFrame]:
        renamed = names != schema.names

        def converted(part: tuple[int, Any]) -> pl.DataFrame:
            row, batch = part
            named = batch.rename_columns(names) if renamed else batch
            with _damage_named(name):
                return numbered(pl.DataFrame(named.select(wanted)), row)

        return map_ahead(converted, read_ahead(numbered_batches(None if renamed else wanted)), 1)

    return Table(name, schema.names, sample, batches, unit="row")


def _reader(file: BinaryIO) -> Any:
    file.seek(0)
    head = file.read(6)
    file.seek(0)
    if head.startswith(b"PAR1"):
        return arrow_parquet.ParquetFile(file, pre_buffer=False, buffer_size=1 << 20)
    options = arrow_ipc.IpcReadOptions(use_threads=False)
    opener = arrow_ipc.open_file if head == b"ARROW1" else arrow_ipc.open_stream
    return opener(file, options=options)


def _schema(file: BinaryIO) -> Any:
    reader = _reader(file)
    return reader.schema_arrow if isinstance(reader, arrow_parquet.ParquetFile) else reader.schema


def _arrow_batches(file: BinaryIO, wanted: Sequence[str] | None, rows: int) -> Iterator[Any]:
    reader = _reader(file)
    if isinstance(reader, arrow_parquet.ParquetFile):
        left = reader.metadata.num_rows
        for batch in reader.iter_batches(rows, columns=wanted):
            left -= len(batch)
            yield batch
        if left:
            raise ValueError(WRONG_LENGTH)
        return
    if isinstance(reader, arrow_ipc.RecordBatchFileReader):
        reader = map(reader.get_batch, range(reader.num_record_batches))
    for batch in reader:
        for start in range(0, len(batch), rows):
            yield batch.slice(start, rows)


@contextmanager
def _damage_named(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, *FAILURES) as error:
        raise damaged(name, error) from None


def damaged(name: str, cause: object) -> InvalidFileError:
    first_line = str(cause).strip().partition("\n")[0]
    return InvalidFileError(f"{name}: the file is truncated or damaged ({first_line})")
