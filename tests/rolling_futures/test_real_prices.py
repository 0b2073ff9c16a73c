from datetime import date

import pytest

import tickdex
from tests.rolling_futures.silver import both_indices, weekdays
from tests.support.data import DATA, assert_agrees_with_expected, needs_data, rows
from tests.support.messages import closes, statuses

pytestmark = needs_data


@pytest.fixture(scope="module")
def history():
    indices = ["SOLSIER", "SOLCSIER"]
    results = list(tickdex.replay(DATA / "silver/settlements.csv.gz", index=indices, closes_only=True))
    return {index: [result for result in results if result.index == index] for index in indices}


@both_indices
def test_the_closes_agree_with_the_separate_batch_calculation(history, index):
    assert_agrees_with_expected(index, closes(history[index]))


@both_indices
def test_the_index_runs_to_the_end_of_the_data_with_no_disrupted_day(history, index):
    assert statuses(history[index]) == []
    assert max(closes(history[index])) == "2025-10-24"


def open_days(first, *calendars):
    closed = {row["date"] for row in rows("calendars/closed_weekdays.csv") if row["calendar"] in calendars}
    return [day for day in weekdays(first, "2025-10-24") if day not in closed]


def test_solcsier_closes_whenever_comex_toronto_and_canadian_banks_are_open(history):
    assert list(closes(history["SOLCSIER"])) == open_days("2014-09-30", "XNYM", "XTSE", "CA_BANKS")


def test_solsier_closes_on_every_full_comex_day(history):
    def is_short(day):
        follows_thanksgiving = "11-23" <= day[5:] <= "11-29" and date.fromisoformat(day).weekday() == 4
        return follows_thanksgiving or day.endswith("12-24")

    assert list(closes(history["SOLSIER"])) == [
        day for day in open_days("2009-01-02", "XNYM") if not is_short(day)
    ]
