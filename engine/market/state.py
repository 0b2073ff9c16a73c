"""The market state itself, and how each message changes it."""

from bisect import insort_right
from datetime import date
from operator import attrgetter
from typing import TypeVar

from msgspec import Struct, structs

from engine.market.records import Fact, Record, Series, forget_before
from engine.market.tape import Tape
from engine.market.windows import Tally
from engine.messages.actions import Action, AnyAction
from engine.messages.inputs import Daily, Disruption, Fx, Instrument, Price

Key = TypeVar("Key")

QUOTE_DEPTH = 16


class Market(Struct):
    tapes: dict[str, Tape] = {}
    spot: dict[str, list[Fx]] = {}
    """Each pair's latest quotes, oldest first."""
    instruments: dict[str, Instrument] = {}
    series: dict[str, Series] = {}
    """Prices, fixings, TWAPs, universes and compositions, by key."""
    disruptions: dict[date, dict[str, Record]] = {}
    actions: dict[date, dict[str, dict[str, Record]]] = {}
    """By ex-date, symbol and key."""
    tallies: dict[str, Tally] = {}
    """The TWAP windows that are not yet sealed."""
    last_priced_day: date = date.min

    def add_spot(self, quote: Fx) -> None:
        quotes = self.spot.setdefault(quote.pair, [])
        insort_right(quotes, quote, key=attrgetter("ts"))
        del quotes[:-QUOTE_DEPTH]

    def add_instrument(self, instrument: Instrument) -> bool:
        known = self.instruments.get(instrument.symbol)
        if known and (known == instrument or _is_older(instrument, known)):
            return False
        self.instruments[instrument.symbol] = instrument
        return True

    def add_daily(self, message: Fact, received: int) -> bool:
        """Keep a dated fact, and say whether it is news."""
        if isinstance(message, Price):
            self.last_priced_day = max(self.last_priced_day, message.date)
        elif isinstance(message, Disruption):
            return _add_version(self.disruptions.setdefault(message.date, {}), message.key, message, received)
        elif isinstance(message, Action):
            records = self.actions.setdefault(message.date, {}).setdefault(message.symbol, {})
            return _add_version(records, message.key, message, received)
        return _add_version(self.series.setdefault(message.key, {}), message.date, message, received)

    def withdrawals_by(self, action: AnyAction, since: date) -> list[Daily]:
        """An action that has an id and comes with a new ex-date withdraws itself from the old one."""
        if action.id is None:
            return []
        return [
            structs.replace(earlier, withdrawn=True, ts=action.ts)
            for day, symbols in self.actions.items()
            if since <= day != action.date and (record := symbols.get(action.symbol, {}).get(action.key))
            if isinstance(earlier := record.message, Action)
        ]

    def forget_before(self, first_kept: date) -> None:
        for series in self.series.values():
            forget_before(series, first_kept)
        for events in (self.disruptions, self.actions):
            for day in [day for day in events if day < first_kept]:
                del events[day]


def _add_version(records: dict[Key, Record], key: Key, message: Fact, received: int) -> bool:
    earlier = records.get(key)
    if earlier is not None and (earlier.repeats(message) or _is_older(message, earlier.message)):
        return False
    records[key] = Record(message, received, earlier)
    return True


def _is_older(message: Fact | Instrument, other: Fact | Instrument) -> bool:
    return message.ts is not None and other.ts is not None and message.ts < other.ts
