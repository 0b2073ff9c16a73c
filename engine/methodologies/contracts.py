"""Futures contract names: root, month letter and four-digit year."""

import re
from typing import Annotated

from msgspec import Meta

from engine.patterns import spelt

MONTH_LETTERS = "FGHJKMNQUVXZ"

Root = Annotated[str, spelt(r"[A-Z0-9]{1,12}", "a root in capitals such as SI")]
MonthTable = Annotated[
    tuple[
        Annotated[str, spelt(rf"[{MONTH_LETTERS}]\+?", "a month letter such as H, or H+ for next year")], ...
    ],
    Meta(min_length=12, max_length=12),
]
"""A contract for each month from January: its letter, with `+` if it is the following year's."""

_CONTRACT = re.compile(rf"(.+)([{MONTH_LETTERS}])(\d{{4}})")


def contract(root: str, table: MonthTable, year: int, month: int) -> str:
    entry = table[month - 1]
    return f"{root}{entry[0]}{year + entry.count('+')}"


def following_month(year: int, month: int) -> tuple[int, int]:
    return (year + 1, 1) if month == 12 else (year, month + 1)


def root_of(symbol: str) -> str | None:
    match = _CONTRACT.fullmatch(symbol)
    return match[1] if match else None


def require_unexpired(table: MonthTable) -> None:
    for month, entry in enumerate(table, 1):
        if "+" not in entry and MONTH_LETTERS.index(entry) + 1 < month:
            raise ValueError(f'month {month} names {entry}, which has expired by then; write "{entry}+"')
