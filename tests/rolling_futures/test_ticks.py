import pytest

from tests.rolling_futures.silver import H, K, both_indices, recording, replay, settlements
from tests.support.messages import cancel, clock, closes, of_type, settlement, ticks, trade

MONDAY, TUESDAY, WEDNESDAY = "2026-03-02", "2026-03-03", "2026-03-04"


def may(time, price, **fields):
    return trade(f"{TUESDAY} {time}", K, price, **fields)


def cancelled(time, id):
    return cancel(f"{TUESDAY} {time}", K, id)


def levels(index, *cycles):
    """The ticks from 10:00:15 on, each after one list of messages. May settled at 30 the day before."""
    messages = [settlement(MONDAY, K, 30), clock(f"{TUESDAY} 10:00")]
    for number, cycle in enumerate(cycles, 1):
        messages += [*cycle, clock(f"{TUESDAY} 10:{number // 4:02}:{number % 4 * 15:02}")]
    return list(ticks(recording(messages, index, MONDAY)).values())[-len(cycles) :]


@pytest.mark.parametrize(
    ("index", "before", "day", "first", "last", "count"),
    [
        ("SOLSIER", "2026-02-27", "2026-03-02", "09:30:00", "22:30:00", 3121),
        ("SOLSIER", "2026-03-13", "2026-03-16", "09:30:00", "22:30:00", 3121),
        ("SOLSIER", "2026-03-27", "2026-03-30", "09:30:00", "22:30:00", 3121),
        ("SOLCSIER", "2026-02-27", "2026-03-02", "09:00:00", "22:30:00", 3241),
        (
            "SOLCSIER",
            "2026-03-13",
            "2026-03-16",
            "09:00:00",
            "21:30:00",
            3001,
        ),  # only New York is on summer time
        ("SOLCSIER", "2026-03-27", "2026-03-30", "09:00:00", "22:30:00", 3241),
    ],
)
def test_ticks_fill_the_hours_and_the_close_follows_the_last(index, before, day, first, last, count):
    base, *day_ticks, close = results = replay(settlements(K, {before: 30, day: 33}), index, before)
    moments = list(ticks(results))
    assert (moments[0], moments[-1], len(moments)) == (f"{day} {first}", f"{day} {last}", count)
    assert {moment[-2:] for moment in moments} == {"00", "15", "30", "45"}
    assert [tick.seq for tick in day_ticks] == list(range(1, count + 1))
    assert {tick.indicative for tick in day_ticks} == {index == "SOLCSIER"}
    assert (base.type, close.type, close.ts, close.level) == ("close", "close", day_ticks[-1].ts, 1100)


@both_indices
def test_a_trade_on_the_boundary_counts_and_one_just_after_waits(index):
    assert levels(index, [may("10:00:15", 33), may("10:00:15.000001", 36)], []) == [1100, 1200]


@both_indices
def test_an_older_trade_arriving_late_does_not_replace_the_price(index):
    assert levels(index, [may("10:00:10", 33), may("10:00:05", 27)], [may("10:00:09", 24)]) == [1100, 1100]


@both_indices
def test_of_two_trades_at_one_instant_the_later_to_arrive_stands(index):
    assert levels(index, [may("10:00:10", 36), may("10:00:10", 33)]) == [1100]


@both_indices
def test_each_cancellation_restores_the_price_before_down_to_the_settlement(index):
    trades = [may("10:00:05", 33, id="a"), may("10:00:10", 36, id="b")]
    assert levels(index, trades, [cancelled("10:00:20", "b")], [cancelled("10:00:35", "a")]) == [
        1200,
        1100,
        1000,
    ]


@both_indices
def test_a_cancellation_restores_a_trade_that_came_late(index):
    trades = [may("10:00:01", 27), may("10:00:10", 36, id="b"), may("10:00:05", 33)]
    assert levels(index, trades, [cancelled("10:00:20", "b")]) == [1200, 1100]


@both_indices
def test_cancelling_an_earlier_or_unknown_trade_leaves_the_price(index):
    trades = [may("10:00:05", 33, id="a"), may("10:00:10", 36, id="b")]
    assert levels(index, trades, [cancelled("10:00:20", "a"), cancelled("10:00:21", "z")]) == [1200, 1200]


@both_indices
def test_a_cancellation_that_overtakes_its_trade_still_holds(index):
    assert levels(index, [cancelled("10:00:10", 7)], [may("10:00:05", 33, id=7)]) == [1000, 1000]


@both_indices
def test_only_a_regular_trade_above_zero_sets_the_price(index):
    others = [may("10:00:20", 36, condition="block"), may("10:00:21", 36, condition="indicative")]
    others += [may("10:00:22", 0), may("10:00:23", -5)]
    assert levels(index, [may("10:00:05", 33, condition="regular")], others) == [1100, 1100]


@both_indices
@pytest.mark.parametrize(("time", "next_morning"), [("22:30:00", 1100), ("22:30:01", 1200)])
def test_the_settlement_replaces_the_trades_up_to_the_close_and_no_later_one(index, time, next_morning):
    messages = [*settlements(K, {MONDAY: 30, TUESDAY: 33}), clock(f"{TUESDAY} 22:00"), may(time, 36)]
    results = recording([*messages, clock(f"{WEDNESDAY} 09:30")], index, MONDAY)
    assert closes(results)[TUESDAY] == 1100
    assert ticks(results)[f"{WEDNESDAY} 09:30:00"] == next_morning


@both_indices
def test_a_trade_from_before_the_close_that_arrives_after_it_is_replaced_too(index):
    assert levels(index, [trade(f"{MONDAY} 22:29", K, 36)]) == [1000]


@both_indices
def test_a_roll_day_ticks_on_both_contracts_and_says_how_much_is_stale(index):
    messages = [settlement("2026-02-19", H, 30), settlement("2026-02-19", K, 40)]
    messages += [
        trade("2026-02-20 10:00", H, 33),
        trade("2026-02-20 10:01", K, 36),
        clock("2026-02-20 10:07"),
    ]
    results = recording(messages, index, "2026-02-19")
    seen = dict(zip(ticks(results), of_type(results, "tick"), strict=True))
    for time, level, stale in [
        ("09:59:45", 750 + 250, 1),
        ("10:00:00", 825 + 250, 250 / 1075),
        ("10:05:00", 825 + 225, 0),
        ("10:05:15", 825 + 225, 825 / 1050),
    ]:
        tick = seen[f"2026-02-20 {time}"]
        assert (tick.level, tick.stale_weight) == (level, round(stale, 4))
