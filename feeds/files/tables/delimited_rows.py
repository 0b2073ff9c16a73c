"""Lines of delimited text as rows of cells."""

import csv
from collections.abc import Iterable, Iterator

from engine.errors import InputError
from engine.messages.codec import LONGEST_LINE
from feeds.files.tables.table import NumberedRow

_TOO_LONG = "\0the line was too long"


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
