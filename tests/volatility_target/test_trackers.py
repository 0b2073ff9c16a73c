import json

import pytest

import tickdex
from tests.support.messages import at, clock, closes, of_type, settlement, statuses
from tests.support.processes import tickdex as command
from tests.volatility_target.basket import components, fixing, market, steady, weekdays, without


def held(results, root):
    """The first day on which each contract gives the tracker's price."""
    return {one.symbol: day for day, one in reversed(components(results, root).items())}


@pytest.mark.parametrize(
    ("old", "new", "roll_day", "next_day"),
    [
        ("STXEM2025", "STXEU2025", "2025-06-17", "2025-06-18"),  # last trade on Friday 20 June
        ("ESM2025", "ESU2025", "2025-06-12", "2025-06-13"),  # the same, and 19 June is a holiday
        ("ESM2026", "ESU2026", "2026-06-11", "2026-06-12"),  # the third Friday is a holiday
        ("FGBLM2025", "FGBLU2025", "2025-06-03", "2025-06-04"),  # delivery on the 10th, last trade on the 6th
        ("FGBMM2025", "FGBMU2025", "2025-06-04", "2025-06-05"),
        ("FGBSU2023", "FGBSZ2023", "2023-09-04", "2023-09-05"),  # delivery on Monday the 11th
        ("TUM2025", "TUU2025", "2025-05-28", "2025-05-29"),  # first notice on Friday 30 May
        ("FVM2021", "FVU2021", "2021-05-26", "2021-05-27"),  # 31 May is a holiday
        ("TYZ2025", "TYH2026", "2025-11-25", "2025-11-26"),  # first notice on the day after Thanksgiving
    ],
)
def test_a_one_day_roll_changes_contract_at_that_days_prices(basket, old, new, roll_day, next_day):
    prices = {
        old: lambda day: 100 if day < roll_day else 110,
        new: lambda day: 200 if day <= roll_day else 240,
    }
    results = basket(old[:-5]).replay(roll_day, market(roll_day, next_day, prices))
    days = components(results, old[:-5])
    assert (days[roll_day].symbol, days[roll_day].tracker) == (old, pytest.approx(110))
    assert (days[next_day].symbol, days[next_day].tracker) == (new, pytest.approx(110 / 200 * 240))


def test_gold_rolls_a_fifth_of_its_shares_on_each_of_five_days(basket):
    days = weekdays("2025-11-07", "2025-11-14")  # the 5th to the 10th trading day
    later = dict(zip(days, (200, 210, 190, 220, 230, 250), strict=True))
    prices = {"GCZ2025": 100, "GCG2026": lambda day: later.get(day, 200)}
    results = basket("GC").replay(days[0], market(days[0], days[-1], prices))

    expected = [100]
    for j in range(1, 6):
        before, after = (100 * (1 - 0.2 * j) + later[day] * 0.2 * j for day in days[j - 1 : j + 1])
        expected.append(expected[-1] * after / before)
    assert [components(results, "GC")[day].tracker for day in days] == pytest.approx(expected)
    assert held(results, "GC")["GCG2026"] == days[-1]


def test_a_roll_that_reaches_into_the_month_before_is_made_on_its_day(basket):
    # Twelve days before the last trade on Friday 15 March 2024 is Wednesday 28 February.
    index = basket("ES", changes={"days_before = 5": "days_before = 12"})
    results = index.replay("2024-02-28", market("2024-02-28", "2024-03-04", {"ESH2024": 1, "ESM2024": 1}))
    assert held(results, "ES")["ESM2024"] == "2024-02-29"


PAIR = {"STXEH2026": steady, "ESH2026": steady, "STXEM2026": steady, "ESM2026": steady}


@pytest.mark.parametrize(
    ("start", "day", "closed"),
    [
        ("2026-04-01", "2026-04-06", ["STXE"]),
        ("2026-01-14", "2026-01-19", ["ES"]),
        ("2025-12-29", "2026-01-01", ["STXE", "ES"]),
    ],
)
def test_a_tracker_is_carried_over_its_holiday_and_the_index_still_closes(basket, start, day, closed):
    results = basket("STXE", "ES").replay(start, market(start, day, PAIR))
    assert (day in closes(results), statuses(results)) == (True, [])
    for root in ("STXE", "ES"):
        *_, before, on_the_day = components(results, root).values()
        assert (on_the_day.carried, on_the_day.tracker == before.tracker) == (root in closed,) * 2


def test_too_little_history_is_an_error_that_counts_the_missing_days():
    contracts = [f"{root}Z2025" for root in ("STXE", "TU", "FV", "TY", "FGBL", "FGBM", "FGBS", "GC", "ES")]
    five_days = market("2025-10-15", "2025-10-15", dict.fromkeys(contracts, 100))
    with pytest.raises(tickdex.InputError, match="175 of the 180 weekdays of history before 2025-10-15"):
        list(tickdex.replay(five_days, index="SOMAS", start="2025-10-15", level=100))


def test_history_counts_from_the_first_day_on_which_all_have_a_price(basket):
    messages = market("2025-10-15", "2025-10-15", {"ESZ2025": 100, "GCZ2025": 100})
    with pytest.raises(tickdex.InputError, match=r"1 of the 5 weekdays .* first have a price on 2025-10-09"):
        basket("GC", "ES").replay("2025-10-15", without(messages, "2025-10-08", "GCZ2025"))


@pytest.mark.parametrize(
    ("left_out", "words"), [("fixing", "no new_york fixing"), ("settlement", "no settlement for ES")]
)
def test_the_error_names_what_has_no_history(basket, left_out, words):
    messages = market("2025-10-15", "2025-10-15", {"ESZ2025": 100})
    kept = [one for one in messages if one["type"] != left_out]
    with pytest.raises(tickdex.InputError, match=words):
        basket("ES").replay("2025-10-15", [*kept, clock("2025-10-15 22:30")])


def test_trackers_begin_later_if_their_first_price_is_corrected_to_nothing(basket):
    first = [fixing("2025-10-07", 1.25), settlement("2025-10-07", "ESZ2025", 100, ts=at("2025-10-07 22:05"))]
    correction = settlement("2025-10-07", "ESZ2025", 0, ts=at("2025-10-07 22:20"))
    rest = market("2025-10-15", "2025-10-15", {"ESZ2025": 100})
    results = basket("ES").replay("2025-10-15", [*first, correction, *rest])
    assert (min(components(results, "ES")), closes(results)) == ("2025-10-08", {"2025-10-15": 1e6})


def test_london_fixings_stand_in_with_a_status_until_new_york_has_one(basket):
    messages = [one | {"source": "london"} for one in market("2025-10-15", "2025-10-15", {"ESZ2025": 100})]
    results = basket("ES").replay("2025-10-15", [*messages, clock("2025-10-15 22:30")])
    assert "no new_york fixing for USD" in of_type(results, "status")[-1].reason
    assert closes(results) == {"2025-10-15": 1e6}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"end = 14:59:59": "end = 15:59:59"}, "ends after the index's close"),
        ({"end = 14:59:59": "end = 14:00:00"}, "`end` comes before `start`"),
        ({"days_before = 5": "days_before = 30"}, "`front` leaves ESH2025 in month 3"),
        ({"days_before = 5": "day_of_month = 5"}, "either `reference` or `day_of_month`"),
        ({'"XCME"': '"XLON"'}, "set `twap.zone`"),
        (
            {
                '"XCME"': '"XLON"',
                "14:59:59": '14:59:59, zone = "Europe/London"',
                "[hours]": '[calendar_overrides.XLON]\n2025-12-24 = "12:30"\n[hours]',
            },
            "cannot follow the early close on 2025-12-24",
        ),
    ],
)
def test_a_definition_that_cannot_work_is_refused(basket, changes, words):
    with pytest.raises(tickdex.InputError, match=words):
        basket("ES", changes=changes).replay("2025-10-15", [])


def test_the_schedule_shows_rolls_holidays_and_windows():
    lines = command("schedule", "SOMAS", "--year", 2025, "--format", "jsonl").stdout.splitlines()
    days = {day["date"]: day for day in map(json.loads, lines)}
    assert list(days) == weekdays("2025-01-01", "2025-12-31")
    assert days["2025-03-10"]["events"] == ["selection day", "roll into GCM2025 (40%)"]
    assert days["2025-11-27"]["events"] == ["holiday for TU FV TY GC ES"]
    treasuries, bonds = "13:40:00-14:09:59 America/Chicago", "16:50:00-17:19:59 Europe/Berlin"
    assert days["2025-10-03"]["windows"] == {
        "STXE": "17:25:00-17:34:59 Europe/Berlin",
        **dict.fromkeys(("TU", "FV", "TY"), treasuries),
        **dict.fromkeys(("FGBL", "FGBM", "FGBS"), bonds),
        "ES": "14:55:00-14:59:59 America/Chicago",
    }
    assert "window of ES: 11:55:00-11:59:59" in command("schedule", "SOMAS", "--year", 2025).stdout
