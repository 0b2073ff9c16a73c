import pytest

from tests.audit.markets import DAYS, MARKETS, REBALANCE_DAY, START, correction
from tests.equities.market import (
    MON,
    SAT,
    THU,
    TUE,
    WED,
    action,
    basket,
    close,
    fixing,
    prices,
    skip_to,
    spot,
    variant,
)
from tests.support.messages import at, cancel, clock, closes, disruption, ticks, trade

INDEX = "SOLGLOSI"  # 5 A and 10 B
BASE = ("--start", MON, "--level", 1000)
MONDAY = [clock(f"{MON} 12:00"), *basket(INDEX), skip_to(f"{MON} 23:00")]
TUESDAY = [*MONDAY, *prices(TUE, A=110, B=50), skip_to(f"{TUE} 23:00")]


def added_up(explanation):
    worth = sum(part["quantity"] * part["price"] * part["fx"] for part in explanation["components"])
    return explanation["constant"] + worth / explanation["divisor"]


def counts(explanation):
    return {(unused["symbol"], unused["reason"]): unused["count"] for unused in explanation["disregarded"]}


@pytest.mark.parametrize("live_from", [START, DAYS[3]])
@pytest.mark.parametrize("name", MARKETS)
def test_the_parts_add_up_to_the_published_level(market, saved, explained, name, live_from):
    traded = market(name)
    messages = traded.recording(live_from=live_from)
    results, path = traded.replay(messages), saved(messages)
    published = {day: closes(results)[day] for day in (START, DAYS[1], DAYS[3], REBALANCE_DAY, DAYS[-2])}
    for day in (DAYS[3], REBALANCE_DAY, DAYS[-1]):
        of_day = [(time, level) for time, level in ticks(results).items() if time.startswith(day)]
        published |= {at(time): level for time, level in (of_day[0], of_day[2], of_day[-1])}
    for when, level in published.items():
        explanation = explained(traded.index, when, path, *traded.flags)
        assert explanation["level"] == level, when
        assert added_up(explanation) == pytest.approx(level, abs=0.005001), when


def test_a_tick_shows_each_quantity_price_rate_and_time(saved, explained):
    messages = [
        clock(f"{MON} 12:00"),
        *basket(INDEX, a=80, currency="EUR"),
        fixing(MON, "EURUSD", 1.25),
        action("split", TUE, "B", ratio=2),
        trade(f"{TUE} 09:00:01", "A", 82),
        spot(f"{TUE} 09:00:02", "EURUSD", 1.26),
        clock(f"{TUE} 09:01"),
    ]
    explanation = explained(INDEX, at(f"{TUE} 09:00:20"), saved(messages), *BASE)
    a, b = explanation["components"]
    assert (explanation["ts"], explanation["level"]) == (f"{TUE}T08:00:15Z", 1016.6)  # 5×82×1.26 + 20×25
    assert (a["quantity"], a["price"], a["price_source"], a["fx"]) == (5, 82, "trade", 1.26)
    assert (a["price_time"], a["fx_time"]) == (f"{TUE}T08:00:01Z", f"{TUE}T08:00:02Z")
    assert (b["quantity"], b["price"], b["price_source"]) == (20, 25, "carried")
    assert b["weight"] == pytest.approx(500 / 1016.6)
    assert explanation["actions"] == [f"split of B on {TUE}: price 50 to 25, shares 10 to 20"]


def test_the_base_level_is_met_although_the_shares_are_rounded(saved, explained):
    messages = basket(INDEX, a=700_000, b=300_000)  # 0.000714 and 0.001667 shares are worth 999.90
    explanation = explained(INDEX, MON, saved(messages), *BASE)
    assert explanation["constant"] == pytest.approx(0.1)
    assert added_up(explanation) == pytest.approx(1000)


def test_a_tick_lists_what_was_disregarded_up_to_it_and_nothing_later(saved, explained, command):
    good = trade(f"{WED} 09:00:01", "A", 111, id=1)
    path = saved(
        [
            *TUESDAY,
            close(TUE, "A", 109),
            good,
            good,
            trade(f"{WED} 09:00:02", "A", 105, condition="block"),
            trade(f"{WED} 09:00:02", "ELSEWHERE", 105, condition="block"),
            trade(f"{WED} 09:00:03", "A", 112, id=2),
            cancel(f"{WED} 09:00:04", "A", 2),
            trade(f"{WED} 09:00:05", "B", 5000),
            cancel(f"{WED} 09:00:16", "A", 1),
            trade(f"{WED} 09:00:16", "B", 50, condition="block"),
            {"type": "trade"},
            clock(f"{WED} 09:01"),
        ]
    )
    arguments = (path, *BASE, "--skip-bad")
    explanation = explained(INDEX, at(f"{WED} 09:00:15"), *arguments)
    assert explanation["level"] == 5 * 111 + 10 * 50
    assert counts(explanation) == {
        (None, "came after its day's close"): 1,
        ("A", "already seen, or cancelled"): 1,
        ("A", "not a regular trade"): 1,
        ("A", "cancelled a trade"): 1,
        (None, "held back"): 1,
        (None, "bad line, anywhere in the files"): 1,
    }
    _, table, _ = command("explain", INDEX, "--at", at(f"{WED} 09:00:15"), *arguments)
    assert table.startswith(f"{INDEX} 1,055.00, tick at {WED}T08:00:15Z")
    assert "A: 1 × not a regular trade" in table
    assert "B traded at 5000 after 50" in table


def test_a_close_lists_the_price_that_came_too_late_for_it(saved, explained):
    explanation = explained(INDEX, TUE, saved([*TUESDAY, close(TUE, "A", 109)]), *BASE)
    [late] = explanation["disregarded"]
    assert (explanation["level"], late["reason"]) == (1050, "came after its day's close")
    assert '"price":109' in late["latest"][0]


def test_each_revision_of_a_close_can_be_explained(saved, explained):
    later = [*prices(WED, A=111, B=50), skip_to(f"{THU} 23:00")]
    path = saved([*TUESDAY, *later, correction(close(TUE, "A", 112), reason="typo")])
    latest, first = explained(INDEX, TUE, path, *BASE), explained(INDEX, TUE, path, *BASE, "--revision", 0)
    assert (latest["revision"], latest["level"], added_up(latest)) == (1, 1060, 1060)
    assert (first["revision"], first["level"], added_up(first)) == (0, 1050, 1050)
    assert latest["earlier_revisions"] == [{"revision": 0, "level": 1050}]
    assert latest["statuses"] == [{"date": TUE, "status": "restated", "reason": "typo"}]


def test_a_withdrawn_close_is_not_passed_off_as_standing(saved, command, explained):
    path = saved([*TUESDAY, correction(disruption(TUE, index=INDEX))])
    code, _, errors = command("explain", INDEX, "--at", TUE, path, *BASE)
    assert (code, f"the close of {TUE} is withdrawn" in errors) == (2, True)
    assert explained(INDEX, TUE, path, *BASE, "--revision", 0)["level"] == 1050


def test_a_tick_is_found_where_the_day_begins_before_midnight_in_europe(tmp_path, saved, explained):
    hours = 'open = "09:00 Europe/Berlin"\nclose = "22:30 Europe/Berlin"'
    path = variant(
        tmp_path, INDEX, hours, 'open = "10:00 Pacific/Auckland"\nclose = "17:00 Pacific/Auckland"'
    )
    when = at(f"{TUE} 10:00:15", "Pacific/Auckland")
    messages = [
        *basket(INDEX),
        {"type": "trade", "ts": when, "symbol": "A", "price": 102},
        close(TUE, "B", 50),
    ]
    assert explained(path, when, saved(messages), *BASE)["level"] == 5 * 102 + 500


@pytest.mark.parametrize(
    ("when", "cause"),
    [
        (["2026-02-27"], f"it starts at the close of {MON}"),
        ([at(f"{MON} 15:00")], f"it starts at the close of {MON}"),
        ([SAT], "not one of its calculation days"),
        ([at(f"{WED} 03:00")], "it ticks from 09:00 Europe/Berlin to 22:30 Europe/Berlin"),
        ([at(f"{TUE} 15:00")], "passed without ticks"),
        ([WED], "it is disrupted: disruption declared"),
        ([at(f"{WED} 15:00")], "it is disrupted: disruption declared"),
        ([THU], "the input ends before that"),
        ([TUE, "--revision", 1], "there is no revision 1; the latest is 0"),
        ([f"{TUE}T15:00"], "not a time with an offset"),
        (["9999-01-01"], "outside the years"),
        (["9999-01-01T00:00:00Z"], "--at"),
    ],
)
def test_a_time_with_no_level_gets_its_cause(saved, command, when, cause):
    path = saved([*TUESDAY, disruption(WED, index=INDEX, ts=at(f"{WED} 08:00")), clock(f"{WED} 23:00")])
    code, output, errors = command("explain", INDEX, path, *BASE, "--at", *when)
    assert (code, output) == (2, "")
    assert cause in errors


def test_an_index_that_never_started_says_what_it_lacked(saved, command):
    path = saved([*prices(MON, A=1), *prices(TUE, A=1)])
    assert "it had not started: no `composition`" in command("explain", INDEX, path, *BASE, "--at", TUE)[2]
