"""A small silver market round the roll of February 2026, from March (H) into May (K).

The month ends 19, 20, 23, 24, 25, 26, 27, so the roll takes the closes of the 19th to the 24th.
"""

from datetime import date, timedelta

import pytest

import tickdex
from tests.support.messages import clock, of_type, settlement

H, K = "SIH2026", "SIK2026"
both_indices = pytest.mark.parametrize("index", ["SOLSIER", "SOLCSIER"])


def replay(messages, index, start, **options):
    return list(tickdex.replay(messages, index=index, start=start, level=1000, **options))


def recording(messages, index, start, **options):
    """Messages in the order of their delivery, from noon of the start date."""
    return replay([clock(f"{start} 12:00"), *messages], index, start, **options)


def weekdays(first, last):
    first, last = date.fromisoformat(first), date.fromisoformat(last)
    days = (first + timedelta(number) for number in range((last - first).days + 1))
    return [str(day) for day in days if day.weekday() < 5]


def settlements(symbol, prices):
    return [settlement(day, symbol, price) for day, price in prices.items()]


def reasons(results):
    return [status.reason for status in of_type(results, "status")]


def published(level):
    """Equal to a level once that is rounded to two decimals."""
    return pytest.approx(level, abs=0.005001)
