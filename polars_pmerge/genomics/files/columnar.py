"""Parquet and Arrow IPC, read a batch at a time."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, BinaryIO

import polars as pl
import pyarrow as pa
import pyarrow.ipc
import pyarrow.parquet

from polars_pmerge._errors import InvalidFileError
from polars_pmerge.genomics.files.table import FAULT, LINE, SAMPLE_ROWS, Table, unique_names

MAGIC = (b"PAR1", b"ARROW1", b"\xff\xff\xff\xff")
_BATCH_ROWS = 250_000


def open_columnar(file: BinaryIO, name: str, advance: Callable[[int], None] | None) -> Table:
    """Open a seekable file that begins with one of `MAGIC`."""
    size = file.seek(0, io.SEEK_END)
    with _damage_named(name):
        schema, first = _schema(file), next(_arrow_batches(file, None, SAMPLE_ROWS), None)
        names = unique_names(schema.names)
        start = schema.empty_table() if first is None else first
        sample = pl.DataFrame(start.rename_columns(names))

    def batches(wanted: Sequence[str]) -> Iterator[pl.DataFrame]:
        row, done = 1, 0
        renamed = names != schema.names
        with _damage_named(name):
            for batch in _arrow_batches(file, None if renamed else wanted, _BATCH_ROWS):
                named = batch.rename_columns(names) if renamed else batch
                yield pl.DataFrame(named.select(wanted)).with_columns(
                    pl.int_range(row, row + len(batch), dtype=pl.Int64).alias(LINE),
                    pl.lit(None, pl.String).alias(FAULT),
                )
                row += len(batch)
                if advance and (position := min(file.tell(), size)) > done:
                    advance(position - done)
                    done = position

    return Table(name, schema.names, sample, batches, unit="row")


def _reader(file: BinaryIO) -> Any:
    file.seek(0)
    head = file.read(6)
    file.seek(0)
    if head.startswith(b"PAR1"):
        return pyarrow.parquet.ParquetFile(file, pre_buffer=False, buffer_size=1 << 20)
    options = pyarrow.ipc.IpcReadOptions(use_threads=False)
    opener = pyarrow.ipc.open_file if head == b"ARROW1" else pyarrow.ipc.open_stream
    return opener(file, options=options)


def _schema(file: BinaryIO) -> Any:
    reader = _reader(file)
    return reader.schema_arrow if isinstance(reader, pyarrow.parquet.ParquetFile) else reader.schema


def _arrow_batches(file: BinaryIO, wanted: Sequence[str] | None, rows: int) -> Iterator[Any]:
    reader = _reader(file)
    if isinstance(reader, pyarrow.parquet.ParquetFile):
        yield from reader.iter_batches(rows, columns=wanted, use_threads=False)
        return
    if isinstance(reader, pyarrow.ipc.RecordBatchFileReader):
        reader = map(reader.get_batch, range(reader.num_record_batches))
    for batch in reader:
        for start in range(0, len(batch), rows):
            yield batch.slice(start, rows)


@contextmanager
def _damage_named(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError) as error:
        raise InvalidFileError(f"{name}: the file is truncated or damaged ({error})") from None
