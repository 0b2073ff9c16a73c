import datetime as dt
from collections.abc import Iterator
from typing import Annotated

from msgspec import Meta

from engine.calendars.calendar import WEEKDAYS, Calendar, calendar_of
from engine.calendars.exchanges import find_exchange
from engine.instants import MINUTE, SECOND, at, find_zone, to_datetime
from engine.market.windows import Window
from engine.messages.fields import Amount, Count, Currency, FixingSource, Fraction, Positive
from engine.methodologies.base import Base, Definition, ScheduledDay, Section
from engine.methodologies.contracts import MonthTable, Root, require_unexpired
from engine.methodologies.volatility_target.rolls import (
    Mix,
    Roll,
    mix_after,
    require_rolls_within_their_months,
)

LookBack = Annotated[int, Meta(ge=2, le=2000)]


class TrackedBase(Base, frozen=True):
    trackers_from: dt.date | None = None
    """Without it, trackers begin on the first date on which all have a price."""


class TwapTimes(Section, frozen=True):
    start: dt.time
    end: dt.time
    """The whole of this second is inside."""
    zone: str | None = None

    def __post_init__(self) -> None:
        if self.end < self.start:
            raise ValueError("`end` comes before `start`")


class Tracker(Section, frozen=True):
    root: Root
    exchange: str
    currency: Currency
    front: MonthTable
    roll: Roll
    max_weight: Positive
    max_change: Positive
    replication_cost: Fraction = 0.0
    rebalancing_cost: Fraction = 0.0
    twap: TwapTimes | None = None
    aliases: tuple[Root, ...] = ()

    def __post_init__(self) -> None:
        require_unexpired(self.front)
        if self.twap:
            find_zone(self.zone)

    @property
    def zone(self) -> str:
        zone = (self.twap.zone if self.twap else None) or find_exchange(self.exchange).zone
        if zone is None:
            raise ValueError(f"the time zone of {self.exchange} is not known; set `twap.zone`")
        return zone


class Pricing(Section, frozen=True):
    live_from: dt.date = dt.date.min
    fixing: FixingSource = "new_york"
    fixing_before_live: FixingSource = "london"
    enlarge_minutes: Annotated[int, Meta(ge=0, le=600)] = 10
    settlement_required: bool = True


class Optimiser(Section, frozen=True):
    max_total: Positive
    momentum_days: LookBack
    correlation_days: LookBack
    variance_days: Annotated[tuple[LookBack, ...], Meta(min_length=1)]
    max_iterations: Count = 200


class Exposure(Section, frozen=True):
    days: LookBack
    maximum: Positive = 1.0
    max_change: Amount = 0.25


class VolatilityTarget(Definition, frozen=True, kw_only=True, tag="volatility_target"):
    base: TrackedBase
    target_volatility: Positive
    trackers: Annotated[tuple[Tracker, ...], Meta(min_length=1)]
    optimiser: Optimiser
    exposure: Exposure
    pricing: Pricing = Pricing()
    lag_days: Annotated[int, Meta(ge=1, le=10)] = 2
    days_a_year: Count = 252
    cost_days_a_year: Count = 365

    def __post_init__(self) -> None:
        super().__post_init__()
        if len({tracker.root for tracker in self.trackers}) < len(self.trackers):
            raise ValueError("two trackers have the same `root`")
        for tracker in self.trackers:
            try:
                require_rolls_within_their_months(
                    tracker.root, tracker.front, tracker.roll, self.calendar_for(tracker)
                )
            except ValueError as error:
                raise ValueError(f"the tracker {tracker.root}: {error}") from None
            if tracker.twap and find_exchange(tracker.exchange).closes is None:
                self._refuse_early_closes(tracker)
            for day in WEEKDAYS.days_of_year(2025) if tracker.twap else ():
                if day.weekday() == 0 and (window := self._window(tracker, day)).end > window.sealed_at:
                    raise ValueError(f"the TWAP window of {tracker.root} ends after the index's close")

    def _refuse_early_closes(self, tracker: Tracker) -> None:
        for day in self.calendar_overrides.get(tracker.exchange, ()):
            if self.calendar_for(tracker).early_close(tracker.exchange, day):
                raise ValueError(
                    f"the TWAP window of {tracker.root} cannot follow the early close on {day}, as the usual "
                    f"close of {tracker.exchange} is not known; move `twap` by an amendment instead"
                )

    @property
    def history_days(self) -> int:
        """How many daily returns the look-backs need."""
        optimiser = self.optimiser
        return max(
            optimiser.momentum_days,
            optimiser.correlation_days,
            *optimiser.variance_days,
            2 * self.exposure.days - 1,
        )

    @property
    def roots(self) -> dict[str, str]:
        return {name: tracker.root for tracker in self.trackers for name in (*tracker.aliases, tracker.root)}

    @property
    def has_windows(self) -> bool:
        return any(tracker.twap for tracker in self.trackers)

    def check_amendment(self, amended: Definition) -> None:
        assert isinstance(amended, VolatilityTarget)
        if [(one.root, one.currency) for one in amended.trackers] != [
            (one.root, one.currency) for one in self.trackers
        ]:
            raise ValueError("it changes which trackers there are, and a new one would have no history")
        if amended.history_days > self.history_days or amended.lag_days != self.lag_days:
            raise ValueError(
                "it changes `lag_days` or lengthens the longest look-back, for which no history is kept"
            )

    def calendar_for(self, tracker: Tracker) -> Calendar:
        return calendar_of((tracker.exchange,), self.calendar_overrides)

    def mix_after(self, tracker: Tracker, day: dt.date) -> Mix:
        return mix_after(tracker.root, tracker.front, tracker.roll, self.calendar_for(tracker), day)

    def fixing_on(self, day: dt.date) -> FixingSource:
        return self.pricing.fixing if day >= self.pricing.live_from else self.pricing.fixing_before_live

    def is_selection_day(self, day: dt.date) -> bool:
        return self.calendar.shift(day, -1).isocalendar()[:2] != day.isocalendar()[:2]

    def window(self, tracker: Tracker, day: dt.date) -> Window | None:
        """None on days when the tracker has no price, or takes the settlement."""
        uses_twap = tracker.twap and day >= self.pricing.live_from and self.calendar_for(tracker).is_open(day)
        return self._window(tracker, day) if uses_twap else None

    def windows(self, day: dt.date) -> list[Window]:
        return [window for tracker in self.trackers if (window := self.window(tracker, day))]

    def _window(self, tracker: Tracker, day: dt.date) -> Window:
        assert tracker.twap
        zone, closes = find_zone(tracker.zone), find_exchange(tracker.exchange).closes
        early_close = self.calendar_for(tracker).early_close(tracker.exchange, day)
        moved = at(day, closes, zone) - at(day, early_close, zone) if closes and early_close else 0
        start = at(day, tracker.twap.start, zone) - moved
        end = at(day, tracker.twap.end, zone) + SECOND - moved
        enlarged_start = start - self.pricing.enlarge_minutes * MINUTE
        return Window(
            tracker.root, tracker.currency, day, enlarged_start, start, end, self.hours.close.on(day)
        )

    def schedule(self, year: int) -> Iterator[ScheduledDay]:
        for day in self.calendar.days_of_year(year):
            events = ["selection day"] * self.is_selection_day(day)
            closed = [
                tracker.root for tracker in self.trackers if not self.calendar_for(tracker).is_open(day)
            ]
            events += [f"holiday for {' '.join(closed)}"] * bool(closed)
            windows = {}
            for tracker in self.trackers:
                mix = self.mix_after(tracker, day)
                if mix != self.mix_after(tracker, day - dt.timedelta(days=1)):
                    symbol, part = list(mix.items())[-1]
                    events.append(f"roll into {symbol}" + f" ({part:.0%})" * (tracker.roll.days > 1))
                if window := self.window(tracker, day):
                    first, last = (
                        to_datetime(time).astimezone(find_zone(tracker.zone))
                        for time in (window.start, window.end - SECOND)
                    )
                    windows[tracker.root] = f"{first:%H:%M:%S}-{last:%H:%M:%S} {tracker.zone}"
            yield ScheduledDay(day, events, {"windows": windows})
