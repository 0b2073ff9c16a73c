from datetime import UTC, date, datetime

from engine.messages.outputs import Close, Tick
from publishers.overview import Overview


def tick(day, hour, level):
    return Tick("X", datetime(2026, 3, day, hour, tzinfo=UTC), 1, level, False, 0)


def close(of_day, day, hour, level, revision=0):
    return Close("X", datetime(2026, 3, day, hour, tzinfo=UTC), 1, date(2026, 3, of_day), level, revision)


def after(*results):
    overview = Overview()
    overview.take(results)
    return overview["X"]


def test_a_close_after_midnight_utc_replaces_the_days_last_tick():
    latest = after(close(2, 3, 1, 100), tick(4, 1, 109), close(3, 4, 1, 125))
    assert (latest.current.level, latest.change) == (125, 0.25)


def test_a_restated_close_does_not_replace_a_later_days_tick():
    latest = after(close(2, 2, 21, 100), tick(3, 9, 100), close(2, 3, 10, 80, revision=1))
    assert (latest.current.level, latest.change) == (100, 0.25)


def test_a_chart_outlasts_a_halt_but_not_a_close_or_a_night():
    day = [tick(3, 9, 1), tick(3, 12, 2)]
    assert list(after(*day).chart[1::2]) == [1, 2]
    assert list(after(*day, close(3, 3, 12, 2), tick(3, 13, 3)).chart[1::2]) == [3]
    assert list(after(*day, tick(4, 8, 3)).chart[1::2]) == [3]
