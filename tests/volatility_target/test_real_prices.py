from datetime import date

import pytest

import tickdex
from engine.calendars.calendar import calendar_of
from engine.methodologies.volatility_target.rolls import reference_date
from tests.support.data import DATA, assert_agrees_with_expected, needs_data, rows
from tests.support.messages import closes, of_type, statuses
from tests.volatility_target.basket import components, market, weekdays

pytestmark = needs_data


@pytest.fixture(scope="module")
def results():
    files = sorted((DATA / "multi_asset").iterdir())
    return list(tickdex.replay(*files, index="SOMAS", start="2015-01-05", level=100, closes_only=True))


def test_the_levels_agree_with_the_separate_calculation(results):
    assert_agrees_with_expected("SOMAS", closes(results))


def test_the_solver_is_accurate_enough_for_every_level_to_round_the_same_way(results):
    levels = closes(results)
    assert [row for row in rows("expected/SOMAS.csv") if levels[row["date"]] != float(row["level"])] == []


def test_the_trackers_agree_with_the_separate_calculation_to_its_last_decimal(results):
    expected = {
        (row["date"], root): float(level)
        for row in rows("expected/SOMAS_trackers.csv")
        for root, level in row.items()
        if root != "date"
    }
    last = max(expected)[0]
    trackers = {(str(one.date), one.root): one.tracker for one in of_type(results, "component")}
    assert {key: level for key, level in trackers.items() if key[0] <= last} == pytest.approx(
        expected, abs=1e-6
    )


def test_every_weekday_to_the_end_of_the_data_has_a_close_and_no_status(results):
    assert list(closes(results)) == weekdays("2015-01-05", "2023-08-31")
    assert statuses(results) == []


def test_contract_dates_are_the_exchanges():
    rules = {"ES": ("third_friday", "XCME", "last_trade")}
    found, expected = {}, {}
    for row in rows("calendars/contract_dates.csv"):
        symbol = row["contract"]
        rule, exchange, column = rules.get(symbol[:2], ("end_of_month_before", "XCBT", "first_notice"))
        found[symbol] = reference_date(rule, calendar_of((exchange,), {}), symbol)
        expected[symbol] = date.fromisoformat(row[column])
    assert found == expected
    assert {symbol[:2] for symbol in found} == {"ES", "FV", "TY"}


def test_a_real_day_of_e_mini_trades_gives_its_twap(basket):
    index = basket("ES", changes={"live_from = 2020-05-26": "live_from = 2019-01-01"})
    settlements = market("2019-08-09", "2019-08-09", {"ESU2019": 2900})
    results = index.replay("2019-08-09", settlements, DATA / "ticks/es_2019-08-09.csv.gz")
    twap = components(results, "ES")["2019-08-09"]
    assert (twap.method, twap.trades, twap.price) == ("twap", 8185, pytest.approx(2919.501374, abs=1e-6))
