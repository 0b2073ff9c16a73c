"""The market's dated facts as one index may see them."""

from collections.abc import Callable, Collection, Iterator
from datetime import date
from typing import Any, get_args

from msgspec import Struct

from engine.calendars.calendar import Calendar
from engine.instants import NEVER, ONE_DAY, LocalTime
from engine.market.guard import is_jump
from engine.market.records import Record, latest_day
from engine.market.state import Market
from engine.messages.actions import Action, AnyAction
from engine.messages.fields import is_usable
from engine.messages.inputs import Disruption, Settlement

Memo = dict[Any, Any]
"""Results that indices share. Emptied whenever a dated fact arrives, so it never changes an answer."""

_ACTION_ORDER = {kind: rank for rank, kind in enumerate(get_args(AnyAction))}


class Cutoff(Struct, frozen=True, cache_hash=True):
    """When an index stops taking new versions of a date's facts."""

    close: LocalTime
    calendar: Calendar
    started_at: int = NEVER
    """An index that starts late catches up on all that had arrived by then."""

    def on(self, day: date) -> int:
        """A day that the index skips is taken in at its next close."""
        return max(self.close.on(self.calendar.on_or_after(day)), self.started_at)


class MarketView:
    def __init__(self, market: Market, cutoff: Cutoff, memo: Memo) -> None:
        self.market = market
        self.cutoff = cutoff
        self.memo = memo

    def record(self, kind: str, name: str, day: date) -> Record | None:
        series = self.market.series.get(f"{kind} {name}")
        record = series.get(day) if series else None
        if record is None or record.earlier is None:
            return record
        return record.as_of(self.cutoff.on(day))

    def latest(self, kind: str, name: str, until: date) -> Record | None:
        series = self.market.series.get(f"{kind} {name}")
        day = latest_day(series, until) if series else None
        return None if day is None else self.record(kind, name, day)

    def jumped_from(self, record: Record, value_of: Callable[[Record], float]) -> Record | None:
        """The price or fixing before one that is a jump away from both of the two before it."""
        fact = record.message
        kind, _, name = fact.key.partition(" ")
        before = self.latest(kind, name, fact.date - ONE_DAY)
        if before is None or not is_jump(value_of(record), value_of(before)):
            return None
        earlier = self.latest(kind, name, before.message.date - ONE_DAY)
        return None if earlier and not is_jump(value_of(record), value_of(earlier)) else before

    def settlement_fault(self, symbol: str, day: date) -> str | None:
        """Why a contract has no settlement that a formula may use."""
        record = self.record("settlement", symbol, day)
        if record is None:
            return f"no settlement for {symbol} on {day}"
        if not is_usable(price := _price_of(record)):
            return f"the settlement of {symbol} on {day} is {price:g}, which gives no return"
        if before := self.jumped_from(record, _price_of):
            jump = f"{price:.10g} on {day} after {_price_of(before):.10g}"
            return f"{symbol} settled at {jump}, which a later settlement must confirm"
        return None

    def actions(self, day: date, symbols: Collection[str]) -> list[AnyAction]:
        """The actions that go ex on a day, in the order in which they apply."""
        by_symbol = self.market.actions.get(day)
        if not by_symbol:
            return []
        cutoff = self.cutoff.on(day)
        actions = [
            action
            for symbol in by_symbol.keys() & symbols
            for record in by_symbol[symbol].values()
            if isinstance(action := record.as_of(cutoff).message, Action) and not action.withdrawn
        ]
        return sorted(actions, key=lambda action: (_ACTION_ORDER[type(action)], action.key))

    def settlement(self, symbol: str, day: date) -> Settlement | None:
        record = self.record("settlement", symbol, day)
        return record.message if record and isinstance(record.message, Settlement) else None

    def disruptions(self, day: date, index: str, symbols: Collection[str]) -> Iterator[Record]:
        for latest in self.market.disruptions.get(day, {}).values():
            record = latest.as_of(self.cutoff.on(day))
            message = record.message
            if (
                isinstance(message, Disruption)
                and not message.withdrawn
                and message.index in (None, index)
                and (message.symbol is None or message.symbol in symbols)
            ):
                yield record

    def declared_disruption(
        self, day: date, index: str, symbols: Collection[str], whole_index: bool = True
    ) -> str | None:
        """Without `whole_index`, only those that name one of the symbols."""
        records = [
            record
            for record in self.disruptions(day, index, symbols)
            if whole_index or record.message.subject in symbols
        ]
        return "; ".join(map(describe_disruption, records)) or None


def _price_of(record: Record) -> float:
    assert isinstance(record.message, Settlement)
    return record.message.price


def describe_disruption(record: Record) -> str:
    message = record.message
    assert isinstance(message, Disruption)
    declared = f"disruption declared for {message.symbol or message.index}"
    return f"{declared}: {message.reason}" if message.reason else declared
