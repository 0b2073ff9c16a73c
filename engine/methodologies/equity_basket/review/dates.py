"""When reviews happen."""

from datetime import date, timedelta
from functools import lru_cache
from typing import Annotated, NamedTuple

from msgspec import Meta

from engine.calendars.calendar import Calendar
from engine.calendars.exchanges import nth_weekday
from engine.patterns import spelt

_ORDINALS = ("first", "second", "third", "fourth", "last")
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday")

Months = Annotated[tuple[Annotated[int, Meta(ge=1, le=12)], ...], Meta(min_length=1)]
DayRule = Annotated[
    str,
    spelt(
        rf"({'|'.join(_ORDINALS)}) (day|{'|'.join(_WEEKDAYS)})",
        "a day such as `last day` or `first Wednesday`",
    ),
]


class ReviewDates(NamedTuple):
    selection: date
    adjustment: date
    is_ordinary: bool
    """False where only the listing standards are checked."""


class Timetable(NamedTuple):
    ordinary_months: tuple[int, ...]
    monitoring_months: tuple[int, ...]
    rule: DayRule
    adjustment_days: Calendar
    calculation_days: Calendar
    selection_days_before: int


@lru_cache(maxsize=1024)
def reviews_of(timetable: Timetable, year: int) -> list[ReviewDates]:
    reviews = []
    for month in sorted({*timetable.ordinary_months, *timetable.monitoring_months}):
        adjustment = adjustment_day(timetable.rule, timetable.adjustment_days, year, month)
        adjustment = timetable.calculation_days.on_or_after(adjustment)
        selection = timetable.calculation_days.shift(adjustment, -timetable.selection_days_before)
        reviews.append(ReviewDates(selection, adjustment, month in timetable.ordinary_months))
    return reviews


def adjustment_day(rule: DayRule, calendar: Calendar, year: int, month: int) -> date:
    """`day` counts open days. A named weekday that is closed gives way to the next open day."""
    ordinal, kind = rule.split()
    position = -1 if ordinal == "last" else _ORDINALS.index(ordinal)
    if kind == "day":
        return calendar.days_of_month(year, month)[position]
    first = nth_weekday(year, month, _WEEKDAYS.index(kind), 1)
    days = [day for week in range(5) if (day := first + timedelta(weeks=week)).month == month]
    return calendar.on_or_after(days[position])
