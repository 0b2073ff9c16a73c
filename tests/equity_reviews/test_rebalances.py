"""Pending shares, compositions, and starting from a universe."""

import pytest

import tickdex
from tests.equity_reviews.reviews import (
    ADJUSTMENT,
    REBALANCING,
    REVIEW,
    SELECTION,
    START,
    action,
    companies,
    composition,
    miners,
    names,
    prices,
    reasons,
    review,
    run,
    shares,
    shifted,
    stage,
    universe,
)
from tests.support.messages import at, closes, disruption, statuses

ALL = [*names(25), "OLD"]


def miners_review(*more):
    """Announces 25 names at 4% of 100, which is 0.4 shares each at 10."""
    return review("SOLGLOSI", miners(25), more=[*more, *prices("2026-05-04", ["OTHER"])])


def days_of(results, name):
    return [str(rebalance.date) for rebalance in stage(results, name)]


def test_selection_day_shares_are_scaled_by_one_factor_on_the_adjustment_day():
    results = miners_review(*prices(ADJUSTMENT, {"OLD": 13, "N01": 20}), *prices("2026-05-01", {"N02": 15}))
    [announced] = stage(results, "announced")
    assert (str(announced.date), str(announced.effective_date)) == (SELECTION, ADJUSTMENT)
    assert shares(announced) == dict.fromkeys(names(25), 0.4)
    # The index stands at 130 and the new shares at 104.
    assert shares(stage(results, "effective")[-1]) == dict.fromkeys(names(25), 0.4 * 130 / 104)
    assert (closes(results)[ADJUSTMENT], closes(results)["2026-05-01"]) == (130, 130 + 0.5 * 5)


def test_with_a_divisor_the_announced_whole_shares_stand():
    more = [*prices(REBALANCING, {"OLD": 13}), *prices("2026-02-05", {"N01": 22})]
    results = review("SOLSILV", companies(12), more=more)
    assert days_of(results, "effective")[-1] == REBALANCING
    assert shares(stage(results, "effective")[-1]) == dict.fromkeys(names(12), 8_333_333)  # 1e9 / 12 / 10
    assert closes(results)["2026-02-05"] == 143  # a twelfth gains 120%


@pytest.mark.parametrize(
    ("kind", "terms", "ratio"),
    [
        ("split", {"ratio": 2}, 2),
        ("stock_distribution", {"ratio": 0.25}, 1.25),
        ("rights", {"ratio": 1, "price": 6}, 10 / (10 - (10 - 6) / 2)),
        ("dividend", {"amount": 2, "tax_rate": 0}, 1),
    ],
)
def test_pending_shares_follow_share_changes_but_not_cash(kind, terms, ratio):
    results = miners_review(action(kind, "2026-04-22", "N01", **terms))
    held = shares(stage(results, "effective")[-1])
    assert held["N01"] / held["N02"] == pytest.approx(ratio, rel=1e-5)
    assert set(closes(results).values()) == {100}


def test_a_name_that_ends_while_pending_is_dropped():
    results = miners_review(action("delisting", "2026-04-22", "N25"))
    assert shares(stage(results, "effective")[-1]) == dict.fromkeys(names(24), 0.416667)  # 100 / 24 / 10


def test_a_disrupted_adjustment_day_defers_the_rebalance():
    results = miners_review(disruption(ADJUSTMENT, index="SOLGLOSI"))
    assert days_of(results, "effective")[-1] == "2026-05-01"


def test_a_composition_replaces_a_pending_review():
    results = miners_review(composition("2026-04-22", "SOLGLOSI", {"N01": 0.75, "OLD": 0.25}))
    assert days_of(results, "effective") == ["2026-04-15", "2026-04-22"]
    assert shares(stage(results, "effective")[-1]) == {"N01": 7.5, "OLD": 2.5}


def test_a_review_does_not_overwrite_a_composition_that_waits_out_a_disruption():
    results = miners_review(
        composition(SELECTION, "SOLGLOSI", {"N01": 1}), disruption(SELECTION, index="SOLGLOSI")
    )
    assert shares(stage(results, "effective")[-1]) == {"N01": 10}
    assert "the review is not held" in reasons(results, "not_applied")[0]


@pytest.mark.parametrize(
    ("wanted", "words"),
    [({"N01": 0.5, "N02": 0.4}, "sum to 0.9"), ({}, "sum to 0"), ({"NONE": 1}, "no closing price for NONE")],
)
def test_an_unusable_composition_needs_the_committee_and_leaves_the_review_pending(wanted, words):
    results = miners_review(composition("2026-04-22", "SOLGLOSI", wanted))
    assert words in reasons(results, "needs_committee")[0]
    assert days_of(results, "effective") == ["2026-04-15", ADJUSTMENT]


def test_a_composition_dated_on_a_weekend_is_set_at_the_next_close_with_a_status():
    results = miners_review(composition("2026-04-18", "SOLGLOSI", {"N01": 1}))
    assert (days_of(results, "effective")[-1], statuses(results)) == (
        "2026-04-20",
        [("2026-04-20", "fallback")],
    )


def test_a_weight_too_small_for_any_shares_is_reported():
    results = miners_review(composition("2026-04-22", "SOLGLOSI", {"N01": 1, "N02": 1e-9}))
    assert reasons(results, "fallback") == ["the number of shares rounds to zero: N02"]


def silver_age_with(*universes):
    messages = [*prices(START, ALL), composition(START, "SOLSILV", {"OLD": 1}), *prices(REBALANCING, ALL)]
    return run("SOLSILV", [*messages, *prices(REVIEW, ALL), *universes])


@pytest.mark.parametrize(
    ("days", "expected", "is_used"),
    [
        (None, ["fallback"], False),
        (-7, ["fallback"], True),
        (-8, ["not_applied", "fallback"], False),
        (1, ["fallback", "not_applied"], False),
    ],
)
def test_only_a_universe_from_the_week_up_to_the_selection_day_is_used(days, expected, is_used):
    results = silver_age_with(*[universe(shifted(REVIEW, days), "SOLSILV", companies(12))] if days else [])
    assert [status for _, status in statuses(results)] == expected
    assert days_of(results, "effective") == [START] + [REBALANCING] * is_used


def test_a_universe_repeated_late_in_another_order_is_no_news():
    first = universe(REVIEW, "SOLSILV", companies(12))
    again = universe(REVIEW, "SOLSILV", companies(12)[::-1], ts=at("2026-01-22 12:00"))
    assert silver_age_with(first, again) == silver_age_with(first)


def test_an_index_starts_from_a_universe_at_once():
    messages = [
        *prices(START, ALL),
        universe(START, "SOLGLOSI", miners(25)),
        *prices("2026-01-06", {"N01": 15}),
    ]
    results = run("SOLGLOSI", messages)
    assert days_of(results, "announced") == days_of(results, "effective") == [START]
    assert closes(results) == {START: 100, "2026-01-06": 102}


def test_a_universe_that_cannot_meet_the_caps_starts_nothing():
    seen = []
    messages = [*prices(START, ALL), universe(START, "SOLGLOSI", miners(12))]
    with pytest.raises(tickdex.InputError):
        seen.extend(tickdex.replay(messages, index="SOLGLOSI", start=START, level=100, closes_only=True))
    assert "4.75%" in reasons(seen, "needs_committee")[0]
    assert not closes(seen)
