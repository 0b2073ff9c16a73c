from datetime import date, time, timedelta

import pytest

from engine.calendars.calendar import Calendar, calendar_of
from tests.support.data import needs_data, rows


@needs_data
@pytest.mark.parametrize("code", ["XNYM", "XCBT", "XCME", "XEUR", "XNYS", "XTSE", "CA_BANKS"])
def test_closed_weekdays_match_the_reference(code):
    expected = [row["date"] for row in rows("calendars/closed_weekdays.csv") if row["calendar"] == code]
    first = date(int(expected[0][:4]), 1, 1)
    days = (first + timedelta(days=offset) for offset in range((date(2025, 10, 24) - first).days + 1))
    assert [str(day) for day in days if day.weekday() < 5 and not Calendar((code,)).is_open(day)] == expected


@pytest.mark.parametrize(
    ("code", "holiday"),
    [("XNYM", date(2060, 11, 25)), ("XEUR", date(2099, 12, 24)), ("CA_BANKS", date(2040, 11, 12))],
)
def test_the_rules_reach_far_into_the_future(code, holiday):
    calendar = Calendar((code,))
    assert not calendar.is_open(holiday)
    assert calendar.is_open(holiday - timedelta(days=7))


def test_overrides_close_open_and_shorten_single_days():
    words = {date(2026, 3, 3): "closed", date(2026, 4, 3): "open", date(2026, 3, 4): "12:00"}
    calendar = calendar_of(("XNYM",), {"XNYM": words})
    assert [calendar.is_open(day) for day in words] == [False, True, True]
    assert calendar.early_close("XNYM", date(2026, 3, 4)) == time(12)
    assert not calendar_of(("XNYM",), {"XNYM": words}, skip_early_closes=True).is_open(date(2026, 3, 4))


def test_an_open_override_makes_an_early_close_a_full_day():
    calendar = calendar_of(("XNYM",), {"XNYM": {date(2026, 12, 24): "open"}}, skip_early_closes=True)
    assert calendar.is_open(date(2026, 12, 24))
