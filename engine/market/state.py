"""The market state itself, and how each message changes it."""

from datetime import date
from typing import TypeVar

from msgspec import Struct

from engine.market.records import Record, Series, forget_before
from engine.market.tape import Tape
from engine.messages.inputs import Daily, Disruption, Fixing, Fx, Settlement, type_of

Key = TypeVar("Key")


def series_name(kind: str, name: str) -> str:
    return f"{kind} {name}"


class Market(Struct):
    tapes: dict[str, Tape] = {}
    spot: dict[str, Fx] = {}
    series: dict[str, Series] = {}
    """What is looked up by name: prices and fixings."""
    events: dict[date, dict[str, Record]] = {}
    """What is looked up by date: disruptions."""
    last_priced_day: date = date.min

    def add_spot(self, quote: Fx) -> None:
        known = self.spot.get(quote.pair)
        if known is None or quote.ts >= known.ts:
            self.spot[quote.pair] = quote

    def add_daily(self, message: Daily, received: int) -> bool:
        """Keep a dated fact, and say whether it is news."""
        match message:
            case Disruption():
                name = f"{type_of(message)} {message.index} {message.symbol}"
                return _add_version(self.events.setdefault(message.date, {}), name, message, received)
            case Fixing():
                name = series_name(message.source, message.pair)
            case Settlement():
                name = series_name(type_of(message), message.symbol)
                self.last_priced_day = max(self.last_priced_day, message.date)
        return _add_version(self.series.setdefault(name, {}), message.date, message, received)

    def forget_before(self, first_kept: date) -> None:
        for series in self.series.values():
            forget_before(series, first_kept)
        for day in [day for day in self.events if day < first_kept]:
            del self.events[day]


def _add_version(records: dict[Key, Record], key: Key, message: Daily, received: int) -> bool:
    earlier = records.get(key)
    if earlier is not None and (earlier.repeats(message) or _is_older(message, earlier.message)):
        return False
    records[key] = Record(message, received, earlier)
    return True


def _is_older(message: Daily, other: Daily) -> bool:
    return message.ts is not None and other.ts is not None and message.ts < other.ts
