"""CSV, and its cousins with semicolons, tabs or bars."""

import csv
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice

from engine.errors import InputError
from engine.messages.codec import LONGEST_LINE
from feeds.files.opening import File
from feeds.files.source import Numbered, Reading
from feeds.files.tables.table import ROWS_ABOVE_HEADER, NumberedRow, Table, find_layout
from feeds.files.tables.vendors import with_vendors_hints
from feeds.files.text import text_lines

_DELIMITERS = "\t;|,"


def read_delimited(file: File, reading: Reading) -> Iterator[Numbered]:
    lines = list(islice(text_lines(file, reading), ROWS_ABOVE_HEADER))
    if not "".join(lines).strip():
        return
    hints = with_vendors_hints(file.stem, reading.hints)
    candidates = [
        (number, row, delimiter)
        for number, line in enumerate(lines, 1)
        for delimiter in _DELIMITERS
        for _, row in split_rows([line], delimiter)
        if not isinstance(row, InputError)
    ]
    layout, header_line, delimiter = find_layout(file.name, candidates, hints)
    rows = partial(_rows, file, reading, delimiter)
    # Where semicolons separate, 1.234 is as likely a thousand as it is one.
    table = Table(file.name, rows, layout, header_line, hints, None if delimiter == ";" else ".")
    yield from table.messages(reading)


def _rows(file: File, reading: Reading, delimiter: str) -> Iterator[NumberedRow]:
    return split_rows(text_lines(file, reading), delimiter)


def split_rows(lines: Iterable[str], delimiter: str, first_line: int = 1) -> Iterator[NumberedRow]:
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=False)
    while True:
        line = first_line + rows.line_num
        try:
            row = next(rows)
        except StopIteration:
            return
        except csv.Error as error:
            yield line, InputError(f"{error}; is a quote left open?")
            continue
        if first_line + rows.line_num - line > 1 and any(
            delimiter in cell and "\n" in cell and cell.count(delimiter) >= len(row) for cell in row
        ):
            yield line, InputError("a quote is left open, and swallows the rows after it")
        elif len(row) > 1000 and sum(map(len, row)) + len(row) > LONGEST_LINE:
            yield line, InputError(f"the line is longer than the limit of {LONGEST_LINE:,} bytes")
        else:
            yield line, row
