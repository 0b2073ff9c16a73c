"""Excel workbooks: every visible sheet that has a known header."""

import warnings
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from openpyxl import load_workbook

from engine.errors import InputError
from feeds.files.opening import File, seekable
from feeds.files.source import Numbered, Reading
from feeds.files.tables.cells import Percentage, Row
from feeds.files.tables.table import NoHeaderError, Table
from feeds.files.tables.vendors import with_vendors_hints

_WIDEST = 1000

_Sheet = list[tuple[int, Row]]


def read_workbook(file: File, reading: Reading) -> Iterator[Numbered]:
    hints = with_vendors_hints(file.stem, reading.hints)
    tables, passed_over = [], []
    for title, rows in _sheets(file, reading).items():
        try:
            tables.append(Table.of_cells(f"{file.name}, sheet {title}", rows.copy, hints))
        except NoHeaderError as error:
            passed_over.append(error)
    if passed_over and not tables:
        raise passed_over[0]
    for complaint in passed_over:
        reading.note(f"left out {complaint}")
    for table in tables:
        yield from table.messages(reading)


def _sheets(file: File, reading: Reading) -> dict[str, _Sheet]:
    sheets: dict[str, _Sheet] = {}
    with seekable(file) as stream, warnings.catch_warnings(action="ignore"):
        try:
            with closing(load_workbook(stream, read_only=True, data_only=True)) as book:
                for sheet in book.worksheets:
                    if sheet.sheet_state != "visible":
                        reading.note(f"left out {file.name}, sheet {sheet.title}: it is hidden")
                        continue
                    sheet.reset_dimensions()  # some programs write wrong ones, which would hide rows
                    rows = [
                        (line, [_value(cell) for cell in row[:_WIDEST]])
                        for line, row in enumerate(sheet.iter_rows(), 1)
                        if row
                    ]
                    width = max((len(row) for _, row in rows), default=0)
                    if rows:
                        sheets[sheet.title] = [
                            (line, row + [None] * (width - len(row))) for line, row in rows
                        ]
        except InputError:
            raise
        except Exception as error:  # the library passes on whatever its parsers raise
            raise InputError(f"{file.name}: the workbook is damaged ({error})") from None
    return sheets


def _value(cell: Any) -> Any:
    """A number shown as a percentage is a fraction already, whatever its column is called."""
    if isinstance(cell.value, int | float) and "%" in cell.number_format:
        return Percentage(cell.value)
    return cell.value
