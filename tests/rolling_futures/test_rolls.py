from importlib.resources import files
from itertools import pairwise

import pytest

import tickdex
from tests.rolling_futures.silver import H, K, both_indices, published, replay, settlements, weekdays
from tests.support.messages import closes, settlement, statuses, ticks, trade


def old_contract_weights(index, old, new, first, last):
    """Read off the closes: the old contract doubles on one day alone, so that day's return is its weight."""
    days = weekdays(first, last)
    flat = settlements(new, dict.fromkeys(days, 31))
    weights = {}
    for day in days[1:]:
        doubling = settlements(old, {other: 60 if other >= day else 30 for other in days})
        results = replay(flat + doubling, index, first, closes_only=True)
        assert statuses(results) == []
        if day in closes(results):
            weights[day[5:]] = closes(results)[day] / 1000 - 1
    return weights


@both_indices
@pytest.mark.parametrize(
    ("old", "new", "year", "seven_days"),
    [
        (H, K, 2026, "02-18 02-19 02-20 02-23 02-24 02-25 02-26"),
        (K, "SIN2026", 2026, "04-21 04-22 04-23 04-24 04-27 04-28 04-29"),
        ("SIN2026", "SIU2026", 2026, "06-18 06-22 06-23 06-24 06-25 06-26 06-29"),
        ("SIU2026", "SIZ2026", 2026, "08-20 08-21 08-24 08-25 08-26 08-27 08-28"),
    ],
)
def test_a_quarter_moves_after_each_close_from_the_seventh_last_day(index, old, new, year, seven_days):
    first, *days = seven_days.split()
    weights = old_contract_weights(index, old, new, f"{year}-{first}", f"{year}-{days[-1]}")
    assert weights == dict(zip(days, [1, 0.75, 0.5, 0.25, 0, 0], strict=True))


def test_november_rolls_into_next_years_march_without_counting_thanksgiving():
    # Thanksgiving is the 27th, so the last seven are 19, 20, 21, 24, 25, 26, 28.
    weights = old_contract_weights("SOLCSIER", "SIZ2025", "SIH2026", "2025-11-17", "2025-12-01")
    assert weights == {
        "11-18": 1,
        "11-19": 1,
        "11-20": 0.75,
        "11-21": 0.5,
        "11-24": 0.25,
        "11-25": 0,
        "11-26": 0,
        "11-28": 0,
        "12-01": 0,
    }


def test_solsier_also_skips_the_short_day_after_thanksgiving_and_so_rolls_a_day_sooner():
    weights = old_contract_weights("SOLSIER", "SIZ2025", "SIH2026", "2025-11-17", "2025-12-01")
    assert weights == {
        "11-18": 1,
        "11-19": 0.75,
        "11-20": 0.5,
        "11-21": 0.25,
        "11-24": 0,
        "11-25": 0,
        "11-26": 0,
        "12-01": 0,
    }


@both_indices
def test_presidents_day_is_not_counted(index):
    # It is the 21st, so the last seven are 17, 18, 22, 23, 24, 25, 28.
    weights = old_contract_weights(index, "SIH2022", "SIK2022", "2022-02-16", "2022-02-24")
    assert weights == {"02-17": 1, "02-18": 0.75, "02-22": 0.5, "02-23": 0.25, "02-24": 0}


@both_indices
def test_march_is_held_through_december_and_january(index):
    days = weekdays("2025-12-01", "2026-01-30")
    prices = {day: 30 if day < "2026" else 33 for day in days}
    results = replay(settlements(H, prices), index, days[0], closes_only=True)
    assert statuses(results) == []
    assert (closes(results)["2025-12-31"], closes(results)["2026-01-30"]) == (1000, 1100)


@pytest.mark.parametrize(
    ("day", "closing"),
    [
        ("2025-07-01", {"SOLSIER"}),  # Canada Day
        ("2025-11-11", {"SOLSIER"}),  # Canadian banks close, the TSX does not
        ("2025-12-24", {"SOLCSIER"}),  # COMEX closes early
        ("2025-07-04", set()),
    ],
)
def test_each_index_keeps_its_own_days(day, closing):
    days = dict.fromkeys(weekdays("2025-06-30", day), 30)
    messages = [message for symbol in ("SIU2025", "SIZ2025", H) for message in settlements(symbol, days)]
    results = replay(messages, ["SOLSIER", "SOLCSIER"], "2025-06-30", closes_only=True)
    assert {result.index for result in results if str(result.date) == day} == closing
    assert statuses(results) == []


@both_indices
def test_the_gap_between_two_contracts_moves_no_close_and_no_tick(index):
    days = weekdays("2026-02-18", "2026-02-25")
    messages = []
    for symbol, price in [(H, 30), (K, 31)]:
        messages += settlements(symbol, dict.fromkeys(days, price))
        messages += [trade(f"{day} {time}", symbol, price) for day in days for time in ("00:00", "12:00")]
    results = replay(messages, index, days[0])
    assert closes(results) == dict.fromkeys(days, 1000)
    assert {(moment[:10], level) for moment, level in ticks(results).items()} == {
        (day, 1000) for day in days[1:]
    }


@both_indices
def test_contracts_outside_the_table_change_nothing(index):
    held = settlements(H, {"2026-02-17": 30, "2026-02-18": 33})
    others = []
    for symbol in ("SIG2026", "SIJ2026", "SIH2027", "SILH2026", "GCH2026"):
        others += [trade("2026-02-18 12:00", symbol, 99), settlement("2026-02-18", symbol, -1, limit=True)]
    results = replay(held + others, index, "2026-02-17")
    assert set(ticks(results).values()) == {1000}
    assert (closes(results)["2026-02-18"], statuses(results)) == (1100, [])


@both_indices
def test_a_roll_weights_each_contracts_return_and_not_its_price(index):
    days = weekdays("2026-02-19", "2026-02-25")
    old, new = [30, 33, 27, 36], [60, 57, 66, 63, 69]
    messages = settlements(H, dict(zip(days, old, strict=False)))
    messages += settlements(K, dict(zip(days, new, strict=True)))
    growth = [
        0.75 * 33 / 30 + 0.25 * 57 / 60,
        0.50 * 27 / 33 + 0.50 * 66 / 57,
        0.25 * 36 / 27 + 0.75 * 63 / 66,
        69 / 63,
    ]
    expected = {days[0]: 1000}
    for (before, day), factor in zip(pairwise(days), growth, strict=True):
        expected[day] = expected[before] * factor
    assert closes(replay(messages, index, days[0], closes_only=True)) == published(expected)


@pytest.mark.parametrize(("carry_unrounded", "level"), [("true", 1000), ("false", 999.99)])
def test_the_unrounded_level_is_carried_unless_the_definition_says_otherwise(
    tmp_path, carry_unrounded, level
):
    text = (files("engine.definitions") / "SOLSIER.toml").read_text(encoding="utf-8")
    path = tmp_path / "index.toml"
    path.write_text(text.replace("unrounded = true", f"unrounded = {carry_unrounded}"), encoding="utf-8")
    messages = settlements(K, {"2026-03-02": 30, "2026-03-03": 10, "2026-03-04": 30})
    levels = closes(replay(messages, path, "2026-03-02", closes_only=True))
    assert list(levels.values()) == [1000, 333.33, level]


@both_indices
def test_a_start_on_the_first_roll_day_needs_both_contracts(index):
    with pytest.raises(tickdex.InputError, match="no settlement for SIK2026 on 2026-02-19"):
        replay([settlement("2026-02-19", H, 30)], index, "2026-02-19")
