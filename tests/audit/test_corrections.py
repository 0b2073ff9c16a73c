from tests.audit.markets import correction
from tests.equities.market import (
    MON,
    THU,
    TUE,
    WED,
    basket,
    close,
    composition,
    dividend,
    prices,
    reasons,
    recording,
    skip_to,
)
from tests.support.messages import at, clock, disruption, of_type, statuses, ticks

INDEX = "SOLGLOSI"  # 5 A and 10 B
TWO_DAYS = [*basket(INDEX), *prices(TUE, A=110, B=50), *prices(WED, A=120, B=50), skip_to(f"{WED} 23:00")]


def revisions(results):
    return [(str(close.date), close.level, close.revision) for close in of_type(results, "close")][3:]


def test_only_changed_closes_are_republished_each_time_with_a_higher_revision():
    results = recording(
        INDEX, *TWO_DAYS, correction(close(TUE, "A", 112), reason="typo"), correction(close(TUE, "A", 111))
    )
    assert revisions(results) == [(TUE, 5 * 112 + 500, 1), (TUE, 5 * 111 + 500, 2)]
    assert statuses(results) == [(TUE, "restated")] * 2
    assert reasons(results).startswith("typo")


def test_the_same_correction_again_publishes_nothing():
    once = [*TWO_DAYS, correction(close(TUE, "A", 112))]
    assert recording(INDEX, *once, once[-1]) == recording(INDEX, *once)


def test_the_wrong_price_sent_again_does_not_undo_its_correction():
    results = recording(
        INDEX,
        *TWO_DAYS,
        correction(close(TUE, "A", 112)),
        close(TUE, "A", 110),
        correction(close(TUE, "B", 51)),
    )
    assert revisions(results) == [(TUE, 5 * 112 + 500, 1), (TUE, 5 * 112 + 510, 2)]
    assert (TUE, "late_input") in statuses(results)


def test_a_corrected_price_that_is_held_back_says_so():
    results = recording(INDEX, *TWO_DAYS, correction(close(TUE, "A", 11000)))
    assert revisions(results) == [(TUE, 5 * 100 + 500, 1)]
    assert statuses(results) == [(TUE, "restated"), (TUE, "held_back")]


def test_a_withdrawn_close_comes_back_with_a_higher_revision():
    results = recording(
        INDEX,
        *TWO_DAYS,
        correction(disruption(TUE, index=INDEX)),
        correction(disruption(TUE, index=INDEX, withdrawn=True)),
    )
    assert f"the close of {TUE} is withdrawn" in reasons(results)
    assert revisions(results) == [(TUE, 1050, 1)]


def test_a_correction_that_moves_only_todays_ticks_is_announced():
    results = recording(
        INDEX, *TWO_DAYS, clock(f"{THU} 09:00"), dividend(6, THU), correction(dividend(12, THU))
    )
    assert statuses(results)[-1] == (THU, "restated")
    assert revisions(results) == []


def test_ticks_resume_with_a_status_when_todays_disruption_is_restated_away():
    halt = disruption(THU, index=INDEX, ts=at(f"{THU} 08:00"))
    results = recording(
        INDEX,
        *TWO_DAYS,
        halt,
        clock(f"{THU} 09:01"),
        correction({**halt, "withdrawn": True}),
        clock(f"{THU} 09:01:15"),
    )
    assert statuses(results) == [(THU, "disrupted"), (THU, "restated"), (THU, "resumed")]
    assert ticks(results) == {f"{THU} 09:01:15": 5 * 120 + 500}


def test_mending_a_correction_that_left_no_start_republishes_only_what_differs():
    results = recording(
        INDEX,
        *TWO_DAYS,
        correction(composition(INDEX, MON, A=0.5, UNKNOWN=0.5)),
        correction(composition(INDEX, MON, A=0.5, B=0.5), close(WED, "A", 121)),
    )
    assert statuses(results) == [(THU, "not_applied"), (WED, "restated")]
    assert revisions(results) == [(WED, 5 * 121 + 500, 1)]
