"""Options that several commands share."""

import sys
from datetime import date
from enum import StrEnum
from math import isfinite
from pathlib import Path
from typing import Annotated

from typer import BadParameter, Option


class Format(StrEnum):
    JSONL = "jsonl"
    CSV = "csv"
    TABLE = "table"


def chosen_format(choice: Format | None) -> Format:
    return choice or (Format.TABLE if sys.stdout.isatty() else Format.JSONL)


def parse_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise BadParameter(f"{text!r} is not a date such as 2026-03-02") from None


def parse_speed(text: str) -> float | None:
    """A multiple of real time, or None for `max`."""
    if text == "max":
        return None
    try:
        if isfinite(speed := float(text)) and speed > 0:
            return speed
    except ValueError:
        pass
    raise BadParameter(f"{text!r} is neither a number above zero nor `max`", param_hint="--speed")


INDEX_HELP = "A built-in id or the path of a definition. Repeat for more."

Start = Annotated[
    date | None, Option(parser=parse_date, metavar="DATE", help="Base the indices at this date's close.")
]
Level = Annotated[float | None, Option(metavar="N", help="The level at that close.")]
Calendars = Annotated[
    Path | None,
    Option(metavar="FILE", help="A file of closed, open and early-close days that override the rules."),
]
Http = Annotated[
    str | None,
    Option(metavar="HOST:PORT", help="Where to serve the page and metrics. [default: 127.0.0.1:8600]"),
]
Speed = Annotated[str, Option(metavar="N|max", help="A multiple of real time, or as fast as possible.")]
