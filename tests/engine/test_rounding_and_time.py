from decimal import ROUND_HALF_UP, Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tickdex
from engine.instants import EARLIEST, LATEST, format_instant, parse_instant
from engine.rounding import round_half_away
from tests.support.messages import settlement, ticks


@pytest.mark.parametrize(
    ("value", "rounded"),
    [(2.675, 2.68), (-2.675, -2.68), (1.005, 1.01), (2.674999, 2.67), (1.1 * 1.15, 1.27)],
)
def test_ties_round_away_from_zero_on_the_decimal_value(value, rounded):
    assert round_half_away(value, 2) == rounded


@given(st.integers(-(10**13), 10**13), st.integers(0, 6))
def test_rounding_agrees_with_decimal_arithmetic(digits, decimals):
    exact = Decimal(digits).scaleb(-decimals - 1)
    assert round_half_away(float(exact), decimals) == float(
        exact.quantize(Decimal(10) ** -decimals, ROUND_HALF_UP)
    )


@pytest.mark.parametrize(
    "ts",
    [
        1772542800,
        1772542800.0,
        1772542800_000,
        1772542800_000_000,
        1772542800_000_000_000,
        "2026-03-03T13:00:00Z",
        "2026-03-03T07:00:00.000000000-06:00",
    ],
)
def test_the_same_instant_gives_the_same_ticks_in_any_unit(ts):
    messages = [
        settlement("2026-03-02", "SIK2026", 30),
        {"type": "trade", "ts": ts, "symbol": "SIK2026", "price": 33},
    ]
    levels = ticks(tickdex.replay(messages, index="SOLSIER", start="2026-03-02", level=100))
    assert (levels["2026-03-03 13:59:45"], levels["2026-03-03 14:00:00"]) == (100, 110)


@given(st.integers(EARLIEST, LATEST - 1))
def test_no_nanosecond_is_lost_in_writing_or_reading(instant):
    assert parse_instant(format_instant(instant)) == parse_instant(instant) == instant


@pytest.mark.parametrize(
    "ts", ["2026-03-03T13:00:00", "2026-02-30T13:00:00Z", 0, 20260303, True, float("nan")]
)
def test_a_time_that_could_mean_something_else_is_refused(ts):
    with pytest.raises(ValueError, match=r"time|day"):
        parse_instant(ts)
