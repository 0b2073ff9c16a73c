"""Parquet, a batch at a time. A row's number stands in for its line."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pyarrow
from pyarrow import types
from pyarrow.parquet import ParquetFile

from engine.errors import InputError
from feeds.files.opening import File, seekable
from feeds.files.source import Numbered, Reading
from feeds.files.tables.cells import Row
from feeds.files.tables.table import Table, find_layout
from feeds.files.tables.vendors import with_vendors_hints

_BATCH_ROWS = 1 << 16


def read_parquet(file: File, reading: Reading) -> Iterator[Numbered]:
    hints = with_vendors_hints(file, reading)
    with seekable(file) as stream:
        try:
            parquet = ParquetFile(stream)
            layout, *_ = find_layout(file.name, [(0, parquet.schema_arrow.names, None)], hints)
            layout.titles = [title or "-" for title in layout.titles]
            yield from Table(file.name, partial(_rows, parquet), layout, 0, hints).messages(reading)
        except InputError:
            raise
        except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
            raise InputError(f"{file.name}: the Parquet data is damaged ({error})") from None


def _rows(parquet: Any) -> Iterator[tuple[int, Row]]:
    first = 1
    for batch in parquet.iter_batches(_BATCH_ROWS):
        yield from rows_of(batch, first)
        first += len(batch)


def rows_of(batch: Any, first: int) -> Iterator[tuple[int, Row]]:
    return enumerate(zip(*map(_cells, batch.columns), strict=True), first)


def _cells(column: Any) -> Any:
    kind = column.type
    if types.is_timestamp(kind) or types.is_time(kind):
        column = column.cast(pyarrow.string())  # Python's own types would lose the nanoseconds
    elif types.is_float32(kind) or types.is_decimal(kind):
        column = column.cast(pyarrow.string()).cast(pyarrow.float64())  # 30.1, not 30.100000381
    elif types.is_binary(kind):
        column = column.cast(pyarrow.string())
    return column.to_pylist()
