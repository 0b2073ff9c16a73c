"""Options that several commands share."""

import os
from datetime import date, datetime
from enum import StrEnum
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import BadParameter, Option

from tickdex.logs import LogFormat

if TYPE_CHECKING:
    from tickdex.settings import Settings


class Format(StrEnum):
    JSONL = "jsonl"
    CSV = "csv"
    TABLE = "table"


def parse_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise BadParameter(f"{text!r} is not a date such as 2026-03-02") from None


def parse_time(text: str, flag: str) -> int:
    from engine.instants import parse_instant

    try:
        return parse_instant(datetime.fromisoformat(text))
    except ValueError:
        raise BadParameter(
            f"{text!r} is not a time with an offset, such as 2026-03-02T14:30:00Z", param_hint=flag
        ) from None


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


def complete_index(incomplete: str) -> list[str]:
    """Where no built-in id fits, the shell offers files."""
    from engine.definitions.reading import builtin_ids

    return [index for index in builtin_ids() if index.startswith(incomplete)]


FILES_HELP = "JSON Lines, CSV, Parquet, xlsx or DBN, packed or not; a folder; or - for standard input."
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
Logs = Annotated[
    LogFormat | None, Option(help="Lines for people, or one JSON object a line. [default: text]")
]
Speed = Annotated[str, Option(metavar="N|max", help="A multiple of real time, or as fast as possible.")]
Config = Annotated[Path | None, Option(metavar="FILE", help="A settings file. Flags win over it.")]
Nats = Annotated[
    str | None,
    Option(metavar="URL", help="The broker. [default: that of --data-dir, else nats://127.0.0.1:4222]"),
]
DataDir = Annotated[
    Path | None, Option(metavar="DIR", help="Where the embedded broker stores. [default: tickdex-data]")
]


def broker_settings(config: Path | None, nats: str | None, data_dir: Path | None) -> "Settings":
    from tickdex.settings import Settings, overridden, read_settings

    settings = read_settings(config) if config else Settings()
    return overridden(settings, nats=overridden(settings.nats.under(os.environ), url=nats), data_dir=data_dir)
