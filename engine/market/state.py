"""The market state itself, and how each message changes it."""

from bisect import insort_right
from datetime import date
from operator import attrgetter
from typing import Any

from msgspec import Struct, field, structs

from engine.disregard import MOST_SYMBOLS
from engine.instants import start_of
from engine.market.records import Fact, Record, Series, forget_before
from engine.market.tapes import Tapes
from engine.market.windows import Tally
from engine.messages.actions import Action, AnyAction
from engine.messages.inputs import Correctable, Disruption, Fixing, Fx, Instrument, Message, Price

QUOTE_DEPTH = 16


class Market(Struct):
    tapes: Tapes = field(default_factory=Tapes)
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

    def has_room_for(self, message: Message) -> bool:
        if isinstance(message, Fx):
            return len(self.spot) < MOST_SYMBOLS or message.pair in self.spot
        if isinstance(message, Instrument):
            return len(self.instruments) < MOST_SYMBOLS or message.symbol in self.instruments
        if isinstance(message, Price | Fixing):
            return len(self.series) < MOST_SYMBOLS or message.key in self.series
        return True

    def add_spot(self, quote: Fx) -> None:
        quotes = self.spot.setdefault(quote.pair, [])
        # A redelivered quote must not confirm itself.
        if not quotes or quote.ts > quotes[-1].ts or quote not in quotes:
            insort_right(quotes, quote, key=attrgetter("ts"))
            del quotes[:-QUOTE_DEPTH]

    def add_instrument(self, instrument: Instrument) -> bool:
        known = self.instruments.get(instrument.symbol)
        if known and (known == instrument or is_older(instrument, known)):
            return False
        self.instruments[instrument.symbol] = instrument
        return True

    def add_daily(self, message: Fact, received: int) -> bool:
        """Keep a dated fact, and say whether it is news."""
        if isinstance(message, Price):
            self.last_priced_day = max(self.last_priced_day, message.date)
        records, key = self._place_of(message)
        earlier = records.get(key)
        if earlier is not None and (earlier.repeats(message) or is_older(message, earlier.message)):
            return False
        records[key] = Record(message, received, earlier)
        return True

    def correct(self, fact: Correctable) -> None:
        """Put a fact in place of all its versions, as if it had come at the start of its day."""
        fact = structs.replace(fact, ts=None)
        if isinstance(fact, Instrument):
            self.instruments[fact.symbol] = fact
            return
        records, key = self._place_of(fact)
        records.pop(key, None)
        self.add_daily(fact, start_of(fact.date))

    def _place_of(self, fact: Fact) -> tuple[dict[Any, Record], str | date]:
        if isinstance(fact, Disruption):
            return self.disruptions.setdefault(fact.date, {}), fact.key
        if isinstance(fact, Action):
            return self.actions.setdefault(fact.date, {}).setdefault(fact.symbol, {}), fact.key
        return self.series.setdefault(fact.key, {}), fact.date

    def on_other_dates(self, action: AnyAction, since: date) -> list[AnyAction]:
        """The versions of an action with an id that have another ex-date."""
        if action.id is None:
            return []
        return [
            other
            for day, symbols in self.actions.items()
            if since <= day != action.date and (record := symbols.get(action.symbol, {}).get(action.key))
            if isinstance(other := record.message, Action)
        ]

    def forget_before(self, first_kept: date) -> None:
        for series in self.series.values():
            forget_before(series, first_kept)
        for events in (self.disruptions, self.actions):
            for day in [day for day in events if day < first_kept]:
                del events[day]


def is_older(message: Fact | Instrument, other: Fact | Instrument) -> bool:
    return message.ts is not None and other.ts is not None and message.ts < other.ts
