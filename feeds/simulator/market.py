from collections.abc import Iterator, Sequence
from datetime import date, time, timedelta
from random import Random

from engine.calendars.calendar import WEEKDAYS, Calendar
from engine.instants import BERLIN, CYCLE, DAY, ONE_DAY, Instant, at, days_after
from engine.messages.inputs import Clock, Message
from engine.methodologies.equity_basket.definition import EquityBasket
from engine.methodologies.registry import AnyDefinition
from engine.methodologies.volatility_target.definition import VolatilityTarget
from feeds.simulator.currencies import Currencies
from feeds.simulator.equities import Equities
from feeds.simulator.futures import Futures
from feeds.simulator.segment import Segment

HEAD_START = timedelta(weeks=3)
"""A volatility target starts with nothing invested, so its base date lies this far before the play."""

_OFFICIAL_PRICES_AT = time(20, 0)
_SPARE_DAYS = 5  # history counts only from a day on which every exchange is open


class SimulatedMarket:
    """Draw `history` first, then each `day` in turn."""

    def __init__(self, definitions: Sequence[AnyDefinition], seed: int) -> None:
        self._definitions = definitions
        self.base_date = max(definition.base.date for definition in definitions)
        self._segments = list(_segments(definitions, Random(seed)).values())

    def history(self) -> Iterator[Message]:
        """Daily prices, up to and including the last base date's close."""
        first = min(map(_first_day_needed, self._definitions))
        for day in filter(WEEKDAYS.is_open, days_after(first - ONE_DAY, self.base_date)):
            for segment in self._segments:
                yield from segment.announcements(day)
                yield from segment.official(day, DAY)
        yield Clock(Instant(self._close(self.base_date)), ticks=False)

    def days(self) -> Iterator[date]:
        day = self.base_date
        while True:
            day = WEEKDAYS.shift(day, 1)
            yield day

    def day(self, day: date) -> Iterator[tuple[int, list[Message]]]:
        """Each boundary of a day with its messages, the last of which is its clock."""
        opens = min(definition.hours.open.on(day) for definition in self._definitions)
        messages = [message for segment in self._segments for message in segment.announcements(day)]
        for boundary in range(opens, self._close(day) + CYCLE, CYCLE):
            for segment in self._segments:
                messages += segment.cycle(day, boundary)
                if boundary == at(day, _OFFICIAL_PRICES_AT, BERLIN):
                    messages += segment.official(day, 0)
            yield boundary, [*messages, Clock(Instant(boundary))]
            messages = []

    def _close(self, day: date) -> int:
        return max(definition.hours.close.on(day) for definition in self._definitions)


def _first_day_needed(definition: AnyDefinition) -> date:
    days = definition.history_days + _SPARE_DAYS if isinstance(definition, VolatilityTarget) else 0
    return WEEKDAYS.shift(definition.base.date, -days)


def _segments(definitions: Sequence[AnyDefinition], random: Random) -> dict[str, Segment]:
    segments: dict[str, Segment] = {
        "fx": Currencies(random, (definition.currency for definition in definitions))
    }
    for definition in definitions:
        if isinstance(definition, EquityBasket):
            segments[f"shares of {definition.id}"] = Equities(random, definition)
        elif isinstance(definition, VolatilityTarget):
            for tracker in definition.trackers:
                futures = Futures(random, tracker.root, tracker.front, definition.calendar_for(tracker))
                segments.setdefault(tracker.root, futures)
        else:
            roll = definition.roll
            exchange = Calendar(definition.days.calendars[:1])
            segments.setdefault(roll.root, Futures(random, roll.root, roll.active, exchange))
    return segments
