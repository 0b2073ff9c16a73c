"""A long CSV of plain trades, parsed by Arrow a chunk at a time."""

import re
from collections.abc import Iterator
from itertools import dropwhile
from typing import Any

import pyarrow
from pyarrow import csv

from feeds.files.ahead import ahead
from feeds.files.opening import File
from feeds.files.source import Numbered, Reading
from feeds.files.tables.columns import batch_messages, plain_trade_columns
from feeds.files.tables.delimited_rows import split_rows
from feeds.files.tables.table import NumberedRow, Table
from feeds.files.text import Chunk, plain_chunks

_CHUNK_BYTES = 1 << 20
_COMMENT = re.compile(rb"^[^\w\n]*#", re.MULTILINE)
_WORDS = pyarrow.dictionary(pyarrow.int32(), pyarrow.string())
_TYPES = dict.fromkeys(("price", "size", "volume"), pyarrow.float64()) | dict.fromkeys(
    ("ts", "id"), pyarrow.string()
)


def read_in_bulk(file: File, table: Table, delimiter: str, reading: Reading) -> Iterator[Numbered]:
    columns, done = plain_trade_columns(table), 0
    if columns and table.has_decimal_points():
        chunks = (whole.split_after(table.header_line) for whole in plain_chunks(file, reading, _CHUNK_BYTES))
        for (head, chunk), arrays in ahead(
            chunks, lambda pair: _parsed(pair[1], table.layout.width, columns, delimiter)
        ):
            if head.data.count(b'"') % 2:
                break
            yield from table.messages(reading, split_rows(head.lines(), delimiter, head.first_line))
            done = max(done, chunk.first_line - 1)
            messages = arrays and _messages(chunk, arrays, table, delimiter, reading)
            if not messages and b'"' in chunk.data:
                break  # a quoted cell may run on into the next chunk
            yield from messages or table.messages(
                reading, split_rows(chunk.lines(), delimiter, chunk.first_line)
            )
            done = chunk.first_line + chunk.length - 1
            if chunk.is_last:
                return
    yield from table.messages(reading, dropwhile(lambda row: row[0] <= done, table.rows()))


def _messages(
    chunk: Chunk, arrays: dict[str, Any], table: Table, delimiter: str, reading: Reading
) -> list[Numbered] | None:
    def rows_at(positions: list[int]) -> Iterator[NumberedRow]:
        lines = chunk.lines()
        for position in positions:
            yield from split_rows([lines[position]], delimiter, chunk.first_line + position)

    return batch_messages(table, arrays, chunk.first_line, rows_at, reading)


def _parsed(chunk: Chunk, width: int, columns: dict[str, int], delimiter: str) -> dict[str, Any] | None:
    if not chunk.length or (b'"' in chunk.data and chunk.data.count(b'"') % 2):
        return None
    if b"#" in chunk.data and _COMMENT.search(chunk.data):
        return None
    names = {position: name for name, position in columns.items()}
    try:
        parsed = csv.read_csv(
            pyarrow.py_buffer(chunk.data),
            csv.ReadOptions(
                column_names=[names.get(position, str(position)) for position in range(width)],
                use_threads=False,
                block_size=len(chunk.data) + 1,
            ),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(
                column_types={name: _TYPES.get(name, _WORDS) for name in columns},
                include_columns=list(columns),
                null_values=[""],
            ),
        )
    except pyarrow.ArrowException:
        return None
    return (
        {name: parsed[name].chunk(0) for name in columns}
        if len(parsed) == chunk.length == len(parsed[0].chunk(0))
        else None
    )
