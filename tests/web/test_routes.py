from datetime import datetime
from html import escape
from itertools import chain
from urllib.parse import quote

import pytest

from engine.core import Engine
from engine.messages.codec import encode
from feeds.simulator.market import SimulatedMarket
from publishers.telemetry import Telemetry
from publishers.web.survey import Surveyor
from publishers.web.views import index_detail
from tests.equities.market import MON, TUE, WED
from tests.support.messages import at, clock, disruption, settlement, trade
from tests.web.serving import GOLD_OPENS, MARKUP, basket_of, like, many_golds
from tickdex.demo import demo_rulebooks


def verdict(site):
    [index] = site.json("api/indices")["indices"]
    return index["state"], index["attention"], index["reason"]


def test_the_list_gives_level_change_and_the_days_chart(site):
    site.calculate([like("gold")], GOLD_OPENS)
    listing = site.json("api/indices")
    [gold] = listing.pop("indices")
    assert listing == {
        "unready": None,
        "now": "2026-03-03T08:01:00Z",
        "clock": "feed",
        "simulated": False,
        "states": {"waiting": 0, "disrupted": 0, "late": 0, "calculating": 1, "closed": 0},
        "attention": 0,
        "stale": 0,
        "total": 1,
    }
    assert (gold["level"], gold["previous_close"], gold["change"]) == (1010, 1000, pytest.approx(0.01))
    opened = datetime.fromisoformat(at(f"{TUE} 09:00")).timestamp()
    assert gold["chart"] == [[opened + 15 * n, level] for n, level in enumerate([1000] * 2 + [1010] * 3)]


def test_after_the_close_it_gives_the_close_a_thinned_chart_and_the_next_open(site):
    site.calculate([like("gold")], [*GOLD_OPENS, settlement(TUE, "GCJ2026", 4080), clock(f"{TUE} 23:00")])
    [gold] = site.json("api/indices")["indices"]
    assert (gold["state"], gold["level"], gold["opens"]) == ("closed", 1020, "2026-03-04T08:00:00Z")
    assert 50 < len(gold["chart"]) <= 60
    assert gold["chart"][-1][0] == datetime.fromisoformat(at(f"{TUE} 22:30")).timestamp()


def test_components_come_heaviest_first_with_the_ages_of_their_prices(site):
    trades = [trade(f"{TUE} 15:30:10", "A", 102), trade(f"{TUE} 15:39:30", "B", 101)]
    messages = [*basket_of(A=0.2, B=0.5, C=0.3), *trades, clock(f"{TUE} 15:40")]
    site.calculate([like("dividend_five")], messages)
    detail = site.json("api/indices/DIVIDEND5")
    assert detail["level"] == 204 + 505 + 300
    assert [(c["symbol"], c["weight"], c["age_seconds"], c["stale"]) for c in detail["components"]] == [
        ("B", pytest.approx(505 / 1009), 30, False),
        ("C", pytest.approx(300 / 1009), (17 * 60 + 40) * 60, True),  # since Monday's close at 22:00
        ("A", pytest.approx(204 / 1009), 590, True),
    ]
    assert detail["next"][0]["date"].startswith("2026-06")
    assert [event["events"] for event in detail["next"][:2]] == [["selection day"], ["adjustment day"]]


def test_a_waiting_index_says_what_it_waits_for(site):
    site.calculate([like("gold")])
    assert verdict(site) == ("waiting", True, "no clock message has come yet")
    assert site.json("api/indices/GOLD")["components"] == []
    site.send(clock(f"{MON} 12:00"))
    assert verdict(site) == ("waiting", False, "starts at the close of 2026-03-02")
    site.send(clock(f"{TUE} 12:00"))
    state, attention, reason = verdict(site)
    assert (state, attention) == ("waiting", True)
    assert "GCJ2026" in reason


def test_ticks_that_do_not_reach_the_broker_make_an_index_late(site):
    site.calculate([like("gold")], GOLD_OPENS)
    assert verdict(site) == ("calculating", False, None)
    site.send(clock(f"{TUE} 09:06"), publish=False)
    assert verdict(site) == ("late", True, "no tick for 5 min")


def test_a_later_status_does_not_hide_why_an_index_is_disrupted(site):
    halt = disruption(TUE, index="GOLD", reason="fire alarm")
    site.calculate(
        [like("gold")], [*GOLD_OPENS, halt, settlement(MON, "GCJ2026", 4001), clock(f"{TUE} 09:02")]
    )
    assert site.json("api/indices/GOLD")["status"]["status"] == "late_input"
    assert "fire alarm" in verdict(site)[2]
    site.send(clock(f"{WED} 09:01"))
    state, attention, reason = verdict(site)
    assert (state, attention) == ("calculating", True)
    assert reason.startswith("no close for 1 calculation day: ")
    site.send(settlement(WED, "GCJ2026", 4000), clock(f"{WED} 23:00"))
    assert verdict(site) == ("closed", False, None)


def test_a_price_that_is_held_back_asks_for_attention(site):
    messages = [
        *basket_of(A=0.5, B=0.5),
        trade(f"{TUE} 15:30:10", "A", 100, currency="JPY"),
        clock(f"{TUE} 15:31"),
    ]
    site.calculate([like("dividend_five")], messages)
    assert verdict(site) == ("calculating", True, "holding back the latest price of A")


def test_the_first_response_holds_the_list_with_markup_escaped(site):
    site.calculate([like("gold", id="A", name=MARKUP), *many_golds(3)], GOLD_OPENS)
    response = site.get("?limit=2")
    html = response.read().decode()
    assert "default-src 'none'" in response.headers["Content-Security-Policy"]
    assert f">A</a></th><td>{escape(MARKUP)}</td><td>1010.00</td><td>+1.00%</td><td>calculating<" in html
    assert ("G00000" in html, "G00001" in html, "offset=2" in html) == (True, False, True)
    searched = site.get(f"?q={quote(MARKUP)}").read().decode()
    assert (searched.count(escape(MARKUP)), MARKUP in searched, "G00000" in searched) == (2, False, False)


@pytest.mark.parametrize("query", ["limit=501", "limit=-1", "offset=1.5", "offset=", "only=well"])
def test_a_bad_parameter_is_named(site, query):
    assert site.get(f"api/indices?{query}").status == 400
    assert f"`{query.split('=')[0]}`" in site.json(f"api/indices?{query}")["error"]


def test_what_is_not_there_is_refused(site):
    site.unready = "connecting to the broker"
    assert site.json("api/indices")["unready"] == site.unready
    assert site.get("api/indices/GOLD").status == 503
    site.calculate([like("gold")])
    assert site.get("api/indices/SILVER").status == 404
    assert site.get("static/page.html").status == site.get("static/..%2Fserver.py").status == 404
    assert site.get("api/indices", method="POST").status == 405


async def test_the_survey_is_made_anew_only_after_results():
    telemetry = Telemetry(engine=Engine(many_golds(3)), is_on_wall_clock=False)
    surveyor = Surveyor(telemetry)
    first = await surveyor.survey()
    assert await surveyor.survey() is first
    telemetry.note_published([])
    assert await surveyor.survey() is not first


def test_looking_at_indices_at_any_hour_changes_no_result():
    rulebooks = demo_rulebooks()
    market = SimulatedMarket([rulebook.original for rulebook in rulebooks], seed=1)
    cycles = [messages for _, messages in market.day(next(market.days()))]
    batches = [list(market.history())]
    batches += [list(chain(*cycles[start : start + 240])) for start in range(0, len(cycles), 240)]  # hours
    watched, left_alone = Engine(rulebooks, ticks=False), Engine(rulebooks, ticks=False)
    telemetry = Telemetry(engine=watched, is_on_wall_clock=False)
    for batch in batches:
        results = list(watched.run(batch))
        assert results == list(left_alone.run(batch))
        telemetry.note_published(results)
        details = [index_detail(telemetry, index) for index in watched.runners]
        assert encode(watched.state.indices) == encode(left_alone.state.indices)
    assert all(detail["components"] and detail["next"] and detail["state"] == "closed" for detail in details)
