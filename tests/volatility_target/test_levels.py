import pytest

from tests.support.messages import at, closes, disruption, of_type, statuses, ticks, trade
from tests.volatility_target.basket import (
    fixing,
    history_from,
    market,
    steady,
    wandering,
    weekdays,
    without,
)
from tests.volatility_target.by_hand import index_levels

START = "2025-10-08"
FREE = {"rebalancing_cost = 0.0003": "", "replication_cost = 0.0015": ""}


def test_the_first_weights_rise_by_their_limit_and_earn_three_days_later(basket):
    results = basket("STXE").replay(START, market(START, "2025-10-16", {"STXEZ2025": steady}))
    # Thursday's 12% and Friday's 24% are bought at the closes of Monday and Tuesday, 2.01% higher.
    first, second = 120_000 * 1.01**2, 240_000 * 1.01**2
    tuesday = 1e6 + first * (0.01 - 0.0015 / 365 - 0.0003)
    wednesday = tuesday + second * (0.01 - 0.0015 / 365) - (second - first * 1.01) * 0.0003
    assert list(closes(results).values())[:6] == pytest.approx([1e6] * 4 + [tuesday, wednesday], abs=0.006)


def test_a_dollar_gain_converts_at_the_days_fixing_and_the_notional_is_hedged(basket):
    def tuesdays_gain(price, rate):
        prices = {
            "ESZ2025": lambda day: steady(min(day, "2025-10-13")) * (price if day > "2025-10-13" else 1)
        }
        messages = market(START, "2025-10-14", prices, lambda day: rate if day > "2025-10-13" else 1.25)
        return closes(basket("ES").replay(START, messages))["2025-10-14"] - 1e6

    held = 120_000 * 1.01**2
    costs = held * (0.0015 / 365 + 0.0002)
    assert tuesdays_gain(1.0, 1.0) == pytest.approx(-costs, abs=0.006)
    assert tuesdays_gain(1.1, 1.0) == pytest.approx(held * 0.1 * 1.25 - costs, abs=0.006)


def test_the_london_fixing_gives_way_to_new_yorks_on_the_live_date(basket):
    london = [fixing(day, 1.5, "london") for day in weekdays("2025-10-01", "2025-10-14")]
    index = basket("ES", changes={"2020-05-26": "2025-10-14"})
    results = index.replay(START, market(START, "2025-10-14", {"ESZ2025": steady}), london)
    gain = 120_000 * 1.01**2 * (0.01 * 1.5 / 1.25 - 0.0015 / 365 - 0.0002)
    assert closes(results)["2025-10-14"] == pytest.approx(1e6 + gain, abs=0.006)


def test_exposure_never_starts_above_its_maximum(basket):
    index = basket("STXE", changes=FREE | {"maximum = 1.0": "maximum = 0.5"})
    results = index.replay(START, market(START, "2025-10-14", {"STXEZ2025": steady}))
    assert closes(results)["2025-10-14"] == pytest.approx(1e6 + 60_000 * 1.01**2 * 0.01, abs=0.006)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "disrupted", [{}, {"ES": ["2026-01-08"], "STXE": ["2026-01-13", "2026-01-14"]}], ids=str
)
def test_two_months_with_holidays_follow_the_guidelines_formulas(basket, seed, disrupted):
    start, last = "2025-12-03", "2026-01-30"
    american = ["2025-11-27", "2025-12-25", "2026-01-01", "2026-01-19"]
    eurex = ["2025-12-24", "2025-12-25", "2025-12-26", "2025-12-31", "2026-01-01"]
    holidays = {"STXE": eurex, "GC": american, "ES": american}
    prices = {root: wandering(f"{root}{seed}") for root in holidays}
    rate = wandering(seed, drift=0)
    # All contracts of a root have one price, so that rolls move nothing.
    months = ("Z2025", "G2026", "H2026", "J2026")
    messages = market(start, last, {root + month: prices[root] for root in prices for month in months}, rate)
    messages += [disruption(day, symbol=root) for root, days in disrupted.items() for day in days]

    days = weekdays(history_from(start), "2026-02-03")
    expected = index_levels(days, start, prices, rate, holidays, disrupted)
    published = {day: level for day, level in expected.items() if day not in str(disrupted)}
    # One part in a million: the two solvers differ by less, and a day's replication cost is more.
    assert closes(basket(*prices).replay(start, messages)) == pytest.approx(published, abs=1)
    assert max(expected.values()) - min(expected.values()) > 5000


def test_a_tick_is_the_close_that_its_prices_would_give(basket):
    day, index = "2025-11-11", basket("STXE", "GC", "ES")  # gold holds two contracts
    prices = {"STXEZ2025": steady, "GCZ2025": steady, "GCG2026": steady, "ESZ2025": steady}
    moves = dict(zip(prices, (1.02, 0.97, 1.05, 0.96), strict=True))
    eve = market("2025-11-03", "2025-11-10", prices)
    final = {symbol: steady(day) * move for symbol, move in moves.items()}
    today = [one for one in market(day, day, final, rate=1.3) if one["date"] == day]
    trades = [trade(f"{day} 12:00", symbol, price) for symbol, price in final.items()]
    quote = {"type": "fx", "ts": at(f"{day} 12:00"), "pair": "EURUSD", "rate": 1.3}
    results = index.replay("2025-11-03", [*eve, *today, *trades, quote], ticks=True)

    unchanged = [
        one for one in market(day, day, dict.fromkeys(prices, steady("2025-11-10"))) if one["date"] == day
    ]
    levels = ticks(results)
    assert levels[f"{day} 11:59:45"] == closes(index.replay("2025-11-03", [*eve, *unchanged]))[day]
    assert levels[f"{day} 12:00:00"] == closes(results)[day] != levels[f"{day} 11:59:45"]
    assert closes(results) == closes(index.replay("2025-11-03", [*eve, *today]))


def test_ticks_are_indicative_and_run_from_nine_to_the_close(basket):
    results = basket("ES").replay(START, market(START, "2025-10-09", {"ESZ2025": steady}), ticks=True)
    times = list(ticks(results))
    assert (times[0], times[-1], len(times)) == ("2025-10-09 09:00:00", "2025-10-09 22:30:00", 3241)
    assert {(tick.indicative, tick.level) for tick in of_type(results, "tick")} == {(True, 1e6)}


def test_trades_on_a_trackers_holiday_move_no_tick(basket):
    start, day = "2026-01-12", "2026-01-19"
    messages = [*market(start, day, {"ESH2026": steady}), trade(f"{day} 12:00", "ESH2026", 200)]
    results = basket("ES").replay(start, messages, ticks=True)
    assert ticks(results)[f"{day} 12:00:00"] == closes(results)[day] < closes(results)["2026-01-16"]


def test_a_missing_fixing_is_the_last_one(basket):
    messages = market(START, "2025-10-16", {"ESZ2025": steady})
    results = basket("ES").replay(START, without(messages, "2025-10-15", None))
    assert (closes(results), statuses(results)) == (closes(basket("ES").replay(START, messages)), [])
