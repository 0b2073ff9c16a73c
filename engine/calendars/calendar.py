"""The days on which several exchanges are all open, and counting in such days."""

from calendar import monthrange
from collections.abc import Iterator
from datetime import date, time, timedelta
from functools import lru_cache
from typing import Literal

from msgspec import Struct

from engine.calendars.exchanges import SATURDAY, early_closes_of, find_exchange, holidays_of
from engine.instants import ONE_DAY

Override = Literal["closed", "open"] | time
"""A user's word on one day of one exchange. A time is an early close, in the exchange's own zone."""

Overrides = dict[str, dict[date, str]]


def read_override(text: str) -> Override:
    if text == "closed":
        return "closed"
    if text == "open":
        return "open"
    try:
        return time.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        raise ValueError(
            f'expected "closed", "open" or an early close such as "12:00", got {text!r}'
        ) from None


class Calendar(Struct, frozen=True, cache_hash=True):
    """With no exchange, every weekday is open."""

    exchanges: tuple[str, ...] = ()
    overrides: frozenset[tuple[str, date, Override]] = frozenset()
    skip_early_closes: bool = False

    def is_open(self, day: date) -> bool:
        return day in _open_days(self, day.year, day.month)

    def days_of_month(self, year: int, month: int) -> tuple[date, ...]:
        return _open_days(self, year, month)

    def days_of_year(self, year: int) -> Iterator[date]:
        for month in range(1, 13):
            yield from _open_days(self, year, month)

    def shift(self, day: date, count: int) -> date:
        """The open day `count` open days after `day`, or before it if negative."""
        step = ONE_DAY if count > 0 else -ONE_DAY
        for _ in range(abs(count)):
            day += step
            while not self.is_open(day):
                day += step
        return day

    def on_or_after(self, day: date) -> date:
        return self.shift(day - ONE_DAY, 1)

    def on_or_before(self, day: date) -> date:
        return self.shift(day + ONE_DAY, -1)

    def early_close(self, exchange: str, day: date) -> time | None:
        override = self._override(exchange, day)
        if override is None:
            return early_closes_of(exchange, day.year).get(day)
        return override if isinstance(override, time) else None

    def _override(self, exchange: str, day: date) -> Override | None:
        return next((word for code, when, word in self.overrides if (code, when) == (exchange, day)), None)

    def _trades(self, exchange: str, day: date) -> bool:
        if self.skip_early_closes and self.early_close(exchange, day):
            return False
        if override := self._override(exchange, day):
            return override != "closed"
        if day.weekday() >= SATURDAY and not find_exchange(exchange).weekends:
            return False
        return day not in holidays_of(exchange, day.year)


WEEKDAYS = Calendar()


def calendar_of(
    exchanges: tuple[str, ...], overrides: Overrides, skip_early_closes: bool = False
) -> Calendar:
    if not overrides:
        return _by_the_rules(exchanges, skip_early_closes)
    relevant = frozenset(
        (code, day, read_override(word))
        for code in exchanges
        for day, word in overrides.get(code, {}).items()
    )
    return Calendar(exchanges, relevant, skip_early_closes)


@lru_cache(maxsize=256)
def _by_the_rules(exchanges: tuple[str, ...], skip_early_closes: bool) -> Calendar:
    """One object, since calendars are the keys of other caches."""
    return Calendar(exchanges, frozenset(), skip_early_closes)


@lru_cache(maxsize=4096)
def _open_days(calendar: Calendar, year: int, month: int) -> tuple[date, ...]:
    days = (date(year, month, 1) + timedelta(days=offset) for offset in range(monthrange(year, month)[1]))
    if not calendar.exchanges:
        return tuple(day for day in days if day.weekday() < SATURDAY)
    return tuple(day for day in days if all(calendar._trades(code, day) for code in calendar.exchanges))
