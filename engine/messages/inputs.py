"""Messages in. Unknown fields are ignored; `docs/messages.md` describes each type."""

from typing import ClassVar, get_args

from engine.instants import Instant
from engine.messages.actions import AnyAction
from engine.messages.base import Dated, Input, require_plausible
from engine.messages.baskets import Composition, Universe
from engine.messages.fields import Amount, Currency, FixingSource, Id, Name, Number, Pair, Positive, Text


class Clock(Input, frozen=True, tag="clock"):
    ts: Instant
    ticks: bool = True


def is_regular(condition: str | None) -> bool:
    return not condition or condition.lower() == "regular"


class Trade(Input, frozen=True, tag="trade"):
    ts: Instant
    symbol: Name
    price: Number
    size: Number | None = None
    id: Id | None = None
    condition: Text | None = None
    currency: Currency | None = None

    @property
    def is_regular(self) -> bool:
        return is_regular(self.condition)


class Cancel(Input, frozen=True, tag="cancel"):
    ts: Instant
    symbol: Name
    id: Id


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


class Instrument(Input, frozen=True, tag="instrument"):
    symbol: Name
    currency: Currency
    exchange: Name | None = None
    country: Name | None = None
    ts: Instant | None = None


class Fixing(Dated, frozen=True, tag="fixing"):
    pair: Pair
    rate: Positive
    source: FixingSource

    @property
    def subject(self) -> str:
        return self.pair

    @property
    def key(self) -> str:
        return f"{self.source} {self.pair}"


class Price(Dated, frozen=True):
    """An exchange's official price for a date."""

    symbol: Name
    price: Number

    @property
    def subject(self) -> str:
        return self.symbol


class Settlement(Price, frozen=True, tag="settlement"):
    limit: bool | None = None


class ClosingPrice(Price, frozen=True, tag="closing_price"):
    volume: Amount | None = None
    currency: Currency | None = None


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

    @property
    def subject(self) -> str:
        return self.symbol or self.index or ""

    @property
    def key(self) -> str:
        return f"disruption {self.index} {self.symbol}"


Daily = Fixing | Settlement | ClosingPrice | Disruption | Universe | Composition | AnyAction
Correctable = Instrument | Daily


class Correction(Input, frozen=True, tag="correction"):
    """Facts that replace what was known, as if they had come in time. `tickdex restate` sends it."""

    reason: Text
    facts: tuple[Correctable, ...]
    ts: None = None


class SetAside(Input, frozen=True, tag="set_aside"):
    """In a recording, stands for a message that never reached the engine."""

    kind: Name
    reason: Text
    excerpt: Text
    ts: None = None


Message = Clock | Trade | Cancel | Fx | Correctable | Correction | SetAside

MESSAGE_TYPES: dict[str, type[Message]] = {kind.__struct_config__.tag: kind for kind in get_args(Message)}
