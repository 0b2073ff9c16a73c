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
from feeds.files.tables.columns import batch_messages, plain_trade_columns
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
            table = Table(file.name, partial(_rows, parquet), layout, 0, hints)
            columns = plain_trade_columns(table) if reading.in_blocks else None
            yield from (
                _in_bulk(stream, parquet, table, columns, reading) if columns else table.messages(reading)
            )
        except InputError:
            raise
        except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
            raise InputError(f"{file.name}: the Parquet data is damaged ({error})") from None


def _in_bulk(
    stream: Any, parquet: Any, table: Table, columns: dict[str, int], reading: Reading
) -> Iterator[Numbered]:
    names = parquet.schema_arrow.names
    words = [names[columns[name]] for name in ("symbol", "condition", "currency") if name in columns]
    first = 1
    for batch in ParquetFile(stream, metadata=parquet.metadata, read_dictionary=words).iter_batches(
        _BATCH_ROWS
    ):
        arrays = {name: batch.column(position) for name, position in columns.items()}
        messages = batch_messages(table, arrays, first, partial(_rows_at, batch, first), reading)
        yield from messages or table.messages(reading, rows_of(batch, first))
        first += len(batch)


def _rows_at(batch: Any, first: int, positions: list[int]) -> Iterator[tuple[int, Row]]:
    return ((first + positions[number], row) for number, row in rows_of(batch.take(positions), 0))


def _rows(parquet: Any) -> Iterator[tuple[int, Row]]:
    first = 1
    for batch in parquet.iter_batches(_BATCH_ROWS):
        yield from rows_of(batch, first)
        first += len(batch)


def rows_of(batch: Any, first: int) -> Iterator[tuple[int, Row]]:
    return enumerate(zip(*map(_cells, batch.columns), strict=True), first)


def _cells(column: Any) -> Any:
    column = column.dictionary_decode() if types.is_dictionary(column.type) else column
    kind = column.type
    if types.is_timestamp(kind) or types.is_time(kind):
        column = column.cast(pyarrow.string())  # Python's own types would lose the nanoseconds
    elif types.is_float32(kind) or types.is_decimal(kind):
        column = column.cast(pyarrow.string()).cast(pyarrow.float64())  # 30.1, not 30.100000381
    elif types.is_binary(kind):
        column = column.cast(pyarrow.string())
    return column.to_pylist()
