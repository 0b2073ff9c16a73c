"""Files whose vendors put in the name what the rows leave out."""

import re
from datetime import date

from msgspec import structs

from engine.methodologies.contracts import MONTH_LETTERS
from feeds.files.source import Hints

_HISTDATA = re.compile(r"DAT_ASCII_([A-Z]{6})_T_[0-9]+")
_LEAN = re.compile(r"([0-9]{8})_([a-z0-9]+)_tick_trade_([0-9]{4})(0[1-9]|1[0-2])(?:[0-9]{2})?")
_CONTRACT = re.compile(rf"(?:[A-Z]+[-_])?([A-Z0-9]+[{MONTH_LETTERS}](?:19|20)[0-9]{{2}})")


def with_vendors_hints(stem: str, given: Hints) -> Hints:
    """What the user gives wins."""
    known = _hints_from(stem)
    return structs.replace(
        given, **{key: value for key, value in known.items() if getattr(given, key) is None}
    )


def _hints_from(stem: str) -> dict[str, object]:
    if match := _HISTDATA.fullmatch(stem):
        return {"columns": "ts,bid,ask,-", "symbol": match[1], "timezone": "UTC-5"}
    if match := _LEAN.fullmatch(stem):
        try:
            day = date.fromisoformat(match[1])
        except ValueError:
            return {}
        symbol = f"{match[2].upper()}{MONTH_LETTERS[int(match[4]) - 1]}{match[3]}"
        return {
            "columns": "ms,price,size,-,condition,suspicious",
            "symbol": symbol,
            "date": day,
            "timezone": "UTC",
        }
    if match := _CONTRACT.fullmatch(stem):
        return {"symbol": match[1]}
    return {"symbol": "EUR"} if stem.startswith("eurofxref") else {}
