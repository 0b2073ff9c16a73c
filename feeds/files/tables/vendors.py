"""Files whose vendors put in the name what the rows leave out."""

import re
from datetime import date

from msgspec import structs

from engine.methodologies.contracts import MONTH_LETTERS
from feeds.files.opening import File
from feeds.files.source import Hints, Reading

_HISTDATA = re.compile(r"DAT_ASCII_([A-Z]{6})_T_[0-9]+")
_LEAN = re.compile(r"([0-9]{8})_([a-z0-9]+)_tick_trade_([0-9]{4})(0[1-9]|1[0-2])(?:[0-9]{2})?")
_CONTRACT = re.compile(
    rf"(?:[A-Z]+[-_])?(?!(?:JAN|JUN|AUG)[0-9])([A-Z0-9]+[{MONTH_LETTERS}](?:19|20)[0-9]{{2}})"
)


def with_vendors_hints(file: File, reading: Reading) -> Hints:
    """A vendor's format wins over the flags, which may be meant for another file."""
    given, known = reading.hints, _hints_from(file.stem)
    if match := _CONTRACT.fullmatch(file.stem):
        known = {"symbol": match[1]}
    for flag, value in known.items():
        if getattr(given, flag) not in (None, value):
            reading.note(f"{file.name}: --{flag} does not apply, as the file's name implies {value}")
    return structs.replace(given, **known)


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
    return {"symbol": "EUR"} if stem.startswith("eurofxref") else {}
