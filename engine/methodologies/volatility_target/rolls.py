"""When a tracker rolls, and what it holds after each close."""

from bisect import bisect_right
from datetime import date
from functools import lru_cache
from typing import Annotated, Literal

from msgspec import Meta

from engine.calendars.calendar import Calendar
from engine.calendars.exchanges import FRIDAY, nth_weekday
from engine.instants import ONE_DAY
from engine.methodologies.base import Section
from engine.methodologies.contracts import MONTH_LETTERS, MonthTable, contract, following_month

Reference = Literal["third_friday", "before_delivery_on_tenth", "end_of_month_before"]

Mix = dict[str, float]
"""Each contract's part of the number of shares held."""


def reference_date(rule: Reference, calendar: Calendar, symbol: str) -> date:
    """A contract's last trade or first notice date."""
    year, month = int(symbol[-4:]), MONTH_LETTERS.index(symbol[-5]) + 1
    match rule:
        case "third_friday":
            return calendar.on_or_before(nth_weekday(year, month, FRIDAY, 3))
        case "before_delivery_on_tenth":
            return calendar.shift(calendar.on_or_after(date(year, month, 10)), -2)
        case "end_of_month_before":
            return calendar.on_or_before(date(year, month, 1) - ONE_DAY)


class Roll(Section, frozen=True):
    reference: Reference | None = None
    days_before: Annotated[int, Meta(ge=0, le=60)] = 0
    day_of_month: Annotated[int, Meta(ge=1, le=17)] | None = None
    days: Annotated[int, Meta(ge=1, le=17)] = 1

    def __post_init__(self) -> None:
        if (self.reference is None) == (self.day_of_month is None):
            raise ValueError("needs either `reference` or `day_of_month`")


@lru_cache(maxsize=1024)
def roll_days(roll: Roll, calendar: Calendar, front: str, year: int, month: int) -> list[date]:
    if roll.reference:
        first = calendar.shift(reference_date(roll.reference, calendar, front), -roll.days_before)
    else:
        first = calendar.shift(date(year, month, 1) - ONE_DAY, roll.day_of_month or 1)
    return [calendar.shift(first, count) for count in range(roll.days)]


@lru_cache(maxsize=256)
def mix_after(root: str, table: MonthTable, roll: Roll, calendar: Calendar, day: date) -> Mix:
    """The months on either side count too, since in some years a roll may reach into them."""
    last_month = day.replace(day=1) - ONE_DAY
    year, month = last_month.year, last_month.month
    front = contract(root, table, year, month)
    for _ in range(3):
        following = contract(root, table, *following_month(year, month))
        if front != following:
            rolled = bisect_right(roll_days(roll, calendar, front, year, month), day)
            if rolled < roll.days:
                parts = {front: (roll.days - rolled) / roll.days, following: rolled / roll.days}
                return {symbol: part for symbol, part in parts.items() if part}
        front, (year, month) = following, following_month(year, month)
    return {front: 1.0}


def require_rolls_within_their_months(root: str, table: MonthTable, roll: Roll, calendar: Calendar) -> None:
    for month in range(1, 13):
        front = contract(root, table, 2025, month)
        if front != contract(root, table, *following_month(2025, month)):
            days = roll_days(roll, calendar, front, 2025, month)
            if {(day.year, day.month) for day in days} != {(2025, month)}:
                raise ValueError(
                    f"`front` leaves {front} in month {month}, but `roll` takes {days[0]} to {days[-1]}"
                )
