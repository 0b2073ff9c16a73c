"""One row as the fields of a message. A flag stands in for a missing column, never for an empty cell."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from engine.errors import InputError
from feeds.files.source import Hints
from feeds.files.tables.cells import Cell, CellReader, Row, is_not_available, text_of
from feeds.files.tables.layout import PRICE_COLUMNS, Layout

Fields = dict[str, Any]

_REPEATING_FIELDS = {"type", "date", "symbol", "pair", "source", "currency", "condition"}
_MOST_SEEN = 8192
_TIME_FIELDS = ("ts", "time", "ms")
_DAILY_PRICES = ("settlement", "closing_price", "fixing")
_PAIR_DRESSING = re.compile(r"[/ ._-]|=X?$")
_CURRENCY_SIGNS = {"€": "EUR", "£": "GBP"}


class NoValueError(Exception):
    """A row says that its price is not available."""


class RowReader:
    def __init__(self, layout: Layout, hints: Hints, cells: CellReader) -> None:
        self._layout = layout
        self._columns = columns = layout.columns
        self._cells = cells
        self._readers: list[tuple[str, int, Callable[[Cell], Any], dict[str, Any]]] = [
            (name, position, cells.of_field(name, name in layout.in_percent), {})
            for name, position in columns.items()
            if name not in _TIME_FIELDS and name not in layout.idle
        ]
        given = {
            "type": layout.type,
            "symbol": None if "pair" in columns else hints.symbol,
            "date": None if "ex_date" in columns else hints.date,
            "source": hints.source,
        }
        self._given: Fields = {name: value for name, value in given.items() if value and name not in columns}

    def fields(self, row: Row) -> list[Fields]:
        """One message's, or in a table of rates one for each pair."""
        values, unavailable = self.values(row)
        if not self._layout.rates:
            return [self._shaped(values, unavailable, row)]
        rates = [
            values | {"pair": pair, "rate": self._read(row, position, self._cells.number)}
            for pair, position in self._layout.rates.items()
            if _has_value(row[position])
        ]
        if not rates:
            raise NoValueError
        return rates

    def values(self, row: Row) -> tuple[Fields, set[str]]:
        """What the cells hold, times apart, and the fields that say N/A."""
        values, unavailable = dict(self._given), set()
        for name, position, read, seen in self._readers:
            cell = row[position]
            if type(cell) is str and cell in seen:
                values[name] = seen[cell]
                continue
            text = text_of(cell)
            if is_not_available(text) and not (
                name in ("symbol", "new_symbol", "successor") and text.isalpha()
            ):
                unavailable.add(name)
            elif text:
                values[name] = self._read(row, position, read)
                if name in _REPEATING_FIELDS and type(cell) is str:
                    if len(seen) == _MOST_SEEN:
                        seen.clear()
                    seen[cell] = values[name]
        if "date" not in self._columns and "ex_date" in values:
            values["date"] = values["ex_date"]
        elif "ex_date" not in self._columns and "date" in values:
            values["ex_date"] = values["date"]
        return values, unavailable

    def _shaped(self, values: Fields, unavailable: set[str], row: Row) -> Fields:
        kind = values.get("type")
        if kind == "special_dividend":
            values |= {"type": "dividend", "special": True}
        if kind in PRICE_COLUMNS:
            self._add_price(values, unavailable, kind)
        if kind in ("fx", "fixing"):
            values["pair"] = _PAIR_DRESSING.sub("", values.get("pair") or values.get("symbol", "")).upper()
        elif kind != "settlement":
            self._add_currency(values, row)
        if "size" not in self._columns and "volume" in values:
            values["size"] = values["volume"]
        if values.get("suspicious"):
            values["condition"] = "suspicious"
        self._add_time(values, row, kind)
        return values

    def _add_price(self, values: Fields, unavailable: set[str], kind: str) -> None:
        """A last trade never stands in for a missing settlement, unless the rows are of several types."""
        present = [name for name in PRICE_COLUMNS[kind] if name in self._columns]
        usable = present[:1] if self._layout.type else present
        quotes = ("bid", "ask") if kind == "fx" else ()
        if found := [values[name] for name in usable if name in values]:
            values["rate" if kind in ("fx", "fixing") else "price"] = found[0]
        elif quotes and values.keys() >= set(quotes):
            return
        elif unavailable.intersection((*usable, *quotes)):
            raise NoValueError
        elif usable:
            raise InputError(f"`{self._layout.titles[self._columns[usable[0]]]}` is empty")

    def _add_currency(self, values: Fields, row: Row) -> None:
        """A sign counts: £1.20 is not 1.20 pence."""
        for name in ("amount", "close", "price"):
            if (
                name in values
                and name in self._columns
                and not (text := str(row[self._columns[name]])).isascii()
            ):
                for sign, currency in _CURRENCY_SIGNS.items():
                    if sign in text and values.setdefault("currency", currency) != currency:
                        raise InputError(f"{text!r:.40} is not in the row's currency, {values['currency']}")

    def _add_time(self, values: Fields, row: Row, kind: str | None) -> None:
        columns, cells, day = self._columns, self._cells, values.get("date")
        timed = [columns[name] for name in ("ts", "time") if name in columns]
        if not timed and "ms" in columns:
            values["ts"] = self._read(row, columns["ms"], partial(cells.since_midnight, day))
            return
        if not timed and "date" in columns and kind in ("trade", "fx", "cancel", "clock"):
            timed = [columns["date"]]
        position = next((position for position in timed if _has_value(row[position])), None)
        if position is None:
            return
        if kind in _DAILY_PRICES and day is None and "date" not in columns:
            values["date"] = self._read(row, position, cells.day)
            return
        values["ts"] = self._read(row, position, partial(cells.instant, day))
        if "ms" in columns:
            values["ts"] += self._read(row, columns["ms"], partial(self._within_second, values["ts"]))

    def _within_second(self, instant: int, cell: Cell) -> int:
        milliseconds = self._cells.number(cell)
        if instant % 1_000_000_000 or not 0 <= milliseconds < 1000:
            raise InputError("does not add milliseconds to a time in whole seconds")
        return round(milliseconds * 1_000_000)

    def _read(self, row: Row, position: int, read: Callable[[Cell], Any]) -> Any:
        try:
            return read(row[position])
        except InputError as error:
            title, text = self._layout.titles[position], text_of(row[position])
            raise InputError(f"`{title}` is {text!r:.40}, which {error}") from None


def _has_value(cell: Cell) -> bool:
    return bool(text := text_of(cell)) and not is_not_available(text)
