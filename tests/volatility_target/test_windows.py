from datetime import datetime, timedelta

import pytest

from engine.core import Engine
from engine.messages.codec import convert_message
from engine.packing import pack, unpacker
from tests.support.messages import at, clock, settlement, statuses
from tests.volatility_target.basket import components, market, without
from tickdex.rulebooks import load_rulebooks

DAY, ES, SETTLED = "2025-10-15", "ESZ2025", 99
CHICAGO = "America/Chicago"


def trade(time, price, day=DAY, symbol=ES, zone=CHICAGO, **fields):
    stamp = at(f"{day} {time}", zone)
    return {"type": "trade", "ts": stamp, "symbol": symbol, "price": price, "size": 1, **fields}


def cancel(time, id):
    return {"type": "cancel", "ts": at(f"{DAY} {time}", CHICAGO), "symbol": ES, "id": id}


def chicago_clock(time):
    return {"type": "clock", "ts": at(f"{DAY} {time}", CHICAGO)}


@pytest.fixture
def priced(basket):
    """A tracker's price, method and count of trades, after messages that arrive in the order given."""

    def run(*messages, day=DAY, symbol=ES, changes=None):
        root = symbol[:-5]
        recording = [*market(day, day, {symbol: SETTLED}), *messages, clock(f"{day} 22:30")]
        component = components(basket(root, changes=changes).replay(day, recording), root)[day]
        return pytest.approx(component.price), component.method, component.trades

    return run


GOOD = [trade("14:56", 100, id=1), trade("14:57", 102, id=2)]
BUST = trade("14:58", 200, id=3)


@pytest.mark.parametrize(
    "rest",
    [
        [BUST, cancel("14:59", 3)],
        [cancel("14:57:30", 3), chicago_clock("14:57:45"), BUST],
        [cancel("15:10", 3), chicago_clock("15:11"), BUST],
        [BUST, chicago_clock("15:29:45"), cancel("15:30", "3")],
        [BUST, cancel("14:59", 3), chicago_clock("15:05"), BUST],
    ],
    ids=["after", "stamped before", "overtaking", "at the close", "then redelivered"],
)
def test_a_cancelled_trade_is_left_out(priced, rest):
    assert priced(*GOOD, *rest) == (101, "twap", 2)


def test_a_trade_a_hundred_times_off_is_left_out_and_reported(basket):
    recording = [*market(DAY, DAY, {ES: SETTLED}), *GOOD, trade("14:58", 10_100), clock(f"{DAY} 22:30")]
    results = basket("ES").replay(DAY, recording)
    assert components(results, "ES")[DAY].price == 101
    assert statuses(results) == [(DAY, "held_back")]


def test_a_twap_a_hundred_times_off_the_settlement_is_not_used(basket):
    recording = [*market(DAY, DAY, {ES: SETTLED}), trade("14:58", 9900), clock(f"{DAY} 22:30")]
    assert DAY not in components(basket("ES").replay(DAY, recording), "ES")


def test_a_cancellation_after_the_close_changes_nothing(priced):
    assert priced(*GOOD, BUST, cancel("15:30:01", 3)) == (134, "twap", 3)


def test_a_redelivered_id_counts_once(priced):
    first, second = trade("14:56", 30.00, id="A"), trade("14:56", 30.10, id="B")
    assert priced(first, second, first) == (30.05, "twap", 2)


def test_redeliveries_and_cancellations_reach_back_through_a_busy_window(priced):
    busy = [trade("14:59", 101, id=number) for number in range(10, 510)]
    assert priced(*GOOD, BUST, *busy, GOOD[0], cancel("15:01", 3)) == (101, "twap", 502)


@pytest.mark.parametrize("ids", [(1, 2, 3), (None, None, None)])
def test_distinct_trades_with_equal_time_and_price_all_count(priced, ids):
    trades = [trade("14:56", price, id=id) for price, id in zip((100, 100, 103), ids, strict=True)]
    assert priced(*trades) == (101, "twap", 3)


def test_size_does_not_weight_the_mean(priced):
    assert priced(trade("14:56", 100, size=900), trade("14:56", 102)) == (101, "twap", 2)


@pytest.mark.parametrize(
    "fields",
    [{"size": 0}, {"size": None}, {"condition": "block"}, {"price": 0}, {"currency": "EUR"}],
    ids=str,
)
def test_only_regular_trades_with_volume_count(priced, fields):
    assert priced(*GOOD, BUST | fields) == (101, "twap", 2)


def test_a_late_arrival_counts_by_its_own_time(priced):
    late = [chicago_clock("14:58"), trade("14:54", 500), chicago_clock("15:20"), GOOD[1]]
    assert priced(GOOD[0], *late) == (101, "twap", 2)


@pytest.mark.parametrize(
    ("day", "symbol"),
    [("2025-01-15", "ESH2025"), ("2025-03-25", "ESM2025"), (DAY, ES), ("2025-10-29", ES)],
    ids=["winter", "American summer in March", "summer", "American summer in October"],
)
def test_the_window_holds_its_first_instant_and_all_of_its_last_second(priced, day, symbol):
    prices = {"14:54:59.999": 500, "14:55:00": 100, "14:59:59.999": 102, "15:00:00": 500}
    trades = [trade(time, price, day, symbol) for time, price in prices.items()]
    assert priced(*trades, day=day, symbol=symbol) == (101, "twap", 2)


def test_an_empty_window_starts_ten_minutes_earlier(priced):
    prices = {"14:44:59.999": 500, "14:45:00": 100, "14:54:59.999": 102, "15:00:00": 500}
    trades = [trade(time, price) for time, price in prices.items()]
    assert priced(*trades, BUST, cancel("15:01", 3)) == (101, "twap_extended", 2)


def test_the_enlargement_is_a_setting(priced):
    changes = {"enlarge_minutes = 10": "enlarge_minutes = 30"}
    assert priced(trade("14:25", 100), changes=changes) == (100, "twap_extended", 1)


def test_the_settlement_stands_in_when_the_enlarged_window_is_empty_too(priced):
    assert priced(trade("14:44", 500), trade("15:00", 500)) == (SETTLED, "settlement", 0)


def test_trades_are_ignored_before_the_live_date(priced):
    changes = {"2020-05-26": "2025-10-16", '"london"': '"new_york"'}
    assert priced(*GOOD, changes=changes) == (SETTLED, "settlement", 0)


def test_gold_always_takes_its_settlement(priced):
    trades = [trade(f"{hour:02}:25", 500, symbol="GCZ2025") for hour in range(3, 16)]
    assert priced(*trades, symbol="GCZ2025") == (SETTLED, "settlement", 0)


def test_eurex_trades_on_german_unity_day(priced):
    one = trade("17:34:59", 101, "2025-10-03", "STXEZ2025", "Europe/Berlin")
    assert priced(one, day="2025-10-03", symbol="STXEZ2025") == (101, "twap", 1)


@pytest.mark.parametrize(
    ("symbol", "following", "inside", "outside"),
    [
        (ES, ES, ("11:55", "11:59:59"), ("11:54:59", "12:00", "14:57")),
        ("TYZ2025", "TYH2026", ("11:40", "12:09:59"), ("11:39:59", "12:10", "13:50")),
    ],
)
def test_windows_move_with_the_early_close_after_thanksgiving(basket, symbol, following, inside, outside):
    day, root = "2025-11-28", symbol[:2]
    trades = [trade(time, 101 if time in inside else 500, day, following) for time in inside + outside]
    results = basket(root).replay(day, market(day, day, {symbol: SETTLED, following: SETTLED}), trades)
    component = components(results, root)[day]
    assert (component.price, component.trades) == (101, 2)


def test_a_roll_buys_the_next_contract_at_its_own_twap(basket):
    roll_day, next_day = "2025-12-12", "2025-12-15"
    trades = [trade("14:56", 110, roll_day), trade("14:56", 220, roll_day, "ESH2026")]
    results = basket("ES").replay(roll_day, market(roll_day, next_day, {ES: 100, "ESH2026": 210}), trades)
    assert components(results, "ES")[next_day].tracker == pytest.approx(110 / 220 * 210)


@pytest.mark.parametrize(("required", "expected"), [("true", [(DAY, "disrupted")]), ("false", [])])
def test_a_twap_without_a_settlement_disrupts_the_day_if_the_definition_says_so(basket, required, expected):
    index = basket("ES", changes={"settlement_required = true": f"settlement_required = {required}"})
    results = index.replay("2025-10-14", without(market("2025-10-14", DAY, {ES: SETTLED}), DAY, ES), GOOD)
    assert statuses(results) == expected
    assert [one.price for day, one in components(results, "ES").items() if day == DAY] == [101] * (
        not expected
    )


def feed(engine, messages):
    return list(engine.run(map(convert_message, messages)))


@pytest.fixture
def rulebooks(basket):
    return load_rulebooks([str(basket("ES").path)], datetime.fromisoformat(DAY).date(), 100)


def test_memory_holds_the_window_and_not_the_day(rulebooks):
    def sizes(times):
        engine = Engine(rulebooks, ticks=False)
        trades = [trade(f"{time:%T}", 100, id=f"{time:%T}") for time in times]
        feed(engine, [*market(DAY, DAY, {ES: SETTLED}), *trades, chicago_clock("15:29")])
        open_size = len(pack(engine.state.market.tallies))
        feed(engine, [chicago_clock("15:30")])
        return open_size, len(engine.state.market.tallies)

    all_day = [datetime.fromisoformat(DAY) + timedelta(seconds=10 * step) for step in range(15 * 360 + 120)]
    in_window = [time for time in all_day if "14:45" <= f"{time:%H:%M}" < "15:00"]
    assert sizes(all_day) == (sizes(in_window)[0], 0)
    assert sizes(in_window)[0] > sizes(in_window[:1])[0]


def test_a_half_filled_window_survives_being_stored(rulebooks):
    first = Engine(rulebooks, ticks=False)
    feed(first, [*market(DAY, DAY, {ES: SETTLED}), GOOD[0], BUST, chicago_clock("14:58")])
    second = Engine(rulebooks, unpacker(type(first.state))(pack(first.state)), ticks=False)
    results = feed(second, [*GOOD, cancel("15:00", 3), settlement(DAY, ES, SETTLED), chicago_clock("15:30")])
    assert (components(results, "ES")[DAY].price, components(results, "ES")[DAY].trades) == (101, 2)
