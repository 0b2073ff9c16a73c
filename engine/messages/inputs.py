"""Messages in. Unknown fields are ignored; `docs/messages.md` describes each type."""

import datetime as dt
from typing import ClassVar, get_args

from msgspec import Struct

from engine.instants import FIRST_YEAR, LAST_YEAR, Instant
from engine.messages.fields import Currency, FixingSource, Name, Number, Pair, Positive, Text


class Input(Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False, tag_field="type"):
    pass


def type_of(message: Struct) -> str:
    return str(message.__struct_config__.tag)


def require_plausible(day: dt.date) -> None:
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise ValueError(f"the date {day} is outside the years {FIRST_YEAR} to {LAST_YEAR}")


class Clock(Input, frozen=True, tag="clock"):
    ts: Instant
    ticks: bool = True


class Trade(Input, frozen=True, tag="trade"):
    ts: Instant
    symbol: Name
    price: Number
    size: Number | None = None
    id: Name | int | None = None
    condition: Text | None = None
    currency: Currency | None = None

    @property
    def is_regular(self) -> bool:
        return not self.condition or self.condition.lower() == "regular"


class Cancel(Input, frozen=True, tag="cancel"):
    ts: Instant
    symbol: Name
    id: Name | int


class Fx(Input, frozen=True, tag="fx"):
    ts: Instant
    pair: Pair
    rate: Positive | None = None
    bid: Positive | None = None
    ask: Positive | None = None

    def __post_init__(self) -> None:
        if self.rate is None and (self.bid is None or self.ask is None):
            raise ValueError("needs `rate`, or both `bid` and `ask`")

    @property
    def mid(self) -> float:
        return self.rate or ((self.bid or 0) + (self.ask or 0)) / 2


class Dated(Input, frozen=True, kw_only=True):
    """A fact about one date. `ts` is when it was published."""

    acts_at_once: ClassVar[bool] = False
    """Whether it can change a day that is under way."""

    date: dt.date
    ts: Instant | None = None

    def __post_init__(self) -> None:
        require_plausible(self.date)


class Fixing(Dated, frozen=True, tag="fixing"):
    pair: Pair
    rate: Positive
    source: FixingSource


class Price(Dated, frozen=True):
    """An exchange's official price for a date."""

    symbol: Name
    price: Number


class Settlement(Price, frozen=True, tag="settlement"):
    limit: bool | None = None


class Disruption(Dated, frozen=True, tag="disruption"):
    acts_at_once: ClassVar[bool] = True

    index: Name | None = None
    symbol: Name | None = None
    reason: Text = ""
    withdrawn: bool = False

    def __post_init__(self) -> None:
        require_plausible(self.date)
        if self.index is None and self.symbol is None:
            raise ValueError("needs `index` or `symbol`")


Daily = Fixing | Settlement | Disruption
Message = Clock | Trade | Cancel | Fx | Daily

MESSAGE_TYPES: dict[str, type[Message]] = {kind.__struct_config__.tag: kind for kind in get_args(Message)}
