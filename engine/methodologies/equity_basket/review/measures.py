"""Measures that are worked out from a share's history."""

from calendar import monthrange
from collections.abc import Iterable
from datetime import date
from itertools import pairwise
from math import log, sqrt
from statistics import stdev

from engine.instants import ONE_DAY
from engine.methodologies.equity_basket.pricebook import PricedDay

GRACE = 10 * ONE_DAY
"""How far the closing price for one end of a period may lie from it."""


def months_before(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 - months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def realised_dividend_yield(history: Iterable[PricedDay], start: date) -> float | None:
    """Total return minus price return from `start`, each dividend being reinvested at its ex-date's price."""
    days = list(history)
    if not days or days[0].date > start + GRACE:
        return None
    first = max((position for position, day in enumerate(days) if day.date <= start), default=0)
    reinvested = 1.0
    for day in days[first + 1 :]:
        reinvested *= 1 + day.adjusted_dividends / day.adjusted_price
    return days[-1].adjusted_price / days[first].adjusted_price * (reinvested - 1)


def realised_volatility(history: Iterable[PricedDay], start: date, days_a_year: int) -> float | None:
    """The sample deviation of the log returns between the closes from `start` on, annualised."""
    closes = [day.adjusted_price for day in history if day.has_close and day.date >= start]
    returns = [log(later / earlier) for earlier, later in pairwise(closes)]
    return stdev(returns) * sqrt(days_a_year) if len(returns) > 1 else None
