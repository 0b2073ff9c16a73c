"""Gathers a table's rows, one for each member, into universes and compositions."""

import re
from itertools import product
from typing import Any

from msgspec import structs

from engine.errors import InputError
from engine.messages.baskets import Composition, Universe
from engine.messages.codec import convert_message
from feeds.files.source import Numbered, Reading

BASKET_TYPES = ("universe", "composition")

_NUMBERED_VOLUME = re.compile(r"monthly_volume_([0-9]+)")

Cells = dict[str, Any]
_Rows = dict[str, tuple[int, Any]]
"""By symbol: the line, and a message with that one member."""


class BasketRows:
    def __init__(self) -> None:
        self._groups: dict[tuple[Any, ...], _Rows] = {}
        self._spoilt: set[tuple[Any, ...]] = set()

    def add(self, line: int, cells: Cells) -> None:
        """Each row is checked as a message of its own, so that an error has a line."""
        if "symbol" not in cells:
            raise InputError("`symbol` is missing")
        message = _universe_of(cells) if cells["type"] == "universe" else _composition_of(cells)
        symbol = cells["symbol"]
        first_line, first = self._groups.setdefault(_key(cells), {}).setdefault(symbol, (line, message))
        if first != message:
            raise InputError(
                f"{symbol} is already in this {cells['type']}, differently, on line {first_line}"
            )

    def spoil(self, cells: Cells) -> None:
        """A bad row takes its whole message with it: the rest would pass for a complete one."""
        self._spoilt.add(_key(cells))

    def take(self, reading: Reading) -> list[Numbered]:
        whole = []
        for (kind, day, index), rows in self._groups.items():
            # What a bad row does not show could be anything.
            if self._spoilt.isdisjoint(product([kind], [day, None], [index, None])):
                whole.append(_joined(rows))
            else:
                reading.skipped[f"in a {kind} with a bad line"] += len(rows)
        self._groups, self._spoilt = {}, set()
        return whole


def _key(cells: Cells) -> tuple[Any, ...]:
    return cells["type"], cells.get("date"), cells.get("index")


def _joined(rows: _Rows) -> Numbered:
    lines, parts = zip(*rows.values(), strict=True)
    first = parts[0]
    ts = max((part.ts for part in parts if part.ts is not None), default=None)
    if isinstance(first, Composition):
        weights = {symbol: weight for part in parts for symbol, weight in part.weights.items()}
        return lines[0], structs.replace(first, ts=ts, weights=weights)
    members = tuple(part.members[0] for part in parts)
    most = max(part.max_components or 0 for part in parts) or None
    return lines[0], Universe(first.index, members, most, date=first.date, ts=ts)


def _composition_of(cells: Cells) -> Any:
    if "weight" not in cells:
        raise InputError("`weight` is missing")
    return convert_message(cells | {"weights": {cells["symbol"]: cells["weight"]}})


def _universe_of(cells: Cells) -> Any:
    member = cells | {"monthly_volumes": _volumes(cells) or None}
    universe = cells | {"members": [member]}
    if "max_components" in cells:
        most = cells["max_components"]
        universe["max_components"] = int(most) if most.is_integer() else most
    return convert_message(universe)


def _volumes(cells: Cells) -> list[float]:
    """Oldest first, from one cell or from numbered columns."""
    numbered = {
        int(match[1]): text for column, text in cells.items() if (match := _NUMBERED_VOLUME.fullmatch(column))
    }
    if "monthly_volumes" in cells:
        if numbered:
            raise InputError("the monthly volumes are given both in one cell and in numbered columns")
        return list(cells["monthly_volumes"])
    if numbered and max(numbered) - min(numbered) >= len(numbered):
        raise InputError("a monthly volume is missing between two others; write 0 for a month without trades")
    return [numbered[month] for month in sorted(numbered)]
