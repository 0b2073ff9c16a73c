import pytest

import tickdex
from tests.equities.market import (
    MON,
    NEXT_MON,
    SAT,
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
    prices,
    published,
    recording,
    replay,
    spot,
    variant,
)
from tests.support.messages import clock, statuses, ticks, trade

CYCLES = [f"{TUE} 09:0{number // 4}:{number % 4 * 15:02}" for number in range(8)]
LONDON = [*basket("SOLSILV", a=450, currency="GBX"), fixing(MON, "EURGBP", 0.8)]
CANADIAN = [*basket("SOLGLOSI", currency="CAD"), fixing(MON, "USDCAD", 1.25)]


def trading(index, start, *traded, **fields):
    """The tick after each of A's trades, and the statuses."""
    trades = [trade(when, "A", price, **fields) for when, price in zip(CYCLES, traded, strict=False)]
    results = recording(index, *start, *trades, clock(CYCLES[len(traded) - 1]))
    return list(ticks(results).values()), [status for _, status in statuses(results)]


def test_an_unlabelled_trade_in_pounds_is_held_back():
    assert trading("SOLSILV", LONDON, 450, 4.5, 495) == ([1000, 1000, 1050], ["held_back"])


@both_indices
def test_a_trade_on_the_band_counts_and_one_beyond_it_is_held_back(index):
    assert trading(index, basket(index), 130) == ([1150], [])
    assert trading(index, basket(index), 130.01) == ([1000], ["held_back"])


@both_indices
def test_two_further_trades_confirm_a_move(index):
    assert trading(index, basket(index), 50, 51, 52, 53) == ([1000, 1000, 760, 765], ["held_back"])


@both_indices
def test_wild_trades_that_disagree_confirm_nothing(index):
    assert trading(index, basket(index), 50, 200, 20, 400) == ([1000] * 4, ["held_back"])


@both_indices
def test_trades_that_round_to_zero_never_count(index):
    assert trading(index, basket(index), 1e-7, 1e-7, 1e-7, 1e-7) == ([1000] * 4, ["held_back"])


@both_indices
def test_a_trade_in_another_currency_is_held_back(index):
    assert trading(index, basket(index), 110, currency="CHF") == ([1000], ["held_back"])


@both_indices
def test_after_a_split_the_band_lies_round_the_ex_price(index):
    start = [*basket(index), action("split", ratio=100)]
    assert trading(index, start, 1.1) == ([1050], [])
    assert trading(index, start, 100) == ([1000], ["held_back"])


def test_a_large_dividend_that_is_not_reinvested_explains_its_fall():
    assert trading("SOLSILV", [*basket("SOLSILV"), dividend(40, special=False)], 60) == ([800], [])


@both_indices
def test_an_official_close_that_halves_is_taken_as_given(index):
    results = replay(index, *basket(index), *prices(TUE, A=45))
    assert (after_start(results), statuses(results)) == ([725], [])


def test_an_unlabelled_close_in_pounds_is_held_back():
    results = replay("SOLSILV", *LONDON, *prices(TUE, A=4.5), *prices(WED, A=495))
    assert (after_start(results), statuses(results)) == ([1000, 1050], [(TUE, "held_back")])


@both_indices
@pytest.mark.parametrize("price", [1, 10_000])
def test_the_next_close_confirms_a_hundredfold_jump(index, price):
    results = replay(index, *basket(index), *prices(TUE, A=price), *prices(WED, A=price * 1.2))
    assert after_start(results) == published([1000, 5 * price * 1.2 + 500])
    assert statuses(results) == [(TUE, "held_back")]


@both_indices
@pytest.mark.parametrize("fields", [{"price": 0}, {"price": -3}, {"price": 1e-7}, {"currency": "CHF"}])
def test_a_close_that_is_no_price_is_never_used(index, fields):
    results = replay(index, *basket(index), *({**close(day, "A", 110), **fields} for day in (TUE, WED)))
    assert (after_start(results), statuses(results)) == (
        [1000, 1000],
        [(TUE, "held_back"), (WED, "held_back")],
    )


def test_a_fixing_a_hundred_times_the_last_is_held_back():
    rates = [fixing(TUE, "USDCAD", 125), fixing(WED, "USDCAD", 1)]
    results = replay("SOLGLOSI", *CANADIAN, *rates, *prices(WED, A=100))
    assert (after_start(results), statuses(results)) == ([1000, 625 + 500], [(TUE, "held_back")])


def test_a_spot_rate_far_from_the_last_waits_for_two_more():
    quotes = [spot(when, "USDCAD", 2) for when in CYCLES[:3]]
    results = recording("SOLGLOSI", *CANADIAN, *quotes, clock(CYCLES[2]))
    assert (list(ticks(results).values()), statuses(results)) == ([1000, 1000, 812.5], [(TUE, "held_back")])


def test_an_index_reports_the_same_alone_as_behind_a_twin_that_shares_its_prices(tmp_path):
    twin = variant(tmp_path, "SOLGLOSI", 'id = "SOLGLOSI"', 'id = "AHEAD"')
    messages = [
        *basket("SOLGLOSI"),
        composition("AHEAD", MON, A=1),
        *prices(SAT, A=1),
        *prices(NEXT_MON, A=110),
    ]
    together = tickdex.replay(messages, index=[twin, "SOLGLOSI"], start=MON, level=1000, closes_only=True)
    alone = replay("SOLGLOSI", *messages)
    assert [result for result in together if result.index == "SOLGLOSI"] == alone
    assert after_start(alone)[-1] == 1050
