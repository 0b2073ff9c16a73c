import pytest

from tests.equities.market import (
    CURRENCY,
    MON,
    NEXT_MON,
    SAT,
    TUE,
    WED,
    action,
    after_start,
    basket,
    both_indices,
    dividend,
    fixing,
    last_tick,
    prices,
    published,
    reasons,
    recording,
    replay,
    skip_to,
    variant,
)
from tests.support.messages import clock, statuses, ticks, trade


def run(index, *actions, a, **about_a):
    """Tuesday's close with A at a price, and the statuses."""
    results = replay(index, *basket(index, **about_a), *actions, *prices(TUE, A=a, B=50))
    return after_start(results)[0], [status for _, status in statuses(results)]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("trades", [[trade(f"{TUE} 09:00:10", "A", 49)], []], ids=["opens at 49", "no trade"])
def test_a_split_with_a_dividend_is_flat_in_either_order(order, trades):
    actions = [action("split", ratio=2), dividend(2, special=False)][::order]
    official = prices(TUE, A=49) if trades else []
    day = [*trades, *official, clock(f"{TUE} 09:01"), skip_to(f"{TUE} 22:30")]
    results = recording("SOLGLOSI", *basket("SOLGLOSI"), *actions, *day)
    assert (set(ticks(results).values()), after_start(results), statuses(results)) == ({1000}, [1000], [])


def test_a_dollar_dividend_on_a_canadian_share_converts_at_the_previous_fixing():
    start = [*basket("SOLGLOSI", a=20, currency="CAD"), fixing(MON, "USDCAD", 1.4)]
    day = [dividend(0.5, currency="USD"), fixing(TUE, "USDCAD", 1.5), trade(f"{TUE} 09:00:10", "A", 19.3)]
    results = recording("SOLGLOSI", *start, *day, clock(f"{TUE} 09:01"))
    assert (set(ticks(results).values()), statuses(results)) == ({1000}, [])


def test_solglosi_reinvests_a_dividend_in_its_share_net_of_the_countrys_tax():
    paid = action("dividend", amount=8)
    shares = 5 * 100 / (100 - 8 * (1 - 0.25))
    assert run("SOLGLOSI", paid, a=92, country="CA") == (published(shares * 92 + 500), [])


def test_solsilv_takes_a_special_dividend_net_of_tax_out_of_its_divisor():
    paid = action("dividend", amount=8, special=True)
    divisor = 1e6 * (1e9 - 5e6 * 8 * (1 - 0.35)) / 1e9
    assert run("SOLSILV", paid, a=92, country="CH") == (published((5e6 * 92 + 5e8) / divisor), [])


def test_solsilv_falls_with_an_ordinary_dividend():
    assert run("SOLSILV", dividend(8, special=False), a=92) == (5 * 92 + 500, [])


def test_a_dividends_own_tax_rate_wins():
    level = 5 * 100 / (100 - 8 * 0.9) * 92 + 500
    assert run("SOLGLOSI", dividend(8, tax_rate=0.1), a=92, country="CA") == (published(level), [])


@both_indices
@pytest.mark.parametrize("country", [None, "ZZ"])
def test_a_dividend_with_no_known_tax_rate_is_taken_gross_with_a_status(index, country):
    assert run(index, dividend(8, tax_rate=None), a=92, country=country) == (1000, ["fallback"])


def test_a_default_rate_covers_countries_that_are_not_listed(tmp_path):
    index = variant(tmp_path, "SOLGLOSI", 'reinvest = "all"', "default_withholding = 0.5")
    results = replay(index, *basket("SOLGLOSI"), dividend(8, tax_rate=None), *prices(TUE, A=92))
    assert (after_start(results), statuses(results)) == (published([500 / 96 * 92 + 500]), [])


def test_an_ordinary_and_a_special_dividend_on_one_day_both_count():
    assert run("SOLGLOSI", dividend(2, special=False), dividend(8), a=90) == (1000, [])


@both_indices
@pytest.mark.parametrize(("amount", "currency"), [(8, None), (8, "GBp"), (0.08, "GBP")])
def test_a_share_in_pence_takes_dividends_in_pence_or_pounds(index, amount, currency):
    paid = [dividend(amount, currency=currency), fixing(MON, f"GBP{CURRENCY[index]}", 1.25)]
    assert run(index, *paid, a=92, currency="GBX") == (1000, [])


@both_indices
@pytest.mark.parametrize(
    ("change", "factor"),
    [
        (action("split", ratio=3), 3),
        (action("split", ratio=0.01), 0.01),
        (action("stock_distribution", ratio=0.25), 1 + 0.25),
        (action("par_value_change", old_par=5, new_par=2), 5 / 2),
        (action("capital_reduction", ratio=4), 1 / 4),
    ],
)
def test_a_share_change_multiplies_the_shares(index, change, factor):
    price = round(110 / factor, 2)
    assert run(index, change, a=price) == (published(5 * factor * price + 500), [])


def test_solsilv_subscribes_to_rights_and_raises_its_divisor():
    shares, ex_price = 5e6 * (1 + 0.25), (100 + 60 * 0.25) / (1 + 0.25)
    divisor = 1e6 * (1e9 + shares * ex_price - 5e6 * 100) / 1e9
    level = (shares * 95 + 5e8) / divisor
    assert run("SOLSILV", action("rights", ratio=0.25, price=60), a=95) == (published(level), [])


@pytest.mark.parametrize(("price", "disadvantage"), [(60, None), (60, 5), (0, 5)])
def test_solglosi_reinvests_the_value_of_a_right(price, disadvantage):
    rights = action("rights", ratio=0.25, price=price, dividend_disadvantage=disadvantage)
    right = (100 - price - (disadvantage or 0)) / (4 + 1)
    assert run("SOLGLOSI", rights, a=95) == (published(5 * 100 / (100 - right) * 95 + 500), [])


@both_indices
def test_rights_priced_in_pounds_count_in_pence(index):
    rights = [
        action("rights", ratio=0.25, price=0.6, currency="GBP"),
        fixing(MON, f"GBP{CURRENCY[index]}", 1),
    ]
    assert run(index, *rights, a=92, currency="GBX") == (1000, [])


@both_indices
@pytest.mark.parametrize("price", [100, 120])
def test_rights_at_or_above_the_previous_close_do_not_count(index, price):
    assert run(index, action("rights", ratio=1, price=price), a=110) == (1050, [])


def test_a_right_that_the_dividend_disadvantage_outweighs_is_worth_nothing():
    assert run("SOLGLOSI", action("rights", ratio=1, price=98, dividend_disadvantage=5), a=110) == (1050, [])


@both_indices
def test_rights_are_compared_with_a_close_that_a_weekend_split_has_adjusted(index):
    actions = [action("split", SAT, ratio=2), action("rights", NEXT_MON, ratio=1, price=60)]
    assert after_start(replay(index, *basket(index), *actions, *prices(NEXT_MON, A=55)))[-1] == 1050


@both_indices
@pytest.mark.parametrize(
    ("impossible", "cause"),
    [
        (dividend(100), "not below the price"),
        (dividend(1, currency="XYZ"), "no fixing converts XYZ"),
        (action("rights", ratio=1, price=1, currency="XYZ"), "no fixing converts XYZ"),
        (action("rights", ratio=1e18, price=0), "would leave a price"),
        (action("split", ratio=1e18), "would leave a price"),
        (action("split", ratio=1e-9), "shares"),
        (action("par_value_change", old_par=1e-12, new_par=1e18), "would leave a price"),
    ],
)
def test_an_action_that_cannot_be_applied_raises_a_status_and_changes_nothing(index, impossible, cause):
    results = replay(index, *basket(index), impossible, *prices(TUE, A=110))
    assert (after_start(results), statuses(results)) == ([1050], [(TUE, "not_applied")])
    assert cause in reasons(results)


@both_indices
@pytest.mark.parametrize(
    "versions",
    [
        [{"ratio": 2}, {"ratio": 2}],
        [{"ratio": 2, "id": 7}, {"ratio": 2, "id": "7"}],
        [{"ratio": 2, "id": 7}, {"ratio": 2}],
        [{"ratio": 3}, {"ratio": 2}],
        [{"ratio": 2, "ts": f"{MON}T11:00:00Z"}, {"ratio": 3, "ts": f"{MON}T10:00:00Z"}],
        [{"ratio": 2}, {"ratio": 2, "withdrawn": True}, {"ratio": 2}],
    ],
    ids=["twice", "twice with an id", "with and without an id", "amended", "overtaken", "restored"],
)
def test_only_the_last_version_of_an_action_counts(index, versions):
    splits = [action("split", **fields) for fields in versions]
    results = recording(index, *basket(index), *splits, *prices(TUE, A=55), skip_to(f"{TUE} 22:30"))
    assert (after_start(results), statuses(results)) == ([10 * 55 + 500], [])


@both_indices
def test_two_dividends_with_different_ids_both_count(index):
    assert run(index, dividend(3, id=1), dividend(5, id=2), a=92) == (1000, [])


@both_indices
def test_the_same_terms_under_two_ids_count_once_with_a_status(index):
    splits = [action("split", ratio=2, id=name) for name in ("one vendor", "another")]
    assert run(index, *splits, a=55) == (1050, ["not_applied"])


@both_indices
def test_a_withdrawn_action_does_not_count(index):
    assert run(index, dividend(8), dividend(8, withdrawn=True), a=100) == (1000, [])


@both_indices
@pytest.mark.parametrize(("first", "final"), [(TUE, WED), (WED, TUE)])
def test_an_action_with_an_id_moves_to_its_new_ex_date(index, first, final):
    splits = [action("split", day, ratio=2, id="s") for day in (first, final)]
    days = [*prices(TUE, A=50 if final == TUE else 100), *prices(WED, A=50), skip_to(f"{WED} 22:30")]
    results = recording(index, *basket(index), *splits, *days)
    assert (after_start(results), statuses(results)) == ([1000, 1000], [])


@both_indices
def test_a_dividend_that_comes_after_the_open_still_goes_before_the_split(index):
    morning = [action("split", ratio=2), trade(f"{TUE} 09:00", "A", 49), clock(f"{TUE} 09:00")]
    results = recording(index, *basket(index), *morning, dividend(2), clock(f"{TUE} 09:00:15"))
    assert list(ticks(results).values()) == [990, 1000]
    assert statuses(results) == [(TUE, "late_input")]


@both_indices
def test_an_action_withdrawn_after_the_open_is_undone(index):
    morning = [dividend(8), trade(f"{TUE} 09:00", "A", 100), clock(f"{TUE} 09:00")]
    results = recording(
        index, *basket(index), *morning, dividend(8, withdrawn=True), clock(f"{TUE} 09:00:15")
    )
    before = 500 * 100 / 92 + 500 if index == "SOLGLOSI" else 1000 / 0.96
    assert list(ticks(results).values()) == published([before, 1000])


@both_indices
def test_an_action_that_comes_after_its_close_is_reported_and_not_applied(index):
    days = [*prices(TUE, A=92), skip_to(f"{WED} 08:00"), dividend(8), skip_to(f"{WED} 22:30")]
    results = recording(index, *basket(index), *days)
    assert (after_start(results), statuses(results)) == ([960, 960], [(TUE, "late_input")])


@both_indices
def test_an_action_on_the_start_date_is_already_in_the_price(index):
    assert run(index, action("split", MON, ratio=2), a=110) == (1050, [])


@pytest.mark.parametrize(
    ("exchange", "level"), [("XNYS", 1000), ("nyse", 1000), ("XASX", 500 / 92 * 99 + 500)]
)
def test_a_trade_at_one_at_night_in_berlin_is_cum_in_new_york_and_ex_in_sydney(exchange, level):
    night = [dividend(8), trade(f"{TUE} 01:00", "A", 99), clock(f"{TUE} 09:00")]
    assert last_tick(recording("SOLGLOSI", *basket("SOLGLOSI", exchange=exchange), *night)) == published(
        level
    )
