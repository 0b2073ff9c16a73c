"""One cell as the value of a field."""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache, partial
from typing import Any
from unicodedata import normalize

from engine.errors import InputError
from engine.instants import parse_instant
from feeds.files.tables.dates import Dates
from feeds.files.tables.headers import FLAG_FIELDS, FRACTION_FIELDS, is_numeric
from feeds.files.tables.numbers import Numbers

Cell = str | float | int | bool | date | time | list[Any] | None
"""Text, or the typed value that a spreadsheet or Parquet has."""

Row = Sequence[Cell]

_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\x1a"
_TRUTH = dict.fromkeys(("true", "1", "yes", "y", "x", "wahr"), True) | dict.fromkeys(
    ("false", "0", "no", "n", "falsch"), False
)
_NOT_AVAILABLE = frozenset(("n/a", "na", "#n/a", "#n/a n/a", "n.a.", "null", "none", "-", "–", "—", "--"))
_SPREADSHEET_ERROR = re.compile(r"#(N/A.*|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|##+)")
_ROUNDED_ID = re.compile(r"[0-9][.,][0-9]+[eE]\+[0-9]+")
_EPOCH_NUMBER = re.compile(r"(?![0-9]{14}\b)([0-9]{9,19})(?:[.,]([0-9]+))?")  # 14 digits: 20260302143000
_STANDARD_TIME = re.compile(r"[0-9]{4}-..-..[T ]..:..:..(\.[0-9]+)?(Z|[-+]..:..)")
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


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell.strip().strip(_INVISIBLE).strip()
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell)


def is_not_available(text: str) -> bool:
    return text.casefold() in _NOT_AVAILABLE


def is_spreadsheet_error(text: str) -> bool:
    return bool(_SPREADSHEET_ERROR.fullmatch(text))


def hundredth(value: float) -> float:
    return float(Decimal(repr(value)) / 100)


class CellReader:
    """Each complaint continues the sentence "The cell is ..., which"."""

    def __init__(self, numbers: Numbers, dates: Dates) -> None:
        self._numbers = numbers
        self._dates = dates
        self._day_written = lru_cache(maxsize=1024)(dates.day)

    def of_field(self, name: str, in_percent: bool) -> Callable[[Cell], Any]:
        if name in FRACTION_FIELDS:
            return partial(self._fraction, in_percent)
        if is_numeric(name):
            return self.number
        if name in FLAG_FIELDS:
            return _flag
        readers: dict[str, Callable[[Cell], Any]] = {
            "date": self.day,
            "ex_date": self.day,
            "monthly_volumes": self._list,
            "type": _type,
            "source": _snake,
            "currency": _currency,
            "id": _id,
        }
        return readers.get(name, _name)

    def number(self, cell: Cell) -> float:
        if _is_percentage(cell):
            raise InputError("is a percentage, where an amount is wanted")
        return self._any_number(cell)

    def day(self, cell: Cell) -> date:
        if isinstance(cell, date):
            return cell.date() if isinstance(cell, datetime) else cell
        return self._day_written(text_of(cell))

    def instant(self, day: date | None, cell: Cell) -> int:
        """`day` is for a time that has no date."""
        if isinstance(cell, datetime):
            return self._dates.located(cell)
        text = text_of(cell)
        try:
            if epoch := _EPOCH_NUMBER.fullmatch(text):
                whole = parse_instant(int(epoch[1]))
                return whole + int(Decimal(f"0.{epoch[2] or 0}") * (whole // int(epoch[1])))
            if _STANDARD_TIME.fullmatch(text):
                return int(parse_instant(text))
        except ValueError as error:
            raise InputError(f"is no usable time: {error}") from None
        return self._dates.instant(text, day)

    def since_midnight(self, day: date | None, cell: Cell) -> int:
        return self._dates.since_midnight(self.number(cell), day)

    def _any_number(self, cell: Cell) -> float:
        if isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < 1e300:
            return float(cell)
        return self._numbers.read(text_of(cell))

    def _fraction(self, in_percent: bool, cell: Cell) -> float:
        value = self._any_number(cell)
        return hundredth(value) if in_percent and not _is_percentage(cell) else value

    def _list(self, cell: Cell) -> list[float]:
        if isinstance(cell, list):
            return list(map(self.number, cell))
        text = text_of(cell)
        if text.startswith("[") and text.endswith("]"):
            parts = re.split(r"\s*,\s*|\s+", text[1:-1].strip())
        else:
            parts = re.split("[;|]" if re.search("[;|]", text) else "[ \t\r\n]+", text)
        if any(re.match("0[0-9]", part) for part in parts):
            raise InputError("has thousands separators that look like breaks; separate the numbers with |")
        return list(map(self.number, parts))


def _is_percentage(cell: Cell) -> bool:
    return "%" in cell if isinstance(cell, str) else isinstance(cell, Percentage)


def _name(cell: Cell) -> str:
    if is_spreadsheet_error(text := text_of(cell)):
        raise InputError("is a spreadsheet's error value")
    return text if text.isascii() else normalize("NFC", text).replace("\xa0", " ")


def _id(cell: Cell) -> str:
    if _ROUNDED_ID.fullmatch(text := _name(cell)) or (isinstance(cell, float) and cell >= 2**53):
        raise InputError("has been rounded, so that ids may coincide; save the column as text")
    return text


def _flag(cell: Cell) -> bool:
    if (truth := _TRUTH.get(text_of(cell).lower())) is None:
        raise InputError("is neither true nor false")
    return truth


def _snake(cell: Cell) -> str:
    return re.sub(r"[\s-]+", "_", text_of(cell).lower())


def _type(cell: Cell) -> str:
    name = _snake(cell)
    return _TYPE_SPELLINGS.get(name, name)


def _currency(cell: Cell) -> str:
    text = text_of(cell)
    return text if text == "GBp" else text.upper()
