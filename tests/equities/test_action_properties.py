from math import isfinite

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.equities.market import (
    CURRENCY,
    FRI,
    MON,
    THU,
    TUE,
    WED,
    action,
    after_start,
    basket,
    both_indices,
    close,
    dividend,
    fixing,
    prices,
    recording,
    replay,
    skip_to,
)
from tests.support.messages import clock, statuses

ratios = st.integers(5, 400).map(lambda hundredths: hundredths / 100)
fractions = st.integers(1, 90).map(lambda hundredths: hundredths / 100)


@st.composite
def ex_dates(draw):
    """A's close, its actions on one day, and the price at which a holder is as well off as before."""
    price = ex_price = draw(st.integers(20, 500))
    actions = []
    if draw(st.booleans()):
        amount = price * draw(fractions) / 2
        actions.append(dividend(amount))
        ex_price -= amount
    if draw(st.booleans()):
        ratio, cost = draw(ratios), ex_price * draw(fractions)
        actions.append(action("rights", ratio=ratio, price=cost))
        ex_price = (ex_price + ratio * cost) / (1 + ratio)
    for kind in sorted(draw(st.sets(st.sampled_from(["split", "stock_distribution", "capital_reduction"])))):
        ratio = draw(ratios)
        actions.append(action(kind, ratio=ratio))
        ex_price /= {"split": ratio, "stock_distribution": 1 + ratio, "capital_reduction": 1 / ratio}[kind]
    return price, actions, ex_price


@both_indices
@settings(max_examples=60)
@given(ex_dates())
def test_no_action_moves_the_level_at_the_theoretical_price(index, ex_date):
    price, actions, ex_price = ex_date
    results = replay(index, *basket(index, a=price), *actions, *prices(WED, A=ex_price))
    # Half a unit in the last place of the price and of each rounded number of shares, and of the level.
    tolerance = 1000 * 0.00005 / ex_price + 5 * 0.0000005 * max(price, ex_price) * 20 + 0.005
    assert all(abs(level - 1000) <= tolerance for level in after_start(results))
    assert (len(after_start(results)), statuses(results)) == (2, [])


@both_indices
@settings(max_examples=40)
@given(ex_dates(), st.data())
def test_the_order_of_arrival_and_repeats_do_not_matter(index, ex_date, data):
    price, actions, ex_price = ex_date
    messages = [
        *basket(index, a=price, currency="CAD"),
        *(fixing(day, f"{CURRENCY[index]}CAD", rate) for day, rate in ((MON, 1.4), (TUE, 1.45))),
        *actions,
        action("spin_off", symbol="B", new_symbol="C", ratio=0.5),
        action("takeover", symbol="B"),
        *prices(TUE, A=ex_price * 1.1, B=45, C=12),
    ]
    shuffled = data.draw(st.permutations(messages + actions))
    end = [skip_to(f"{WED} 08:00"), clock(f"{WED} 09:00")]
    assert recording(index, *shuffled, *end) == recording(index, *messages, *end)


extremes = st.sampled_from([1e-12, 1e-6, 0.5, 1, 3, 1e6, 1e18])
days, symbols = st.sampled_from([TUE, WED, THU]), st.sampled_from("ABC")


def any_of(kind, **fields):
    return st.builds(action, st.just(kind), days, symbols, id=st.sampled_from([None, 1, 2]), **fields)


odd_messages = st.one_of(
    *(any_of(kind, ratio=extremes) for kind in ("split", "stock_distribution", "capital_reduction")),
    any_of("dividend", amount=extremes | st.just(0), special=st.booleans()),
    any_of("rights", ratio=extremes, price=extremes | st.just(0)),
    any_of("spin_off", ratio=extremes, new_symbol=symbols),
    any_of("removal", successor=symbols | st.none()),
    any_of("insolvency"),
    any_of("delisting"),
    st.builds(close, days, symbols, extremes | st.just(0)),
)


@both_indices
@settings(max_examples=150)
@given(st.lists(odd_messages, min_size=3, max_size=14))
def test_odd_but_well_formed_input_still_gives_a_close_every_day(index, messages):
    results = recording(index, *basket(index), *messages, skip_to(f"{FRI} 08:00"), clock(f"{FRI} 09:00"))
    levels = after_start(results)
    assert len(levels) == 3
    assert all(isfinite(level) and level >= 0 for level in levels)
