"""CSV, and its cousins with semicolons, tabs or bars."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

from engine.errors import InputError
from feeds.files.opening import File
from feeds.files.source import Numbered, Reading
from feeds.files.tables.delimited_rows import split_rows
from feeds.files.tables.table import ROWS_ABOVE_HEADER, NumberedRow, Table, find_layout
from feeds.files.tables.vendors import with_vendors_hints
from feeds.files.text import text_lines

_DELIMITERS = "\t;|,"
_LOCAL_DATE = re.compile(r"\b[0-9]{1,2}[./][0-9]{1,2}[./][0-9]{2}")
_LONG_ENOUGH_FOR_BULK = 1 << 15


def read_delimited(file: File, reading: Reading) -> Iterator[Numbered]:
    lines = list(islice(text_lines(file, reading), ROWS_ABOVE_HEADER))
    if not "".join(lines).strip():
        return
    hints = with_vendors_hints(file, reading)
    candidates = [
        (number, row, delimiter)
        for delimiter in _DELIMITERS
        for number, row in split_rows(lines, delimiter)
        if not isinstance(row, InputError)
    ]
    candidates.sort(key=lambda candidate: candidate[0])
    layout, header_line, delimiter = find_layout(file.name, candidates, hints)
    rows = partial(_rows, file, reading, delimiter)
    # In a file saved with a country's own conventions, 1.234 is as likely a thousand as it is one.
    is_local = delimiter == ";" or (delimiter != "," and any(map(_LOCAL_DATE.search, lines)))
    table = Table(file.name, rows, layout, header_line, hints, None if is_local else ".")
    if reading.in_blocks and layout.type == "trade" and len(file.head()) >= _LONG_ENOUGH_FOR_BULK:
        from feeds.files.tables.bulk_csv import read_in_bulk  # Arrow is slow to import

        yield from read_in_bulk(file, table, delimiter, reading)
    else:
        yield from table.messages(reading)


def _rows(file: File, reading: Reading, delimiter: str) -> Iterator[NumberedRow]:
    return split_rows(text_lines(file, reading), delimiter)
