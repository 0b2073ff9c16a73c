"""One row's cells as the fields of a message."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from engine.errors import InputError
from engine.instants import parse_instant
from feeds.files.source import Hints
from feeds.files.tables.dates import Dates
from feeds.files.tables.layout import Layout
from feeds.files.tables.numbers import Numbers

Cell = str | float | int | bool | date | time | list[Any] | None
"""Text, or the typed value that a spreadsheet or Parquet has."""

Row = Sequence[Cell]
Fields = dict[str, Any]

NUMBER_FIELDS = frozenset(
    [
        "price",
        "settlement",
        "close",
        "size",
        "volume",
        "rate",
        "fixing",
        "bid",
        "ask",
        "amount",
        "ratio",
        "tax_rate",
        "dividend_disadvantage",
        "old_par",
        "new_par",
        "weight",
        "free_float_market_cap",
        "market_cap",
        "adv",
        "dividend_yield",
        "volatility",
        "max_components",
    ]
)
DATE_FIELDS = frozenset(("date", "ex_date", "ts", "time"))

_FLAG_FIELDS = ("limit", "special", "withdrawn", "ticks", "committee_inclusion", "suspicious")
_TRUTH = dict.fromkeys(("true", "1", "yes", "y", "x", "wahr"), True) | dict.fromkeys(
    ("false", "0", "no", "n", "falsch"), False
)
_NOT_AVAILABLE = frozenset(("n/a", "na", "#n/a", "#n/a n/a", "n.a.", "null", "none", "-", "–", "—", "--"))
_EPOCH_NUMBER = re.compile(r"[0-9]{9,19}([.,][0-9]+)?")
_PRICE_COLUMNS = {"settlement": ("settlement", "close"), "closing_price": ("close",), "trade": ()}
_TYPE_SPELLINGS = {
    "close": "closing_price",
    "settle": "settlement",
    "spinoff": "spin_off",
    "nationalization": "nationalisation",
    "cash_dividend": "dividend",
    "stock_split": "split",
    "rights_issue": "rights",
}


class Percentage(float):
    """A fraction that a spreadsheet shows with a percent sign."""


class NoValueError(Exception):
    """A row says that its price is not available."""


def text_of(cell: Cell) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell).strip()


def is_not_available(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.strip().casefold() in _NOT_AVAILABLE


class RowReader:
    def __init__(self, layout: Layout, hints: Hints, numbers: Numbers, dates: Dates) -> None:
        self._layout = layout
        self._hints = hints
        self._numbers = numbers
        self._dates = dates
        self._plain = [
            (name, position, self._reader_of(name))
            for name, position in layout.columns.items()
            if name not in ("ts", "time", "ms")
        ]

    def fields(self, row: Row) -> Iterator[Fields]:
        """One message's, or in a table of rates one for each pair."""
        values, missing = {}, set()
        for name, position, read in self._plain:
            cell = row[position]
            cell = cell.strip() if isinstance(cell, str) else cell
            if name != "symbol" and is_not_available(cell):
                missing.add(name)
            elif cell is not None and cell != "":
                values[name] = self._read(position, cell, read)
                if name in self._layout.in_percent and not (
                    isinstance(cell, Percentage) or str(cell).endswith("%")
                ):
                    values[name] = self._read(position, values[name], _hundredth)
        if not self._layout.rates:
            yield self._shaped(values, missing, row)
        for pair, position in self._layout.rates.items():
            if text_of(row[position]) and not is_not_available(row[position]):
                yield self._shaped(
                    values | {"pair": pair, "rate": self._read(position, row[position], self._number)},
                    set(),
                    row,
                )

    def _shaped(self, values: Fields, missing: set[str], row: Row) -> Fields:
        hints = self._hints
        kind = values["type"] = self._layout.type or values.get("type") or hints.type
        if kind == "special_dividend":
            values |= {"type": "dividend", "special": True}
        if (instant := self._instant(row, values, kind)) is not None:
            values["ts"] = instant
        if day := values.get("ex_date") or values.get("date") or hints.date:
            values["date"], values["ex_date"] = values.get("date", day), day
        if hints.symbol and not {"symbol", "pair"} & self._layout.columns.keys():
            values["symbol"] = hints.symbol
        if kind in ("fx", "fixing"):
            values["pair"] = re.sub(
                r"[/ ._-]|=X?$", "", values.get("pair") or values.get("symbol", "")
            ).upper()
            values["source"] = _snake(values["source"]) if "source" in values else hints.source
            self._choose(values, missing, "rate", ("fixing", "rate", "price", "close"), ("bid", "ask"))
        elif kind in _PRICE_COLUMNS:
            self._choose(values, missing, "price", (*_PRICE_COLUMNS[kind], "price"))
            if "size" not in self._layout.columns and "volume" in values:
                values["size"] = values["volume"]
        if values.get("suspicious"):
            values["condition"] = "suspicious"
        return values

    def _choose(
        self,
        values: Fields,
        missing: set[str],
        target: str,
        names: tuple[str, ...],
        others: tuple[str, ...] = (),
    ) -> None:
        """A last trade never stands in for a missing settlement, unless the rows are of several types."""
        present = [name for name in names if name in self._layout.columns]
        usable = present[:1] if self._layout.type else present
        if found := [values[name] for name in usable if name in values]:
            values[target] = found[0]
        elif missing.intersection((*usable, *others)) and not (others and values.keys() >= set(others)):
            raise NoValueError
        elif usable:
            values.pop(target, None)

    def _instant(self, row: Row, values: Fields, kind: str | None) -> int | None:
        columns = self._layout.columns

        def day() -> date:
            if found := values.get("date") or self._hints.date:
                return found
            raise InputError("has no date; give --date")

        def read(cell: Cell) -> int:
            return self._moment(cell, day)

        if "ms" in columns:
            return int(
                self._read(
                    columns["ms"],
                    row[columns["ms"]],
                    lambda cell: self._dates.since_midnight(self._number(cell), day()),
                )
            )
        for name in ("ts", "time", *(["date"] if kind in ("trade", "fx") else [])):
            if name in columns and text_of(cell := row[columns[name]]) and not is_not_available(cell):
                is_only_a_date = (
                    name != "date"
                    and kind in ("settlement", "closing_price", "fixing")
                    and "date" not in columns
                )
                if is_only_a_date and not self._hints.date:
                    values["date"] = self._read(columns[name], cell, self._date)
                    return None
                return int(self._read(columns[name], cell, read))
        return None

    def _moment(self, cell: Cell, day: Callable[[], date]) -> int:
        if isinstance(cell, datetime):
            return self._dates.located(cell)
        text = text_of(cell)
        try:
            if _EPOCH_NUMBER.fullmatch(text) and len(text) != len("20260302143000"):
                return parse_instant(int(text) if text.isdecimal() else float(text.replace(",", ".")))
            return (
                parse_instant(text)
                if text[10:11] == "T" and text.endswith("Z") and len(text) > 19
                else self._dates.instant(text, day)
            )
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"is no usable time: {error}") from None

    def _read(self, position: int, cell: Cell, read: Callable[[Any], Any]) -> Any:
        try:
            return read(cell)
        except InputError as error:
            raise InputError(
                f"`{self._layout.titles[position]}` is {text_of(cell)!r:.40}, which {error}"
            ) from None

    def _reader_of(self, name: str) -> Callable[[Cell], Any]:
        if name in NUMBER_FIELDS or name.startswith("monthly_volume_"):
            return self._number
        if name in _FLAG_FIELDS:
            return _flag
        readers: dict[str, Callable[[Cell], Any]] = {
            "date": self._date,
            "ex_date": self._date,
            "monthly_volumes": self._list,
            "type": _type,
            "currency": _currency,
        }
        return readers.get(name, text_of)

    def _number(self, cell: Cell) -> float:
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return float(cell)
        return self._numbers.read(text_of(cell))

    def _list(self, cell: Cell) -> list[float]:
        if isinstance(cell, list):
            return list(map(self._number, cell))
        text = text_of(cell)
        if text.startswith("[") and text.endswith("]"):
            return [self._number(part) for part in re.split(r"\s*,\s*|\s+", text[1:-1].strip())]
        return [self._number(part) for part in re.split("[;|]" if re.search("[;|]", text) else r"\s+", text)]

    def _date(self, cell: Cell) -> date:
        if isinstance(cell, date):
            return cell.date() if isinstance(cell, datetime) else cell
        return self._dates.day(text_of(cell))


def _hundredth(value: Cell) -> float:
    if not isinstance(value, float):
        raise InputError("is not a percentage")
    return float(Decimal(repr(value)) / 100)


def _flag(cell: Cell) -> bool:
    if (truth := _TRUTH.get(text_of(cell).lower())) is None:
        raise InputError("is neither true nor false")
    return truth


def _snake(text: str) -> str:
    return re.sub(r"[\s-]+", "_", text.lower())


def _type(cell: Cell) -> str:
    name = _snake(text_of(cell))
    return _TYPE_SPELLINGS.get(name, name)


def _currency(cell: Cell) -> str:
    text = text_of(cell)
    return text if text == "GBp" else text.upper()
