"""The names under review, and what is known of each."""

from collections.abc import Callable, Iterable
from datetime import date
from functools import cached_property
from itertools import pairwise
from statistics import fmean
from typing import Annotated, Literal

from msgspec import Meta

from engine.instants import ONE_DAY
from engine.messages.actions import Dividend
from engine.messages.baskets import Member
from engine.messages.fields import Count
from engine.messages.outputs import Exclusion
from engine.methodologies.base import Section
from engine.methodologies.equity_basket.effects import NotApplicableError
from engine.methodologies.equity_basket.pricebook import PriceBook, PricedDay
from engine.methodologies.equity_basket.review.measures import (
    GRACE,
    months_before,
    realised_dividend_yield,
    realised_volatility,
)
from engine.wording import some_of

Measure = Literal[
    "free_float_market_cap", "market_cap", "adv", "monthly_volume", "dividend_yield", "volatility"
]


class HistoryRules(Section, frozen=True):
    """For the measures that are worked out rather than given."""

    yield_from_months: Annotated[int, Meta(ge=1, le=60)] = 12
    yield_until_months: Annotated[int, Meta(ge=0)] = 9
    volatility_days: Annotated[int, Meta(ge=3, le=1830)] = 90
    days_a_year: Count = 252
    volume_months: Count = 6

    def __post_init__(self) -> None:
        if self.yield_until_months >= self.yield_from_months:
            raise ValueError("`yield_until_months` must be below `yield_from_months`")

    def days_needed(self, measure: str) -> int:
        days = {"dividend_yield": 31 * self.yield_from_months, "volatility": self.volatility_days}
        return days.get(measure, 0) + GRACE.days


class Candidate:
    def __init__(
        self,
        symbol: str,
        member: Member | None,
        is_held: bool,
        book: PriceBook,
        rules: HistoryRules,
        day: date,
    ) -> None:
        self.symbol = symbol
        self.member = member
        self.is_held = is_held
        self.is_illiquid = False
        """Whether it is in only by the committee's word."""
        self.unusable_dividends: list[str] = []
        """Those that its computed yield leaves out, with the cause."""
        self._book = book
        self._rules = rules
        self._day = day

    def measure(self, name: Measure) -> float | None:
        member = self.member
        if name == "monthly_volume":
            volumes = member and member.monthly_volumes
            return fmean(volumes[-self._rules.volume_months :]) if volumes else None
        given: float | None = getattr(member, name, None)
        if given is None and name == "dividend_yield":
            return self._dividend_yield
        return self._volatility if given is None and name == "volatility" else given

    @property
    def tie_break(self) -> tuple[float, str]:
        return -(self.measure("free_float_market_cap") or 0), self.symbol

    @cached_property
    def _dividend_yield(self) -> float | None:
        start = months_before(self._day, self._rules.yield_from_months)
        end = months_before(self._day, self._rules.yield_until_months)
        history = list(self._book.history(self.symbol, start - GRACE, end))
        for eve, day in pairwise(history):
            if day.date > start:
                self._check_dividends(eve, day.date)
        return realised_dividend_yield(history, start)

    def _check_dividends(self, eve: PricedDay, ex_date: date) -> None:
        for action in self._book.view.actions(ex_date, (self.symbol,)):
            try:
                if isinstance(action, Dividend):
                    self._book.gross_payment(action, eve.carried)
            except NotApplicableError as error:
                self.unusable_dividends.append(f"{self.symbol} on {ex_date}: {error}")

    @cached_property
    def _volatility(self) -> float | None:
        start = self._day - self._rules.volatility_days * ONE_DAY
        history = self._book.history(self.symbol, start - GRACE, self._day)
        return realised_volatility(history, start, self._rules.days_a_year)


class Pool:
    def __init__(self, candidates: Iterable[Candidate], max_components: int | None = None) -> None:
        self.candidates = sorted(candidates, key=lambda candidate: candidate.tie_break)
        self.max_components = max_components
        self.excluded: dict[str, str] = {}
        self.gaps: list[str] = []
        """What was skipped for lack of data."""

    def keep(self, objection: Callable[[Candidate], str | None]) -> None:
        """Exclude each name against which there is an objection."""
        for candidate in self.candidates:
            if reason := objection(candidate):
                self.excluded[candidate.symbol] = reason
        self.candidates = [
            candidate for candidate in self.candidates if candidate.symbol not in self.excluded
        ]

    def skip(self, test: str, lacking: list[Candidate]) -> None:
        if lacking:
            symbols = sorted(candidate.symbol for candidate in lacking)
            self.gaps.append(f"{test} is skipped where data is missing: {some_of(symbols, 10)}")

    def exclusions(self) -> tuple[Exclusion, ...]:
        return tuple(Exclusion(*entry) for entry in sorted(self.excluded.items()))
