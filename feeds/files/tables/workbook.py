"""Excel workbooks: every visible sheet that has a known header."""

import re
import warnings
from collections.abc import Iterator
from contextlib import closing
from typing import IO, Any

from openpyxl import load_workbook
from openpyxl.cell.read_only import EMPTY_CELL

from engine.errors import InputError
from feeds.files.opening import File, seekable
from feeds.files.source import Numbered, Reading
from feeds.files.tables.cells import Percentage, Row, hundredth
from feeds.files.tables.table import NoHeaderError, Table
from feeds.files.tables.vendors import with_vendors_hints

_WIDEST = 1000
_LITERAL = re.compile(r'"[^"]*"|\\.')
_UNCALCULATED = object()

_Sheet = list[tuple[int, Row]]


def read_workbook(file: File, reading: Reading) -> Iterator[Numbered]:
    hints = with_vendors_hints(file, reading)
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
                    elif rows := _rows(sheet):
                        sheets[sheet.title] = _with_formulas(rows, stream, sheet.title)
        except InputError:
            raise
        except Exception as error:  # the library passes on whatever its parsers raise
            raise InputError(f"{file.name}: the workbook is damaged ({error})") from None
    return sheets


def _rows(sheet: Any) -> list[tuple[int, list[Any]]]:
    sheet.reset_dimensions()  # some programs write wrong ones, which would hide rows
    rows = [(line, list(map(_value, row[:_WIDEST]))) for line, row in enumerate(sheet.iter_rows(), 1) if row]
    width = max((len(row) for _, row in rows), default=0)
    return [(line, row + [None] * (width - len(row))) for line, row in rows]


def _with_formulas(rows: list[tuple[int, list[Any]]], stream: IO[bytes], title: str) -> _Sheet:
    """A formula saved without its result would pass for an empty cell. Its own text is refused instead."""
    if any(_UNCALCULATED in row for _, row in rows):
        with closing(load_workbook(stream, read_only=True)) as book:
            for (_, row), (_, formulas) in zip(rows, _rows(book[title]), strict=True):
                for position, formula in enumerate(formulas):
                    if row[position] is _UNCALCULATED:
                        row[position] = None if formula is _UNCALCULATED else formula
    return list(rows)


def _value(cell: Any) -> Any:
    """A number shown as a percentage is a fraction already, unless the sign is mere decoration."""
    if cell.value is None and cell is not EMPTY_CELL and cell.data_type == "n":
        return _UNCALCULATED
    if isinstance(cell.value, int | float) and "%" in cell.number_format:
        is_scaled = "%" in _LITERAL.sub("", cell.number_format)
        return Percentage(cell.value if is_scaled else hundredth(cell.value))
    return cell.value
