"""The market's dated facts as one index may see them."""

from collections.abc import Collection, Iterator
from datetime import date

from msgspec import Struct

from engine.instants import NEVER, LocalTime
from engine.market.records import Record, latest_day
from engine.market.state import Market, series_name
from engine.messages.inputs import Disruption, Settlement


class Cutoff(Struct, frozen=True, cache_hash=True):
    """When an index stops taking new versions of a date's facts."""

    close: LocalTime
    started_at: int = NEVER
    """An index that starts late catches up on all that had arrived by then."""

    def on(self, day: date) -> int:
        return max(self.close.on(day), self.started_at)


class MarketView:
    def __init__(self, market: Market, cutoff: Cutoff) -> None:
        self.market = market
        self.cutoff = cutoff

    def record(self, kind: str, name: str, day: date) -> Record | None:
        record = self.market.series.get(series_name(kind, name), {}).get(day)
        if record is None or record.earlier is None:
            return record
        return record.as_of(self.cutoff.on(day))

    def latest(self, kind: str, name: str, until: date) -> Record | None:
        day = latest_day(self.market.series.get(series_name(kind, name), {}), until)
        return None if day is None else self.record(kind, name, day)

    def events(self, day: date) -> Iterator[Record]:
        for record in self.market.events.get(day, {}).values():
            yield record.as_of(self.cutoff.on(day))

    def settlement(self, symbol: str, day: date) -> Settlement | None:
        record = self.record("settlement", symbol, day)
        return record.message if record and isinstance(record.message, Settlement) else None

    def disruptions(self, day: date, index: str, symbols: Collection[str]) -> Iterator[Record]:
        for record in self.events(day):
            message = record.message
            if (
                isinstance(message, Disruption)
                and not message.withdrawn
                and message.index in (None, index)
                and (message.symbol is None or message.symbol in symbols)
            ):
                yield record

    def declared_disruption(self, day: date, index: str, symbols: Collection[str]) -> str | None:
        return "; ".join(map(describe_disruption, self.disruptions(day, index, symbols))) or None


def describe_disruption(record: Record) -> str:
    message = record.message
    assert isinstance(message, Disruption)
    declared = f"disruption declared for {message.symbol or message.index}"
    return f"{declared}: {message.reason}" if message.reason else declared
