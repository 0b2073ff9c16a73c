"""What all messages in have in common."""

import datetime as dt
from typing import ClassVar

from msgspec import Struct

from engine.instants import FIRST_YEAR, LAST_YEAR, Instant


class Input(Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False, tag_field="type"):
    pass


def type_of(message: Struct) -> str:
    return str(message.__struct_config__.tag)


def require_plausible(day: dt.date) -> None:
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise ValueError(f"the date {day} is outside the years {FIRST_YEAR} to {LAST_YEAR}")


class Dated(Input, frozen=True, kw_only=True):
    """A fact about one date. `ts` is when it was published."""

    acts_at_once: ClassVar[bool] = False
    """Whether it can change a day that is under way."""

    date: dt.date
    ts: Instant | None = None

    def __post_init__(self) -> None:
        require_plausible(self.date)

    @property
    def subject(self) -> str:
        """What the fact is about."""
        raise NotImplementedError

    @property
    def key(self) -> str:
        """Of two facts with one key and date, the later replaces the earlier."""
        return f"{type_of(self)} {self.subject}"
