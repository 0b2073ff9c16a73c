"""Results as Parquet, with the columns of the CSV but typed."""

import datetime as dt
from collections.abc import Iterable
from itertools import chain, islice
from typing import Any, BinaryIO

import pyarrow
from pyarrow.parquet import ParquetWriter

from engine.messages.outputs import Result
from publishers.rows import COLUMNS, flat_rows

_ROWS_A_GROUP = 1 << 16
_TYPES: dict[type, Any] = {
    str: pyarrow.string(),
    int: pyarrow.int64(),
    float: pyarrow.float64(),
    bool: pyarrow.bool_(),
    dt.date: pyarrow.date32(),
    dt.datetime: pyarrow.timestamp("us", "UTC"),
}


def write_parquet(results: Iterable[Result], out: BinaryIO) -> None:
    schema = pyarrow.schema([(column, _TYPES[kind]) for column, kind in COLUMNS.items()])
    rows = chain.from_iterable(flat_rows(result, keep=(dt.date, dt.datetime)) for result in results)
    with ParquetWriter(out, schema, compression="zstd") as writer:
        while group := list(islice(rows, _ROWS_A_GROUP)):
            writer.write_table(pyarrow.Table.from_pylist(group, schema))
