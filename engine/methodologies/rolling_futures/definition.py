from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from typing import Annotated, Literal

from msgspec import Meta

from engine.calendars.calendar import Calendar
from engine.instants import LocalTime
from engine.methodologies.base import Definition, ScheduledDay, Section
from engine.methodologies.contracts import MonthTable, Root, contract, following_month, require_unexpired

Weights = dict[str, float]


class Roll(Section, frozen=True):
    root: Root
    active: MonthTable
    next_active: MonthTable
    start_from_month_end: Annotated[int, Meta(ge=1, le=17)]
    days: Annotated[int, Meta(ge=1)]
    aliases: tuple[Root, ...] = ()

    def __post_init__(self) -> None:
        if self.days > self.start_from_month_end:
            raise ValueError("`days` exceeds `start_from_month_end`, so the roll would outlast its month")
        require_unexpired(self.active)
        for month in range(1, 13):
            rolled_into = contract(self.root, self.next_active, 2000, month)
            if rolled_into != contract(self.root, self.active, *following_month(2000, month)):
                raise ValueError(f"`next_active` of month {month} is not `active` of the month after it")

    def weights(self, calendar: Calendar, day: date) -> Weights:
        """The contract roll weights in a calculation day's return."""
        active = contract(self.root, self.active, day.year, day.month)
        next_active = contract(self.root, self.next_active, day.year, day.month)
        month = calendar.days_of_month(day.year, day.month)
        roll_start = max(len(month) - self.start_from_month_end, 0)
        closes_rolled = min(max(month.index(day) - roll_start, 0), self.days)
        if active == next_active or closes_rolled == 0:
            return {active: 1.0}
        if closes_rolled == self.days:
            return {next_active: 1.0}
        return {active: (self.days - closes_rolled) / self.days, next_active: closes_rolled / self.days}

    def weights_after(self, calendar: Calendar, day: date) -> Weights:
        return self.weights(calendar, calendar.shift(day, 1))

    def contracts_ahead(self, day: date) -> list[str]:
        """The contracts that can be held within a year of a day."""
        return _contracts_ahead(self.root, self.next_active, day.year, day.month)


@lru_cache(maxsize=256)
def _contracts_ahead(root: str, table: MonthTable, year: int, this_month: int) -> list[str]:
    return sorted({contract(root, table, year + (month < this_month), month) for month in range(1, 13)})


class DisruptionRules(Section, frozen=True):
    roll: Literal["catch_up", "keep_calendar"] = "catch_up"
    limit_price: bool = False
    settlement_deadline: LocalTime | None = None


class RollingFutures(Definition, frozen=True, kw_only=True, tag="rolling_futures"):
    roll: Roll
    disruption: DisruptionRules = DisruptionRules()

    @property
    def roots(self) -> dict[str, str]:
        return dict.fromkeys((*self.roll.aliases, self.roll.root), self.roll.root)

    def schedule(self, year: int) -> Iterator[ScheduledDay]:
        calendar = self.calendar
        for day in calendar.days_of_year(year):
            weights, after = self.roll.weights(calendar, day), self.roll.weights_after(calendar, day)
            events = [] if weights == after else [f"roll into {list(after)[-1]}"]
            yield ScheduledDay(day, events, {"weights": weights})
