import pytest

from tests.rolling_futures.silver import (
    H,
    K,
    both_indices,
    published,
    reasons,
    recording,
    replay,
    settlements,
    weekdays,
)
from tests.support.messages import at, clock, closes, disruption, settlement, statuses, ticks, trade

MONDAY, TUESDAY, WEDNESDAY = "2026-03-02", "2026-03-03", "2026-03-04"
ROLL_DAYS = weekdays("2026-02-18", "2026-03-03")
OLD = dict(zip(ROLL_DAYS, [30, 32, 33, 27, 36, 35, 38, 34, 39, 41], strict=True))
NEW = dict(zip(ROLL_DAYS, [40, 39, 46, 44, 41, 50, 47, 52, 43, 55], strict=True))


def new_york(time, day=TUESDAY):
    return at(f"{day} {time}", "America/New_York")


def three_days(index, *tuesday, closes_only=True):
    """May settles at 30 on Monday and at 36 on Wednesday."""
    messages = [settlement(MONDAY, K, 30), *tuesday, settlement(WEDNESDAY, K, 36)]
    return replay(messages, index, MONDAY, closes_only=closes_only)


def assert_tuesday_is_disrupted(results, words):
    assert closes(results) == {MONDAY: 1000, WEDNESDAY: 1200}
    assert statuses(results) == [(TUESDAY, "disrupted")]
    assert words in reasons(results)[0]


def assert_tuesday_closes_on_33(results):
    assert closes(results) == {MONDAY: 1000, TUESDAY: 1100, WEDNESDAY: 1200}
    assert statuses(results) == []


def roll(index, disrupted=(), missing=()):
    messages = settlements(H, OLD) + settlements(K, NEW)
    messages = [message for message in messages if (message["date"][5:], message["symbol"]) not in missing]
    messages += [disruption(f"2026-{day}", index=index) for day in disrupted]
    return replay(messages, index, ROLL_DAYS[0], closes_only=True)


def chain(old_weights):
    """Closes on the given days alone, each return running from the one before with that weight of March."""
    before = ROLL_DAYS[0]
    levels = {before: 1000}
    for name, weight in old_weights.items():
        day = f"2026-{name}"
        levels[day] = levels[before] * (
            weight * OLD[day] / OLD[before] + (1 - weight) * NEW[day] / NEW[before]
        )
        before = day
    return published(levels)


ROLLED = dict.fromkeys(["02-26", "02-27", "03-02", "03-03"], 0)


@both_indices
def test_neither_a_trade_nor_an_older_settlement_stands_in_for_a_missing_one(index):
    results = three_days(index, trade(f"{TUESDAY} 20:00", K, 33))
    assert_tuesday_is_disrupted(results, "no settlement for SIK2026 on 2026-03-03")


@both_indices
def test_settlements_at_or_below_zero_give_statuses_and_no_level(index):
    days = weekdays(MONDAY, "2026-03-05")
    results = replay(settlements(K, dict(zip(days, [20, -5, 0, 10], strict=True))), index, MONDAY)
    assert closes(results) == {MONDAY: 1000, "2026-03-05": 500}
    assert statuses(results) == [(TUESDAY, "disrupted"), (WEDNESDAY, "disrupted")]
    assert "is -5" in reasons(results)[0]
    assert set(ticks(results).values()) == {1000}


def test_a_limit_price_disrupts_solcsier_alone():
    limit = settlement(TUESDAY, K, 33, limit=True)
    assert_tuesday_is_disrupted(three_days("SOLCSIER", limit), "limit")
    assert_tuesday_closes_on_33(three_days("SOLSIER", limit))


def test_a_settlement_after_four_in_new_york_disrupts_solcsier_alone():
    late = settlement(TUESDAY, K, 33, ts=new_york("16:00:01"))
    assert_tuesday_is_disrupted(three_days("SOLCSIER", late), "after 16:00")
    assert_tuesday_closes_on_33(three_days("SOLSIER", late))


@pytest.mark.parametrize(
    "versions",
    [[("16:00", 33)], [("13:30", 330), ("15:59", 33)], [("13:30", 33), ("16:15", 33)]],
    ids=["on the stroke", "corrected in time", "repeated late"],
)
def test_a_settlement_that_stands_by_four_is_used(versions):
    tuesday = [settlement(TUESDAY, K, price, ts=new_york(time)) for time, price in versions]
    assert_tuesday_closes_on_33(three_days("SOLCSIER", *tuesday))


def test_a_correction_after_four_disrupts_solcsier_and_is_used_by_solsier():
    wrong = settlement(TUESDAY, K, 330, ts=new_york("13:30"))
    right = settlement(TUESDAY, K, 33, ts=new_york("16:15"))
    assert_tuesday_is_disrupted(three_days("SOLCSIER", wrong, right), "after 16:00")
    assert_tuesday_closes_on_33(three_days("SOLSIER", wrong, right))


def test_a_settlement_without_a_time_meets_the_deadline_by_its_arrival():
    def arriving_after(time):
        first = [settlement(MONDAY, K, 30), clock(f"{MONDAY} 23:00"), clock(f"{TUESDAY} {time}")]
        rest = [settlement(TUESDAY, K, 33), settlement(WEDNESDAY, K, 36), clock(f"{WEDNESDAY} 23:00")]
        return recording(first + rest, "SOLCSIER", MONDAY, closes_only=True)

    assert_tuesday_closes_on_33(arriving_after("21:59:45"))
    assert_tuesday_is_disrupted(arriving_after("22:00"), "after 16:00")


@both_indices
def test_a_settlement_after_the_close_is_reported_and_brings_no_close(index):
    results = three_days(index, settlement(TUESDAY, K, 33, ts=new_york("16:30:01")))
    assert closes(results) == {MONDAY: 1000, WEDNESDAY: 1200}
    assert statuses(results) == [(TUESDAY, "disrupted"), (TUESDAY, "late_input")]


@both_indices
@pytest.mark.parametrize("names", ["index", "symbol"])
def test_a_declared_disruption_withholds_the_close_and_gives_its_reason(index, names):
    declared = disruption(TUESDAY, reason="fire drill", **{names: {"index": index, "symbol": K}[names]})
    assert_tuesday_is_disrupted(three_days(index, settlement(TUESDAY, K, 33), declared), "fire drill")


@both_indices
def test_a_disruption_of_something_else_changes_nothing(index):
    others = [disruption(TUESDAY, index="SOMAS"), disruption(TUESDAY, symbol="SIN2026")]
    assert_tuesday_closes_on_33(three_days(index, settlement(TUESDAY, K, 33), *others))


@both_indices
def test_a_disruption_stops_the_ticks_until_it_is_withdrawn(index):
    declared = disruption(TUESDAY, symbol=K, ts=at(f"{TUESDAY} 12:00"))
    withdrawn = disruption(TUESDAY, symbol=K, ts=at(f"{TUESDAY} 13:00"), withdrawn=True)
    results = three_days(index, settlement(TUESDAY, K, 33), declared, withdrawn, closes_only=False)
    window = [
        moment[11:] for moment in ticks(results) if f"{TUESDAY} 11:59:45" <= moment < f"{TUESDAY} 13:00:15"
    ]
    assert window == ["11:59:45", "13:00:00"]
    assert closes(results)[TUESDAY] == 1100


@both_indices
@pytest.mark.parametrize(("trades", "level"), [([], 1000), ([trade(f"{TUESDAY} 20:00", K, 33)], 1100)])
def test_a_settlement_declared_erroneous_does_not_price_the_next_days_ticks(index, trades, level):
    erroneous = [settlement(TUESDAY, K, 330), disruption(TUESDAY, symbol=K, reason="erroneous")]
    results = three_days(index, *trades, *erroneous, closes_only=False)
    assert ticks(results)[f"{WEDNESDAY} 09:30:00"] == level


def test_a_limit_price_still_prices_the_next_days_ticks():
    tuesday = [trade(f"{TUESDAY} 12:00", K, 31), settlement(TUESDAY, K, 33, limit=True)]
    assert ticks(three_days("SOLCSIER", *tuesday, closes_only=False))[f"{WEDNESDAY} 09:00:00"] == 1100


@both_indices
@pytest.mark.parametrize(
    ("day", "symbol", "disrupts"),
    [("02-19", K, True), ("02-24", H, True), ("02-25", H, False), ("02-18", K, False)],
)
def test_only_a_contract_held_or_rolled_into_needs_a_settlement(index, day, symbol, disrupts):
    assert statuses(roll(index, missing=[(day, symbol)])) == [(f"2026-{day}", "disrupted")] * disrupts


@pytest.mark.parametrize(("index", "weight"), [("SOLCSIER", 1), ("SOLSIER", 0.75)])
def test_after_a_disrupted_first_roll_day_solcsier_rolls_half_and_solsier_keeps_the_calendar(index, weight):
    results = roll(index, disrupted=["02-19"])
    assert closes(results) == chain({"02-20": weight, "02-23": 0.5, "02-24": 0.25, "02-25": 0, **ROLLED})
    assert statuses(results) == [("2026-02-19", "disrupted")]


@pytest.mark.parametrize(("index", "weight"), [("SOLCSIER", 0.25), ("SOLSIER", 0)])
def test_after_a_disrupted_last_roll_day_only_solcsier_still_holds_a_quarter(index, weight):
    results = roll(index, disrupted=["02-24"])
    assert closes(results) == chain({"02-19": 1, "02-20": 0.75, "02-23": 0.5, "02-25": weight, **ROLLED})


@pytest.mark.parametrize(("index", "weight"), [("SOLCSIER", 0.5), ("SOLSIER", 0)])
def test_a_roll_disrupted_across_the_months_end_is_finished_in_the_next(index, weight):
    days = ["02-23", "02-24", "02-25", "02-26", "02-27"]
    results = roll(index, disrupted=days)
    assert closes(results) == chain({"02-19": 1, "02-20": 0.75, "03-02": weight, "03-03": 0})
    assert statuses(results) == [(f"2026-{day}", "disrupted") for day in days]


def test_solcsier_needs_the_old_contract_until_its_deferred_roll_is_done():
    results = roll("SOLCSIER", disrupted=["02-24"], missing=[("02-25", H)])
    assert statuses(results) == [("2026-02-24", "disrupted"), ("2026-02-25", "disrupted")]
    assert closes(results) == chain({"02-19": 1, "02-20": 0.75, "02-23": 0.5, **ROLLED, "02-26": 0.25})


def test_solsier_waits_a_day_for_a_contract_that_has_no_return_yet():
    results = roll("SOLSIER", missing=[("02-18", K), ("02-19", K)])
    assert statuses(results) == [("2026-02-19", "disrupted"), ("2026-02-20", "fallback")]
    assert closes(results) == chain({"02-20": 1, "02-23": 0.5, "02-24": 0.25, "02-25": 0, **ROLLED})


@both_indices
@pytest.mark.parametrize(
    ("pattern", "escalations"),
    [
        ("xxxxxxx.", []),
        ("xxxxxxxx.", [7]),
        ("xxxxxxxxxx.", [7]),
        ("xxxxxxx.xxxxxxx.", []),
        ("xxxxxxxx." * 2, [7, 16]),
    ],
)
def test_the_eighth_disrupted_day_in_a_row_needs_the_committee(index, pattern, escalations):
    days = weekdays(TUESDAY, "2026-03-31")[: len(pattern)]
    priced = {day: 33 for day, mark in zip(days, pattern, strict=True) if mark == "."}
    results = replay(settlements(K, {MONDAY: 30, **priced}), index, MONDAY, closes_only=True)
    expected = [(day, "disrupted") for day in days if day not in priced]
    assert statuses(results) == sorted(
        expected + [(days[number], "needs_committee") for number in escalations]
    )
    assert closes(results) == {MONDAY: 1000, **dict.fromkeys(priced, 1100)}


@both_indices
def test_a_holiday_neither_counts_towards_the_eight_days_nor_resets_them(index):
    # Good Friday is 3 April: 30, 31, 1, 2, 6, 7, 8, 9.
    results = replay(
        settlements(K, {"2026-03-27": 30, "2026-04-10": 33}), index, "2026-03-27", closes_only=True
    )
    assert [day for day, status in statuses(results) if status == "needs_committee"] == ["2026-04-09"]
