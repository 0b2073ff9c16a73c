from datetime import date, timedelta

import pytest

from tests.equities.market import (
    MON,
    NEXT_MON,
    SAT,
    THU,
    TUE,
    WED,
    action,
    after_start,
    basket,
    both_indices,
    prices,
    published,
    reasons,
    recording,
    replay,
)
from tests.support.messages import clock, closes, disruption, of_type, statuses, ticks, trade


def shares(results):
    return {holding.symbol: holding.shares for holding in of_type(results, "rebalance")[-1].components}


@both_indices
def test_the_close_is_the_sum_of_shares_times_prices(index):
    results = replay(index, *basket(index), *prices(TUE, A=110, B=48), *prices(WED, A=90, B=51.5))
    assert closes(results) == {MON: 1000, TUE: 5 * 110 + 10 * 48, WED: 5 * 90 + 10 * 51.5}
    assert statuses(results) == []


def test_solglosi_rounds_shares_to_six_places_and_prices_to_four():
    results = replay("SOLGLOSI", *basket("SOLGLOSI", a=0.00304, b=7), *prices(TUE, A=0.00315, B=7))
    assert shares(results) == {"A": 166666.666667, "B": 71.428571}  # 500 / 0.0030 and 500 / 7
    assert closes(results)[TUE] == published(166666.666667 * 0.0032 + 71.428571 * 7)


def test_solsilv_holds_whole_shares_and_its_divisor_absorbs_the_rounding():
    results = replay("SOLSILV", *basket("SOLSILV", a=3e7, b=50), *prices(TUE, A=6e7, B=50))
    assert shares(results) == {"A": 17, "B": 10_000_000}  # 5e8 / 3e7 = 16.67
    divisor = (17 * 3e7 + 5e8) / 1000
    assert after_start(results) == published([(17 * 6e7 + 5e8) / divisor])


def test_solsilv_rounds_prices_to_six_places():
    results = replay("SOLSILV", *basket("SOLSILV", a=0.0001), *prices(TUE, A=0.0001005, B=50))
    assert closes(results)[TUE] == 500 * 1.01 + 500


def test_solsilv_rounds_its_divisor_to_six_places():
    results = replay("SOLSILV", *basket("SOLSILV"), *prices(TUE, A=100, B=50), level=3e9)
    assert closes(results)[TUE] == published(1e9 / 0.333333)


@both_indices
def test_a_level_on_a_tie_rounds_away_from_zero(index):
    assert after_start(replay(index, *basket(index), *prices(TUE, A=100.001, B=50))) == [1000.01]


@both_indices
def test_a_share_on_a_local_holiday_keeps_its_last_close(index):
    results = replay(index, *basket(index), *prices(TUE, A=110, B=50), *prices(THU, B=60))
    assert after_start(results) == [1050, 1050, 550 + 600]
    assert statuses(results) == []


@both_indices
def test_a_close_on_a_day_that_the_index_skips_is_carried(index):
    results = replay(index, *basket(index), *prices(SAT, A=120), *prices(NEXT_MON, B=50))
    assert after_start(results) == [1000, 1000, 1000, 1000, 600 + 500]


@both_indices
def test_a_share_that_traded_but_has_no_close_keeps_its_last_one_with_a_status(index):
    results = replay(index, *basket(index), trade(f"{TUE} 12:00", "A", 110), *prices(TUE, B=50))
    assert after_start(results) == [1000]
    assert statuses(results) == [(TUE, "fallback")]
    assert "no closing price for A" in reasons(results)


@both_indices
def test_ticks_follow_trades_until_the_official_close_replaces_them(index):
    day = [trade(f"{TUE} 09:00:10", "A", 104), trade(f"{TUE} 15:00", "B", 45), *prices(TUE, A=102, B=50)]
    levels = ticks(recording(index, *basket(index), *day, clock(f"{WED} 09:00")))
    assert len(levels) == 3241 + 1
    moments = [f"{TUE} 09:00:00", f"{TUE} 09:00:15", f"{TUE} 22:30:00", f"{WED} 09:00:00"]
    assert [levels[moment] for moment in moments] == [1000, 520 + 500, 520 + 450, 510 + 500]


@both_indices
@pytest.mark.parametrize("about", ["index", "symbol"])
def test_a_disrupted_day_has_no_close_but_its_actions_count(index, about):
    declared = disruption(TUE, **{about: index if about == "index" else "B"})
    days = [action("split", ratio=2), *prices(TUE, A=51, B=50), *prices(WED, A=55, B=50)]
    results = replay(index, *basket(index), declared, *days)
    assert closes(results) == {MON: 1000, WED: 10 * 55 + 500}
    assert statuses(results) == [(TUE, "disrupted")]


@both_indices
def test_the_disruption_of_a_share_that_is_not_held_changes_nothing(index):
    results = replay(index, *basket(index), disruption(TUE, symbol="Z"), *prices(TUE, A=110))
    assert (after_start(results), statuses(results)) == ([1050], [])


@both_indices
def test_the_eighth_disrupted_day_goes_to_the_committee(index):
    days = [disruption(date(2026, 3, 3) + timedelta(number), index=index) for number in range(10)]
    results = replay(index, *basket(index), *days, *prices("2026-03-13", A=110))
    assert [day for day, status in statuses(results) if status == "needs_committee"] == ["2026-03-12"]
    assert closes(results) == {MON: 1000, "2026-03-13": 1050}


@both_indices
def test_a_price_that_is_carried_for_over_two_weeks_is_reported_once(index):
    days = [one for day in range(3, 21) for one in prices(f"2026-03-{day:02}", A=110)]
    results = replay(index, *basket(index), *days)
    assert statuses(results) == [("2026-03-17", "fallback")]
    assert "no closing price for B in over two weeks" in reasons(results)
    assert set(after_start(results)) == {1050}
