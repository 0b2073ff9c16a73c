from datetime import date, datetime

import pytest

from engine.instants import parse_instant
from feeds.simulator.market import SimulatedMarket
from tests.monitoring.tools import Observed, needs_prometheus
from tests.support.data import ROOT
from tests.support.messages import at, clock, settlement
from tickdex.demo import demo_rulebooks
from tickdex.rulebooks import load_rulebooks

EQUITIES, SILVER = {"SOLGLOSI", "SOLSILV"}, {"SOLSIER", "SOLCSIER"}
ALL = {*EQUITIES, *SILVER, "SOMAS"}
NONE = set()

# Berlin time: the indices that should calculate, and those that expect trades.
MOMENTS = {
    "2026-02-23 03:00": (NONE, NONE),
    "2026-02-23 08:59:45": (NONE, NONE),
    "2026-02-23 09:00": (ALL - {"SOLSIER"}, ALL - {"SOLSIER"}),
    "2026-02-23 09:30": (ALL, ALL),
    "2026-02-23 22:15": (ALL, ALL - EQUITIES),  # Wall Street has closed, the CME has not
    "2026-02-23 22:30": (NONE, NONE),
    "2026-02-28 12:00": (NONE, NONE),  # Saturday
    "2026-03-01 12:00": (NONE, NONE),
    # Only America is on summer time: 16:00 in New York is 21:00, SOLCSIER closes at 21:30, the CME at 22:00.
    "2026-03-17 21:15": (ALL, ALL - EQUITIES),
    "2026-03-17 21:45": (ALL - {"SOLCSIER"}, {"SOLSIER", "SOMAS"}),
    "2026-03-17 22:15": (ALL - {"SOLCSIER"}, NONE),
    "2026-04-03 16:00": (ALL - SILVER, NONE),  # Good Friday
    "2026-07-01 16:00": (ALL - {"SOLCSIER"}, ALL - {"SOLCSIER"}),  # Canada Day
    "2026-10-27 22:15": (ALL - {"SOLCSIER"}, NONE),  # only America is still on summer time
    "2026-11-26 12:00": (ALL - SILVER, ALL - SILVER),  # Thanksgiving: Europe trades
    "2026-11-26 22:15": (ALL - SILVER, NONE),
    "2026-11-27 20:00": (ALL - {"SOLSIER"}, {"SOMAS"}),  # America closed early, Eurex is open
    "2026-12-24 12:00": (ALL - {"SOLSIER"}, {"SOLCSIER", "SOMAS"}),
    "2026-12-24 20:00": (ALL - {"SOLSIER"}, NONE),
    "2026-12-25 16:00": (ALL - SILVER, NONE),
    "2027-01-01 16:00": (ALL - SILVER, NONE),
}


def without_ticks(when):
    return clock(when) | {"ticks": False}


def started(rulebooks):
    market = SimulatedMarket([rulebook.original for rulebook in rulebooks], seed=1)
    return Observed(rulebooks).take(market.history())


@pytest.fixture(scope="module")
def year():
    observed = started(demo_rulebooks())
    return {when: observed.take([without_ticks(when)]).scrape() for when in MOMENTS}


def test_ticks_and_trades_are_expected_by_each_indexs_hours_and_markets(year):
    assert {
        when: (scrape.indices_with("should_calculate"), scrape.indices_with("feed_expected"))
        for when, scrape in year.items()
    } == MOMENTS
    assert [scrape["feed_expected"] for scrape in year.values()] == [
        bool(some) for _, some in MOMENTS.values()
    ]


@needs_prometheus
@pytest.mark.parametrize("when", ["2026-02-23 03:00", "2026-02-28 12:00"])
def test_nothing_fires_out_of_hours_even_after_days_without_a_close(year, when, tmp_path):
    year[when].assert_fires(tmp_path)


@needs_prometheus
def test_a_silent_feed_is_no_alarm_on_christmas_day_but_is_on_the_next_monday(tmp_path):
    observed = started(load_rulebooks(EQUITIES, date(2026, 12, 24), 100))
    christmas = observed.take([without_ticks("2026-12-25 15:59"), clock("2026-12-25 16:00")]).scrape()
    assert christmas.by("state", "indices")["calculating"] == 2
    christmas.assert_fires(tmp_path)
    monday = observed.take([without_ticks("2026-12-28 15:59"), clock("2026-12-28 16:00")]).scrape()
    monday.assert_fires(tmp_path, "StaleFeed")


@pytest.mark.parametrize("listing", [None, {}, {"exchange": "XNAS"}, {"exchange": "no such place"}])
def test_dollar_shares_are_expected_in_new_yorks_hours_whatever_else_is_listed(listing):
    messages = [
        {"type": "instrument", "symbol": "UNHELD", "currency": "EUR", "exchange": "XETR"},
        {"type": "closing_price", "date": "2026-03-02", "symbol": "A", "price": 10},
        {"type": "composition", "date": "2026-03-02", "index": "SOLGLOSI", "weights": {"A": 1}},
    ]
    if listing is not None:
        messages.append({"type": "instrument", "symbol": "A", "currency": "USD", **listing})
    observed = Observed(load_rulebooks(["SOLGLOSI"], date(2026, 3, 2), 100)).take(messages)
    assert observed.take([without_ticks("2026-03-03 15:29")]).scrape()["feed_expected"] == 0
    assert observed.take([without_ticks("2026-03-03 15:30")]).scrape()["feed_expected"] == 1


def gold(definition=ROOT / "examples/gold.toml"):
    observed = Observed(load_rulebooks([str(definition)], date(2026, 3, 5), 100))
    return observed.take([settlement(day, "GCJ2026", 4000) for day in ("2026-03-05", "2026-03-06")])


def scrape_at(observed, when):
    """On the wall clock, with an engine that has stopped."""
    observed.telemetry.is_on_wall_clock = True
    observed.telemetry.now = lambda: parse_instant(at(when))
    return observed.scrape()


@needs_prometheus
def test_a_stuck_engine_shows_as_a_missed_tick_and_then_as_a_missing_close(tmp_path):
    observed = gold().take([clock("2026-03-06 10:00")])
    stuck = scrape_at(observed, "2026-03-06 10:02")
    assert stuck["index_tick_overdue_seconds"] == stuck["clock_lag_seconds"] == 120
    assert (
        stuck["session_open_timestamp_seconds"] == datetime.fromisoformat(at("2026-03-06 09:00")).timestamp()
    )
    assert stuck.by("state", "indices")["late"] == 1
    evening = scrape_at(observed, "2026-03-06 22:35")
    assert (evening["index_tick_overdue_seconds"], evening["index_close_overdue_seconds"]) == (0, 300)
    evening.assert_fires(tmp_path, "MissingClose GOLD")


def test_on_saturday_nothing_is_overdue_and_the_next_open_is_mondays():
    saturday = scrape_at(gold().take([without_ticks("2026-03-07 12:00")]), "2026-03-07 12:00")
    assert saturday["index_tick_overdue_seconds"] == saturday["index_close_overdue_seconds"] == 0
    assert (
        saturday["session_open_timestamp_seconds"] == datetime.fromisoformat("2026-03-09T08:00Z").timestamp()
    )


def test_an_amendment_to_more_days_makes_no_earlier_close_overdue(tmp_path):
    amendment = '\n[[amendments]]\nfrom = 2026-03-09\ndays = { calendars = ["EVERY_DAY"] }\n'
    (tmp_path / "gold.toml").write_text((ROOT / "examples/gold.toml").read_text() + amendment)
    sunday = gold(tmp_path / "gold.toml").take([without_ticks("2026-03-08 12:00")]).scrape()
    assert sunday["index_should_calculate"] == sunday["index_close_overdue_seconds"] == 0
