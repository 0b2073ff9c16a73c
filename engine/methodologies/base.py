"""What every methodology's definition holds, and what the engine asks of its calculator."""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from typing import Annotated, Any, Generic, NamedTuple, TypeVar

from msgspec import Struct

from engine.calendars.calendar import Calendar, Overrides, calendar_of, read_override
from engine.calendars.exchanges import find_exchange
from engine.instants import DAY, LocalTime
from engine.intraday.formula import Formula
from engine.market.view import MarketView
from engine.market.windows import Window
from engine.messages.base import require_plausible
from engine.messages.fields import Count, Currency, Decimals, Positive, Text
from engine.messages.inputs import Daily
from engine.patterns import spelt
from engine.reporter import Reporter


class Section(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """A table of a definition file."""


class Base(Section, frozen=True):
    date: dt.date
    level: Positive

    def __post_init__(self) -> None:
        require_plausible(self.date)


class Days(Section, frozen=True):
    calendars: tuple[str, ...] = ()
    skip_early_closes: bool = False

    def __post_init__(self) -> None:
        for code in self.calendars:
            find_exchange(code)


class Hours(Section, frozen=True):
    open: LocalTime
    close: LocalTime
    indicative: bool = False
    stale_after_seconds: Count = 300

    def __post_init__(self) -> None:
        # Winter, summer, and a week in which only America has changed its clocks.
        for day in (dt.date(2025, 1, 15), dt.date(2025, 7, 15), dt.date(2025, 3, 18)):
            if not 0 < self.close.on(day) - self.open.on(day) < DAY:
                raise ValueError("`close` must come after `open`, and less than 24 hours after it")


class Definition(Section, frozen=True, kw_only=True, tag_field="methodology"):
    id: Annotated[
        str, spelt(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", "up to 64 letters, digits, _ and -, such as GOLD_ER")
    ]
    name: Text
    currency: Currency
    base: Base
    hours: Hours
    days: Days = Days()
    decimals: Decimals = 2
    carry_unrounded: bool = True
    committee_after_days: Count = 8
    calendar_overrides: Overrides = {}

    def __post_init__(self) -> None:
        check_overrides(self.calendar_overrides)

    @property
    def calendar(self) -> Calendar:
        return calendar_of(self.days.calendars, self.calendar_overrides, self.days.skip_early_closes)

    @property
    def lookback_days(self) -> int:
        """How many calendar days of dated facts the calculator reads."""
        return 14

    @property
    def roots(self) -> dict[str, str]:
        """The futures roots that it holds, each under its own name and its aliases."""
        return {}

    @property
    def has_windows(self) -> bool:
        return False

    def windows(self, day: dt.date) -> list[Window]:
        """The TWAP windows that the market must keep."""
        return []

    def check_amendment(self, amended: "Definition") -> None:
        """Raise `ValueError` if the state could not be carried over."""

    def schedule(self, year: int) -> Iterator["ScheduledDay"]:
        raise NotImplementedError


def check_overrides(overrides: Overrides) -> None:
    for code, days in overrides.items():
        find_exchange(code)
        for day, word in days.items():
            try:
                read_override(word)
            except ValueError as error:
                raise ValueError(f"{code} on {day}: {error}") from None


class ScheduledDay(NamedTuple):
    date: dt.date
    events: list[str]
    details: dict[str, Any]


class Disrupted(NamedTuple):
    reason: str


DefinitionT = TypeVar("DefinitionT", bound=Definition)
StateT = TypeVar("StateT", bound=Struct)


class Calculator(ABC, Generic[DefinitionT, StateT]):
    """One index's arithmetic. All that it remembers is in `state`, which snapshots store."""

    def __init__(self, definition: DefinitionT, state: StateT, view: MarketView, report: Reporter) -> None:
        self.definition = definition
        self.state = state
        self.view = view
        self.report = report
        self.calendar = definition.calendar

    def first_day(self) -> dt.date:
        """The first day to calculate. Raises `MissingStateError` if it cannot be told yet."""
        return self.definition.base.date

    @abstractmethod
    def close(self, day: dt.date) -> float | Disrupted | None:
        """The day's level, or None before the base date.

        On the base date, raises `MissingStateError` or `LimitError` if the index cannot start.
        """

    @abstractmethod
    def formula(self, day: dt.date) -> Formula:
        """The day's ticks. Must depend on the state alone."""

    @abstractmethod
    def symbols(self, day: dt.date) -> Collection[str]:
        """The symbols whose disruption disrupts the index."""

    @abstractmethod
    def reads(self, message: Daily) -> bool:
        """Whether a fact about a past day would have mattered."""

    def open(self, day: dt.date) -> None:
        """Prepare for the day's first tick."""

    def amend(self, day: dt.date, message: Daily) -> bool:
        """Take in a fact that came after the open, and say whether the formula has changed."""
        return False
