"""CSV, and its cousins with semicolons, tabs or bars."""

import csv
import re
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
_LOCAL_DATE = re.compile(r"\b[0-9]{1,2}[./][0-9]{1,2}[./][0-9]{2}")
_TOO_LONG = "\0the line was too long"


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
    yield from table.messages(reading)


def _rows(file: File, reading: Reading, delimiter: str) -> Iterator[NumberedRow]:
    return split_rows(text_lines(file, reading), delimiter)


def split_rows(lines: Iterable[str], delimiter: str, first_line: int = 1) -> Iterator[NumberedRow]:
    short = (line if len(line) <= LONGEST_LINE else _TOO_LONG for line in lines)
    rows = csv.reader(short, delimiter=delimiter, skipinitialspace=True, strict=False)
    while True:
        line = first_line + rows.line_num
        try:
            row = next(rows)
        except StopIteration:
            return
        except csv.Error as error:
            yield line, InputError(f"{error}; is a quote left open?")
            continue
        if first_line + rows.line_num - line > 1 and _holds_a_row(row, delimiter):
            yield line, InputError("a quote is left open, and swallows the rows after it")
        elif row and row[-1] == _TOO_LONG:
            yield line, InputError(f"the line is longer than the limit of {LONGEST_LINE:,} bytes")
        else:
            yield line, row


def _holds_a_row(row: list[str], delimiter: str) -> bool:
    broken = (cell for cell in row if "\n" in cell or "\r" in cell)
    return any(cell.count(delimiter) >= len(row) - 1 for cell in broken)
