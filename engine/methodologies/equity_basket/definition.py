from collections.abc import Iterator
from datetime import date
from typing import Annotated, Literal

from msgspec import Meta

from engine.calendars.calendar import calendar_of
from engine.calendars.exchanges import find_exchange
from engine.messages.fields import Count, Decimals, FixingSource, Fraction, Positive
from engine.methodologies.base import Definition, ScheduledDay, Section
from engine.methodologies.equity_basket.review.candidates import HistoryRules
from engine.methodologies.equity_basket.review.dates import (
    DayRule,
    Months,
    ReviewDates,
    Timetable,
    reviews_of,
)
from engine.methodologies.equity_basket.review.selection import SelectionStep
from engine.methodologies.equity_basket.review.standards import Below, Standard
from engine.methodologies.equity_basket.review.weighting import Equal, Proportional, WeightingStep
from engine.patterns import spelt

Form = Literal["divisor", "shares"]


class Rounding(Section, frozen=True):
    """Decimal places. What is left out is not rounded."""

    shares: Decimals | None = None
    prices: Decimals | None = None
    fx: Decimals | None = None
    divisor: Decimals | None = None


class Dividends(Section, frozen=True):
    reinvest: Literal["all", "special", "none"] = "all"
    withholding: dict[Annotated[str, spelt(r"[A-Z]{2}", "a country such as US")], Fraction] = {}
    default_withholding: Fraction | None = None
    """Without it, a dividend from an unlisted country is taken gross, with a status."""


class Prices(Section, frozen=True):
    fixing: FixingSource = "london"
    band: Positive = 0.3
    confirmations: Annotated[int, Meta(ge=1, le=10)] = 2
    newcomer_days: Annotated[int, Meta(ge=1, le=366)] = 14


class Monitoring(Section, frozen=True):
    months: Months
    standards: tuple[Standard, ...]


class Review(Section, frozen=True):
    months: Months
    adjustment_day: DayRule
    weighting: tuple[WeightingStep, ...]
    selection: tuple[SelectionStep, ...] = ()
    calendars: tuple[str, ...] = ()
    selection_days_before: Annotated[int, Meta(ge=0, le=60)] = 10
    min_components: Count = 1
    history: HistoryRules = HistoryRules()
    monitoring: Monitoring | None = None

    def __post_init__(self) -> None:
        for code in self.calendars:
            find_exchange(code)
        starts = [isinstance(step, Equal | Proportional) for step in self.weighting]
        if starts[:1] != [True] or any(starts[1:]):
            raise ValueError(
                "`weighting` must have `proportional` or `equal` as its first step, and only there"
            )

    @property
    def lookback_days(self) -> int:
        measures = [getattr(step, "measure", "") for step in (*self.selection, *self.weighting)]
        for standard in self.monitoring.standards if self.monitoring else ():
            measures += standard.thresholds if isinstance(standard, Below) else ()
        return max(map(self.history.days_needed, measures))


class EquityBasket(Definition, frozen=True, kw_only=True, tag="equity_basket"):
    form: Form
    notional: Positive = 1e9
    """The divisor form's basket value at the start."""
    rounding: Rounding = Rounding()
    prices: Prices = Prices()
    dividends: Dividends = Dividends()
    review: Review | None = None

    @property
    def lookback_days(self) -> int:
        return max(14, self.prices.newcomer_days, self.review.lookback_days if self.review else 0)

    def reviews_around(self, year: int) -> list[ReviewDates]:
        """Those of a year and of its two neighbours."""
        if (review := self.review) is None:
            return []
        adjustment_days = calendar_of((*self.days.calendars, *review.calendars), self.calendar_overrides)
        monitored = review.monitoring.months if review.monitoring else ()
        timetable = Timetable(
            review.months,
            monitored,
            review.adjustment_day,
            adjustment_days,
            self.calendar,
            review.selection_days_before,
        )
        return [dates for near in (year - 1, year, year + 1) for dates in reviews_of(timetable, near)]

    def schedule(self, year: int) -> Iterator[ScheduledDay]:
        events: dict[date, list[str]] = {}
        for dates in self.reviews_around(year):
            prefix = "" if dates.is_ordinary else "monitoring "
            events.setdefault(dates.selection, []).append(f"{prefix}selection day")
            events.setdefault(dates.adjustment, []).append(f"{prefix}adjustment day")
        for day in self.calendar.days_of_year(year):
            yield ScheduledDay(day, events.get(day, []), {})
