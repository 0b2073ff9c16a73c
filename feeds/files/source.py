"""What all file readers share."""

import codecs
import datetime as dt
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from msgspec import Struct

from engine.errors import InputError
from engine.instants import find_zone
from engine.messages.blocks import Batched
from engine.messages.fields import FixingSource
from engine.messages.inputs import MESSAGE_TYPES
from feeds.symbols import Spelling

Numbered = tuple[int, Batched]
"""A message with the line that it came from."""

DateOrder = Literal["dmy", "mdy", "ymd"]

_MOST_NOTES = 20


class Source(NamedTuple):
    name: str
    messages: Iterable[Numbered]
    is_recording: bool = False
    """Written by `tickdex record`, so the service has already judged its times."""


class Hints(Struct, frozen=True, forbid_unknown_fields=True):
    """What a file cannot say for itself. Each applies only to the files that do not."""

    columns: str | None = None
    type: str | None = None
    symbol: str | None = None
    date: dt.date | None = None
    source: FixingSource | None = None
    timezone: str | None = None
    date_order: DateOrder | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.type and self.type not in MESSAGE_TYPES:
            raise InputError(f"--type {self.type} is none of {', '.join(MESSAGE_TYPES)}")
        try:
            self.zone()
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except ValueError as error:
            raise InputError(f"--timezone: {error}") from None
        except LookupError:
            raise InputError(f"--encoding {self.encoding} is not a text encoding such as cp1252") from None

    def zone(self) -> dt.tzinfo | None:
        if not self.timezone:
            return None
        if self.timezone.upper() in ("EST", "MST"):
            raise ValueError(
                f"{self.timezone} leaves summer time open; give one such as America/New_York or UTC-5"
            )
        offset = self.timezone.upper().removeprefix("UTC").removeprefix("GMT")
        if offset[:1] not in ("+", "-"):
            return find_zone(self.timezone)
        hours, _, minutes = offset[1:].partition(":")
        return dt.datetime.strptime(f"{offset[0]}{hours:0>2}{minutes or '00'}", "%z").tzinfo


@dataclass
class Reading:
    """How files are read, and what happened on the way."""

    hints: Hints = field(default_factory=Hints)
    spelling: Spelling = field(default_factory=Spelling)
    skip_bad: bool = False
    progress: Callable[[int], None] = lambda count: None
    """Told of each further number of bytes read."""
    in_blocks: bool = False
    """Whether runs of trades may come as blocks."""
    may_fork: bool = False
    """Only a command may: in somebody else's program, a copy of the process could do harm."""
    rows: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)

    def bad_line(self, name: str, line: int, cause: object) -> None:
        text = f"{name}, line {line}: {cause}"
        if not self.skip_bad:
            raise InputError(text)
        self.skipped["bad line"] += 1
        if self.skipped["bad line"] <= 5:
            self.note(f"skipped {text}")

    def note(self, text: str) -> None:
        if len(self.notes) < _MOST_NOTES and text not in self.notes:
            self.notes.append(text)
