"""Rows into messages: finds the header, passes over what is not data, and names each bad row."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from engine.errors import InputError
from engine.messages.codec import convert_message
from feeds.files.source import Hints, Numbered, Reading
from feeds.files.tables.baskets import BASKET_TYPES, BasketRows
from feeds.files.tables.cells import CellReader, Row, is_spreadsheet_error, text_of
from feeds.files.tables.dates import Dates
from feeds.files.tables.headers import DATE_FIELDS, field_named, is_numeric
from feeds.files.tables.layout import Layout, given_layout, header_layout
from feeds.files.tables.numbers import Numbers
from feeds.files.tables.rows import NoValueError, RowReader

ROWS_ABOVE_HEADER = 50

NumberedRow = tuple[int, Row | InputError]


class NoHeaderError(InputError):
    pass


def find_layout(
    name: str, candidates: Iterable[tuple[int, Row, Any]], hints: Hints
) -> tuple[Layout, int, Any]:
    """The layout, the header's line or 0, and what came with the row that showed it.

    A line may be among the candidates several times, split in different ways.
    """
    complaint = None
    rows = [(line, list(map(text_of, row)), extra) for line, row, extra in candidates]
    for line, titles, extra in rows:
        try:
            if layout := header_layout(titles, hints):
                return layout, line, extra
        except InputError as error:
            complaint = complaint or InputError(f"{name}, line {line}: {error}")
    try:
        layout = given_layout(hints)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if layout is None:
        raise complaint or NoHeaderError(f"{name}: found no header with known column names; give --columns")
    for line, titles, extra in rows:
        if len(titles) >= layout.width:
            is_header = not any(character.isdecimal() for character in "".join(titles))
            return layout, line if is_header else 0, extra
    raise InputError(f"{name}: no row has the {layout.width} cells that --columns names")


@dataclass
class Table:
    name: str
    rows: Callable[[], Iterable[NumberedRow]]
    """Can be called again: a date order or a decimal mark may show only further down."""
    layout: Layout
    header_line: int
    hints: Hints
    usual_decimal: str | None = "."

    @classmethod
    def of_cells(cls, name: str, rows: Callable[[], Iterable[tuple[int, Row]]], hints: Hints) -> "Table":
        candidates = [(line, row, None) for line, row in islice(rows(), ROWS_ABOVE_HEADER)]
        layout, header_line, _ = find_layout(name, candidates, hints)
        return cls(name, rows, layout, header_line, hints)

    def __post_init__(self) -> None:
        hints, columns = self.hints, self.layout.columns
        numeric = [columns[name] for name in columns.keys() - self.layout.idle if is_numeric(name)]
        numeric = sorted([*numeric, *self.layout.rates.values()])
        mark = {"point": ".", "comma": ",", None: None}[hints.decimal]
        numbers = self._numbers = Numbers(mark, self.usual_decimal, partial(self._texts, numeric))
        dated = [columns[name] for name in columns if name in DATE_FIELDS]
        dates = Dates(hints.date_order, hints.zone(), partial(self._texts, dated))
        self._reader = RowReader(self.layout, hints, CellReader(numbers, dates))
        self._titles = [title.casefold() for title in self.layout.titles[: self.layout.width]]

    def has_decimal_points(self) -> bool:
        return self._numbers.takes_points()

    def messages(self, reading: Reading, rows: Iterable[NumberedRow] | None = None) -> Iterator[Numbered]:
        """Of all rows, or of some."""
        if unused := self.layout.unused:
            reading.note(f"{self.name}: columns not used: {', '.join(unused)[:200]}")
        baskets = BasketRows()
        for line, row in self.rows() if rows is None else rows:
            if line == self.header_line or (not isinstance(row, InputError) and self._is_filler(row)):
                continue
            reading.rows += 1
            try:
                if line > self.header_line:
                    yield from self._messages_of(line, row, baskets, reading)
                elif self._is_data(row):
                    raise InputError(f"this row of data stands above the header, on line {self.header_line}")
                else:
                    reading.skipped["above the header"] += 1
            except NoValueError:
                reading.skipped["no value (N/A)"] += 1
            except InputError as error:
                if self._is_another_header(row):  # skipping it would put later cells under wrong names
                    raise InputError(
                        f"{self.name}, line {line}: a second header, with other columns; split the file"
                    ) from None
                reading.bad_line(self.name, line, error)
                if (basket := self._basket_of(row)).get("type") in BASKET_TYPES:
                    baskets.spoil(basket)
        yield from baskets.take(reading)

    def _messages_of(
        self, line: int, row: Row | InputError, baskets: BasketRows, reading: Reading
    ) -> list[Numbered]:
        if isinstance(row, InputError):
            raise row
        width = len(self._titles)
        if len(row) < width or any(map(text_of, row[width:])):
            raise InputError(f"{len(row)} cells under {width} columns")
        messages: list[Numbered] = []
        all_fields = self._reader.fields(row)
        reading.rows += len(all_fields) - 1  # each rate counts as a row
        for fields in all_fields:
            if fields.get("type") in BASKET_TYPES:
                baskets.add(line, fields)
                continue
            message = convert_message(fields)
            if fields["type"] == "clock":  # a recording keeps its order
                messages += baskets.take(reading)
            messages.append((line, message))
        return messages

    def _is_data(self, row: Row | InputError) -> bool:
        try:
            self._messages_of(0, row, BasketRows(), Reading())
        except (InputError, NoValueError):
            return False
        return self.layout.type != "instrument"  # any two words can pass for one

    def _is_another_header(self, row: Row | InputError) -> bool:
        if isinstance(row, InputError):
            return False
        titles = [title for title in map(text_of, row[: 2 * len(self._titles)]) if title]
        return sum(field_named(title) is not None for title in titles) >= max(len(titles) * 0.6, 2)

    def _is_filler(self, row: Row) -> bool:
        """Blank, a comment, or the header again."""
        first = text_of(row[0]) if row else ""
        if not first:
            return not any(map(text_of, row))
        if first.startswith("#") and not any(map(text_of, row[len(self._titles) - 1 :])):
            return not is_spreadsheet_error(first)
        return (
            first.casefold() == self._titles[0]
            and [text_of(cell).casefold() for cell in row[: len(self._titles)]] == self._titles
        )

    def _basket_of(self, row: Row | InputError) -> dict[str, Any]:
        """The fields that say which universe or composition a bad row is of, as far as they can be read."""
        columns, width = self.layout.columns, len(self._titles)
        if isinstance(row, InputError):
            return {"type": self.layout.type}
        if sum(map(bool, map(text_of, row))) < 3 and not any(map(text_of, self._only(row, "symbol"))):
            return {}  # a total or a footnote
        is_aligned = len(row) >= width and not any(map(text_of, row[width:]))
        found: dict[str, Any] = {"type": self.layout.type}
        for name in ("type", "date", "ex_date", "index"):
            if name in columns and (is_aligned or name == "type" or columns[name] < columns.get("symbol", 0)):
                with suppress(InputError):
                    found |= self._reader.values(self._only(row, name))[0]
        return found

    def _only(self, row: Row, name: str) -> Row:
        """The row with every other cell left empty."""
        kept = self.layout.columns.get(name)
        return [row[at] if at == kept and at < len(row) else None for at in range(len(self._titles))]

    def _texts(self, positions: list[int]) -> Iterator[str]:
        for line, row in self.rows():
            if line > self.header_line and not isinstance(row, InputError):
                cells = (row[position] for position in positions if position < len(row))
                yield from (text_of(cell) for cell in cells if isinstance(cell, str))
