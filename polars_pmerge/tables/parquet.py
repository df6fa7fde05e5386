"""A Parquet file, read by Polars, which is faster than Arrow and is loaded already.

It is read in slices, each by a query of its own. One streaming query would be simpler, but Polars 1
decodes ahead without limit while the reader is busy: 1.9 GB for 100 million rows.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import polars as pl

from polars_pmerge._lazy import arrow_parquet
from polars_pmerge.numerics import read_ahead
from polars_pmerge.tables.columnar import BATCH_ROWS, FAILURES, WRONG_LENGTH, damaged
from polars_pmerge.tables.table import SAMPLE_ROWS, Numbers, Table, numbered, unique_names

_CELLS_AT_ONCE, _MOST_ROWS_AT_ONCE = 1 << 22, 1 << 20
# For any slice, Polars fetches the whole of each row group that it touches. Only Arrow tells their
# sizes, and it is slow to load, so it is asked only about a file of more rows than this.
_MOST_ROWS_UNASKED = 1 << 24
_LARGEST_ROW_GROUP = 1 << 22


def open_parquet(path: str, name: str, advance: Callable[[int], None] | None) -> Table | None:
    """None for a file that is left to Arrow, such as one with two columns of the same name."""
    try:
        scan = pl.scan_parquet(Path(path).absolute(), glob=False, hive_partitioning=False)
        headings, rows = scan.collect_schema().names(), scan.select(pl.len()).collect().item()
        if not headings or (rows > _MOST_ROWS_UNASKED and _has_large_row_groups(path)):
            return None
        sample = scan.head(SAMPLE_ROWS).collect()
    except FAILURES:
        return None
    sample.columns = names = unique_names(headings)
    size = Path(path).stat().st_size

    def slices(wanted: Sequence[str]) -> Iterator[pl.DataFrame]:
        # By number, since Polars takes some headings for patterns.
        chosen = scan.select(pl.nth([names.index(it) for it in wanted]))
        step = min(max(_CELLS_AT_ONCE // len(wanted), BATCH_ROWS // 4), _MOST_ROWS_AT_ONCE)
        for start in range(0, rows, step):
            try:
                part = chosen.slice(start, step).collect()
            except FAILURES as error:
                raise damaged(name, error) from None
            if len(part) != min(step, rows - start):
                raise damaged(name, WRONG_LENGTH)
            part.columns = [*wanted]
            yield part
            if advance:
                advance(size * (start + len(part)) // rows - size * start // rows)

    def batches(wanted: Sequence[str], _: Mapping[str, Numbers]) -> Iterator[pl.DataFrame]:
        row = 1
        for part in read_ahead(slices(wanted)):
            for batch in part.iter_slices(BATCH_ROWS):
                yield numbered(batch, row)
                row += len(batch)

    return Table(name, headings, sample, batches, unit="row")


def _has_large_row_groups(path: str) -> bool:
    footer = arrow_parquet.read_metadata(path)
    sizes = (footer.row_group(index).num_rows for index in range(footer.num_row_groups))
    return any(size > _LARGEST_ROW_GROUP for size in sizes)
