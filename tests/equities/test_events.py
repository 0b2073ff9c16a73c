import pytest

from tests.equities.market import (
    CURRENCY,
    MON,
    THU,
    TUE,
    WED,
    action,
    after_start,
    basket,
    both_indices,
    close,
    composition,
    dividend,
    fixing,
    instrument,
    last_tick,
    prices,
    reasons,
    recording,
    replay,
    skip_to,
)
from tests.support.messages import clock, statuses, trade

endings = pytest.mark.parametrize("kind", ["merger", "takeover", "delisting", "nationalisation"])


def outsider(index, price=25):
    return [instrument("C", CURRENCY[index]), close(MON, "C", price)]


@both_indices
@endings
def test_the_price_of_the_events_day_is_frozen(index, kind):
    days = [*prices(TUE, A=140), *prices(WED, A=150, B=55), trade(f"{THU} 08:30", "A", 145)]
    results = recording(
        index, *basket(index), action(kind), *days, skip_to(f"{THU} 08:45"), clock(f"{THU} 09:00")
    )
    assert after_start(results) == [700 + 500, 700 + 550]
    assert (last_tick(results), statuses(results)) == (700 + 550, [])


@both_indices
def test_with_no_price_on_the_events_day_the_last_one_is_frozen(index):
    results = replay(index, *basket(index), action("delisting"), *prices(WED, A=10, B=55))
    assert after_start(results) == [1000, 500 + 550]


def test_a_frozen_price_still_moves_with_its_currency():
    rates = [fixing(MON, "CADUSD", 0.8), fixing(WED, "CADUSD", 0.88)]
    results = replay(
        "SOLGLOSI", *basket("SOLGLOSI", currency="CAD"), *rates, action("merger"), *prices(WED, B=50)
    )
    assert after_start(results) == [1000, 550 + 500]


@both_indices
def test_a_frozen_share_leaves_at_its_frozen_price_at_the_next_rebalance(index):
    days = [*prices(TUE, A=140), *prices(WED, A=1), composition(index, WED, B=1), *prices(THU, B=55)]
    assert after_start(replay(index, *basket(index), action("takeover"), *days)) == [1200, 1200, 1320]


@both_indices
def test_a_price_frozen_after_a_hundredfold_jump_goes_to_the_committee(index):
    results = replay(index, *basket(index), action("nationalisation"), *prices(TUE, A=1), *prices(WED, B=50))
    assert (after_start(results), statuses(results)) == ([505, 505], [(TUE, "needs_committee")])


@both_indices
@pytest.mark.parametrize(
    "later", [dividend(8, WED), action("split", WED, ratio=2), action("insolvency", WED)]
)
def test_an_action_on_a_frozen_share_is_reported(index, later):
    results = replay(index, *basket(index), action("merger"), later, *prices(WED, A=50))
    assert (after_start(results), statuses(results)) == ([1000, 1000], [(WED, "not_applied")])


@both_indices
@pytest.mark.parametrize("no_price", [[], prices(WED, A=0)], ids=["no close", "a close of zero"])
def test_an_insolvent_share_counts_as_zero_on_days_without_a_price(index, no_price):
    days = [*prices(TUE, A=1), *no_price, *prices(THU, A=2)]
    results = replay(index, *basket(index), action("insolvency"), *days)
    assert (after_start(results), statuses(results)) == ([505, 500, 510], [(WED, "fallback")])


@both_indices
@pytest.mark.parametrize("delisted_on", [TUE, WED])
def test_a_delisting_does_not_freeze_an_insolvent_share(index, delisted_on):
    events = [action("delisting", delisted_on), action("insolvency")]
    results = replay(index, *basket(index), *events, *prices(TUE, A=10), *prices(WED, B=50))
    assert after_start(results) == [550, 500]
    assert (delisted_on, "not_applied") in statuses(results)


@both_indices
def test_an_index_with_only_insolvent_shares_closes_at_zero_and_goes_to_the_committee(index):
    events = [action("insolvency", symbol=symbol) for symbol in "AB"]
    attempts = [action("removal", WED), action("split", WED, "B", ratio=2), composition(index, WED, C=1)]
    results = replay(index, *basket(index), *outsider(index), *events, *attempts, *prices(THU, B=1))
    assert after_start(results) == [0, 0, 20 * 1]
    assert {(TUE, "needs_committee"), (WED, "not_applied")} <= set(statuses(results))


@both_indices
def test_a_spun_off_company_joins_at_no_value_until_it_has_a_price(index):
    spin_off = [instrument("C", CURRENCY[index]), action("spin_off", new_symbol="C", ratio=0.5)]
    results = replay(index, *basket(index), *spin_off, *prices(TUE, A=60), *prices(WED, C=80))
    assert (after_start(results), statuses(results)) == ([300 + 500, 300 + 2.5 * 80 + 500], [])


@both_indices
def test_the_first_trades_after_a_spin_off_are_not_held_back(index):
    day = [trade(f"{TUE} 09:00", "A", 60), trade(f"{TUE} 09:00", "C", 80), clock(f"{TUE} 09:00")]
    results = recording(index, *basket(index), action("spin_off", new_symbol="C", ratio=0.5), *day)
    assert (last_tick(results), statuses(results)) == (1000, [])


@both_indices
def test_a_spun_off_company_with_an_earlier_price_takes_its_value_out_of_the_parent(index):
    spin_off = [*outsider(index), action("spin_off", new_symbol="C", ratio=2)]
    results = replay(index, *basket(index), *spin_off, *prices(WED, C=30))
    assert after_start(results) == [1000, 5 * (100 - 2 * 25) + 10 * 30 + 500]


@both_indices
def test_a_removal_spreads_the_shares_last_close_over_the_others(index):
    results = replay(index, *basket(index), action("removal"), *prices(TUE, A=10, B=55))
    assert (after_start(results), statuses(results)) == ([20 * 55], [])


@both_indices
def test_a_successor_is_bought_at_the_last_close_and_has_its_own_actions(index):
    actions = [action("removal", successor="C"), action("split", symbol="C", ratio=5)]
    results = replay(index, *basket(index), *outsider(index), *actions, *prices(TUE, A=10, C=6))
    assert (after_start(results), statuses(results)) == ([500 / 25 * 5 * 6 + 500], [])


@both_indices
def test_a_removal_from_another_index_changes_nothing(index):
    assert after_start(replay(index, *basket(index), action("removal", index="X"), *prices(TUE, A=110))) == [
        1050
    ]


@both_indices
def test_a_removal_for_this_index_wins_over_one_for_all(index):
    removals = [action("removal"), action("removal", index=index, successor="C")]
    results = replay(index, *basket(index), *outsider(index), *removals, *prices(TUE, C=30))
    assert after_start(results) == [20 * 30 + 500]


@both_indices
def test_a_successor_that_a_worthless_share_cannot_buy_goes_to_the_committee(index):
    events = [action("insolvency"), action("removal", WED, successor="C")]
    results = replay(index, *basket(index), *outsider(index), *events, *prices(WED, C=30))
    assert after_start(results) == [500, 500]
    assert (WED, "needs_committee") in statuses(results)


@both_indices
@pytest.mark.parametrize(
    ("actions", "cause"),
    [
        ([action("removal", successor="A")], "names itself"),
        ([action("removal", successor="Z")], "no closing price for Z"),
        ([action("removal", successor="B"), action("removal", symbol="B", successor="A")], "on the way out"),
        ([action("spin_off", new_symbol="A", ratio=1)], "names itself"),
        ([action("spin_off", new_symbol="B", ratio=2)], "worth more than its parent"),
        ([action("spin_off", new_symbol="Z", ratio=1e18)], "would leave"),
    ],
)
def test_an_event_that_cannot_be_applied_raises_a_status_and_changes_nothing(index, actions, cause):
    results = replay(index, *basket(index), *actions, *prices(TUE, A=110))
    assert (after_start(results), set(statuses(results))) == ([1050], {(TUE, "not_applied")})
    assert cause in reasons(results)
