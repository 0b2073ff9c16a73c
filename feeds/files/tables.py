"""CSV: the columns say which message each row is."""

import csv
import io
from collections.abc import Iterator
from typing import Any, BinaryIO

from engine.errors import InputError
from engine.messages.codec import convert_message
from feeds.files.baskets import BASKET_TYPES, BasketRows
from feeds.files.source import BadLines, Numbered

# The columns that show a type, and the one among them that the message calls something else.
_LAYOUTS: list[tuple[str, tuple[str, ...], dict[str, str]]] = [
    ("universe", ("date", "index", "symbol", "free_float_market_cap"), {}),
    ("composition", ("date", "index", "symbol", "weight"), {}),
    ("trade", ("ts", "symbol", "price"), {}),
    ("fx", ("ts", "pair", "rate"), {}),
    ("fx", ("ts", "pair", "bid", "ask"), {}),
    ("settlement", ("date", "symbol", "settlement"), {"settlement": "price"}),
    ("closing_price", ("date", "symbol", "close"), {"close": "price"}),
    ("fixing", ("date", "pair", "fixing", "source"), {"fixing": "rate"}),
]
_RENAMED = {column: field for _, _, renamed in _LAYOUTS for column, field in renamed.items()}
_NUMBERS = {
    "price",
    "size",
    "rate",
    "bid",
    "ask",
    "volume",
    "amount",
    "ratio",
    "tax_rate",
    "dividend_disadvantage",
    "old_par",
    "new_par",
}
_FLAGS = {"limit", "special", "withdrawn", "ticks", "committee_inclusion"}
_TRUTH = {"true": True, "1": True, "false": False, "0": False}


def read_table(name: str, stream: BinaryIO, bad_lines: BadLines) -> Iterator[Numbered]:
    rows = csv.reader(io.TextIOWrapper(stream, encoding="utf-8", newline=""))
    try:
        header = [column.strip().lower() for column in next(rows, [])]
        if not header:
            return
        kind = None if "type" in header else _type_shown_by(name, header)
        fields = [_RENAMED.get(column, column) for column in header]
        baskets = BasketRows()
        for row in rows:
            if not any(row):
                continue
            try:
                values = _fields_of(kind, fields, row)
                if values.get("type") in BASKET_TYPES:
                    baskets.add(rows.line_num, values)
                    continue
                if values.get("type") == "clock":  # a recording keeps its order
                    yield from baskets.take()
                yield rows.line_num, convert_message(values)
            except InputError as error:
                bad_lines.report(name, rows.line_num, error)
                cells = {field: cell.strip() for field, cell in zip(fields, row, strict=False)}
                baskets.spoil(cells | {"type": kind} if kind else cells)
        yield from baskets.take()
    except (csv.Error, UnicodeDecodeError) as error:
        raise InputError(f"{name}, line {rows.line_num + 1}: {error}") from None


def _type_shown_by(name: str, header: list[str]) -> str:
    for kind, columns, _ in _LAYOUTS:
        if set(columns) <= set(header):
            return kind
    known = "; ".join(",".join(columns) for _, columns, _ in _LAYOUTS)
    raise InputError(f"{name}, line 1: the columns fit no message type; expected a `type` column, or {known}")


def _fields_of(kind: str | None, fields: list[str], row: list[str]) -> dict[str, Any]:
    if len(row) != len(fields):
        raise InputError(f"{len(row)} cells under {len(fields)} columns")
    values = {
        field: _value(field, text) for field, cell in zip(fields, row, strict=True) if (text := cell.strip())
    }
    return values | {"type": kind} if kind else values


def _value(field: str, text: str) -> Any:
    if field in _FLAGS:
        return _TRUTH.get(text.lower(), text)
    if field == "ts" and text.isdecimal():
        return int(text[:30])
    if field in _NUMBERS or (field == "ts" and ":" not in text):
        try:
            return float(text)
        except ValueError:
            raise InputError(f"`{field}` is {text!r:.40}, which is not a number") from None
    return text
