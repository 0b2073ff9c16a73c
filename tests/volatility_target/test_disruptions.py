import pytest

from tests.support.messages import at, closes, disruption, of_type, settlement, statuses, ticks
from tests.volatility_target.basket import components, market, steady, weekdays, without

START, DAY, LAST = "2025-10-08", "2025-10-15", "2025-10-20"
MARKET = market(START, LAST, {"STXEZ2025": steady, "ESZ2025": steady})


@pytest.mark.parametrize(
    "messages",
    [
        without(MARKET, DAY, "ESZ2025"),
        [*without(MARKET, DAY, "ESZ2025"), settlement(DAY, "ESZ2025", 0)],
        [*without(MARKET, DAY, "ESZ2025"), settlement(DAY, "ESZ2025", -5)],
        [*MARKET, disruption(DAY, symbol="ESZ2025")],
        [*MARKET, disruption(DAY, symbol="ES")],
    ],
    ids=["missing", "zero", "negative", "contract named", "root named"],
)
def test_a_disrupted_tracker_and_the_index_skip_the_day_and_the_other_trackers_do_not(basket, messages):
    results = basket("STXE", "ES").replay(START, messages)
    assert statuses(results) == [(DAY, "disrupted")]
    assert list(closes(results)) == [day for day in weekdays(START, LAST) if day != DAY]
    assert (DAY in components(results, "ES"), DAY in components(results, "STXE")) == (False, True)
    assert components(results, "ES")["2025-10-16"].tracker == pytest.approx(100 * 1.01**11)


def test_a_disruption_of_the_index_withholds_the_close_and_changes_nothing_else(basket):
    index = basket("STXE", "ES")
    results, undisturbed = (
        index.replay(START, MARKET, [disruption(DAY, index="SOMAS")]),
        index.replay(START, MARKET),
    )
    assert closes(results) == {day: level for day, level in closes(undisturbed).items() if day != DAY}
    assert of_type(results, "component") == of_type(undisturbed, "component")


def test_a_contract_that_is_not_held_disrupts_nothing(basket):
    assert statuses(basket("ES").replay(START, MARKET, [disruption(DAY, symbol="ESH2026")])) == []


def test_a_declared_disruption_stops_the_ticks(basket):
    halt = disruption("2025-10-09", symbol="ESZ2025", ts=at("2025-10-09 12:00:01"))
    results = basket("ES").replay(START, market(START, "2025-10-09", {"ESZ2025": steady}), [halt], ticks=True)
    assert (max(ticks(results)), list(closes(results))) == ("2025-10-09 12:00:00", [START])


@pytest.mark.parametrize("missing", ["ESZ2025", "ESH2026"])
def test_a_disrupted_roll_is_made_on_the_next_day_at_its_prices(basket, missing):
    later = {"2025-12-15": 250, "2025-12-16": 300}
    messages = market(
        "2025-12-10", "2025-12-16", {"ESZ2025": 100, "ESH2026": lambda day: later.get(day, 200)}
    )
    results = basket("ES").replay("2025-12-10", without(messages, "2025-12-12", missing))
    assert statuses(results) == [("2025-12-12", "disrupted")]
    assert [(one.symbol, one.tracker) for one in components(results, "ES").values()][-2:] == [
        ("ESZ2025", 100),
        ("ESH2026", pytest.approx(100 * 300 / 250)),
    ]


@pytest.mark.parametrize(
    ("day", "jump_day", "part"),
    [
        ("2025-11-10", "2025-11-11", 0.2),
        ("2025-11-10", "2025-11-12", 0.6),
        ("2025-11-13", "2025-11-14", 0.8),
        ("2025-11-13", "2025-11-17", 1.0),
    ],
)
def test_golds_disrupted_fifth_waits_for_the_next_day(basket, day, jump_day, part):
    prices = {"GCZ2025": 100, "GCG2026": lambda day: 100 if day < jump_day else 110}
    results = basket("GC").replay(
        "2025-11-06", without(market("2025-11-06", jump_day, prices), day, "GCG2026")
    )
    assert components(results, "GC")[jump_day].tracker == pytest.approx(100 + 10 * part)


@pytest.mark.parametrize(
    ("first", "eighth"),
    [("2026-01-05", "2026-01-14"), ("2026-01-12", "2026-01-22")],
    ids=["plain", "holiday"],
)
def test_eight_disrupted_trading_days_call_the_committee_once(basket, first, eighth):
    halts = [disruption(day, symbol="ES") for day in weekdays(first, "2026-01-23")]
    results = basket("ES").replay("2026-01-02", market("2026-01-02", "2026-01-23", {"ESH2026": 100}), halts)
    assert [day for day, status in statuses(results) if status == "needs_committee"] == [eighth]


def test_the_base_level_stands_on_a_disrupted_base_date(basket):
    results = basket("STXE", "ES").replay(START, without(MARKET, START, "ESZ2025"))
    assert (closes(results)[START], statuses(results)) == (1e6, [(START, "fallback")])


def test_a_correction_after_the_close_is_reported_and_changes_no_level(basket):
    late = settlement(DAY, "ESZ2025", 500, ts=at("2025-10-16 08:00"))
    results = basket("ES").replay(START, MARKET, [late])
    assert statuses(results) == [(DAY, "late_input")]
    assert closes(results) == closes(basket("ES").replay(START, MARKET))


def test_scattered_gaps_in_the_history_do_not_add_up_to_days_in_a_row(basket):
    messages = market("2026-01-12", "2026-02-27", {"ESH2026": 100})
    gaps = weekdays("2026-01-20", "2026-02-12")[::2]
    for day in gaps:
        messages = without(messages, day, "ESH2026")
    assert statuses(basket("ES").replay("2026-02-27", messages)) == [(day, "disrupted") for day in gaps]
