"""SOLGLOSI §2.1 and §4."""

import pytest

from tests.equity_reviews.reviews import (
    SELECTION,
    action,
    excluded,
    miner,
    miners,
    names,
    prices,
    reasons,
    review,
    weights,
)
from tests.support.messages import of_type


def ranked(count):
    """N01 trades most. Capitalisation runs the other way, and must not matter."""
    return [miner(symbol, 1e9 + rank, adv=1e9 - rank) for rank, symbol in enumerate(names(count))]


@pytest.mark.parametrize(
    ("is_member", "measure", "threshold"),
    [
        (False, "free_float_market_cap", 60e6),
        (True, "free_float_market_cap", 30e6),
        (False, "adv", 250e3),
        (True, "adv", 125e3),
    ],
)
def test_a_name_on_its_threshold_is_in_and_one_below_is_out(is_member, measure, threshold):
    members = [*miners(25), miner("ON", **{measure: threshold}), miner("UNDER", **{measure: threshold - 1})]
    results = review("SOLGLOSI", members, held=("ON", "UNDER") if is_member else ("N01",))
    assert "ON" in weights(results)
    assert excluded(results) == {"UNDER": f"{measure} of {threshold - 1:,.0f} is below {threshold:,.0f}"}


@pytest.mark.parametrize(
    ("volumes", "is_in"),
    [([75e3] * 6, True), ([9e6] * 5 + [74_999], False), ([9e6] * 5, False), ([0] + [75e3] * 6, True)],
)
def test_each_of_the_last_six_months_needs_75000_shares(volumes, is_in):
    results = review("SOLGLOSI", [*miners(25), miner("X", monthly_volumes=volumes)])
    assert ("X" in weights(results), "75,000 shares" in excluded(results).get("X", "")) == (is_in, not is_in)


def test_without_volumes_the_liquidity_criterion_is_skipped_with_a_status():
    results = review("SOLGLOSI", [*miners(25), miner("X", monthly_volumes=None)])
    assert "X" in weights(results)
    assert reasons(results, "fallback") == ["the liquidity criterion is skipped where data is missing: X"]


def test_the_committee_can_waive_liquidity_but_not_size():
    waived = {"monthly_volumes": [1] * 6, "committee_inclusion": True}
    results = review("SOLGLOSI", [*miners(25), miner("THIN", **waived), miner("SMALL", 1e6, **waived)])
    assert weights(results).keys() == {*names(25), "THIN"}


def test_the_forty_most_traded_are_chosen_and_every_other_name_has_a_reason():
    results = review("SOLGLOSI", ranked(42))
    assert sorted(weights(results)) == names(40)
    assert excluded(results) == {
        "N41": "ranks 41 by adv, outside the first 40",
        "N42": "ranks 42 by adv, outside the first 40",
        "OLD": "not in the universe",
    }


def test_members_down_to_rank_45_displace_the_last_newcomers():
    results = review("SOLGLOSI", ranked(50), held=("N40", "N41", "N45", "N46"))
    assert sorted(weights(results)) == [*names(37), "N40", "N41", "N45"]
    assert excluded(results)["N39"] == "gives way to N41, a member within the buffer"


def test_the_buffer_never_takes_the_index_past_its_maximum():
    assert sorted(weights(review("SOLGLOSI", ranked(45), held=names(42)))) == names(40)


def test_the_committee_can_raise_the_maximum():
    assert sorted(weights(review("SOLGLOSI", ranked(50), max_components=43))) == names(43)


def test_ties_go_to_the_larger_company_and_then_by_symbol():
    results = review("SOLGLOSI", [*miners(41), miner("Z", 1.1e9)])
    assert sorted(weights(results)) == [*names(39), "Z"]


def test_nineteen_names_need_the_committee_and_twenty_do_not():
    def with_small(count):
        return review("SOLGLOSI", [*miners(2, 5e9, "BIG"), *miners(count)])

    assert len(weights(with_small(18))) == 20
    [reason] = reasons(with_small(17), "needs_committee")
    assert "19 names qualify, below the minimum of 20 (OLD: not in the universe)" in reason


def test_a_chosen_name_without_a_price_is_passed_over_with_a_status():
    results = review("SOLGLOSI", ranked(42), unpriced=["N03", "N42"])
    assert weights(results).keys() == set(names(41)) - {"N03"}
    assert excluded(results)["N42"] == "ranks 41 by adv, outside the first 40"
    assert reasons(results, "fallback") == [
        f"names that cannot be bought are passed over: no closing price for N03 by {SELECTION}"
    ]


@pytest.mark.parametrize("event", ["merger", "takeover", "delisting", "nationalisation", "insolvency"])
def test_a_name_that_has_ended_is_not_bought(event):
    more = [
        action(event, SELECTION, "N01"),
        *prices("2026-04-10", ["N02"]),
        action(event, "2026-04-13", "N02"),
    ]
    results = review("SOLGLOSI", miners(25), held=("N01", "N03"), more=more, unpriced=["N02"])
    assert excluded(results) == {
        "N01": f"is out after its {event}",
        "N02": f"no closing price for N02 after its {event} on 2026-04-13",
    }


def test_a_newcomer_bought_at_an_old_price_is_reported():
    results = review("SOLGLOSI", miners(25), more=prices("2026-03-02", ["N02"]), unpriced=["N02"])
    assert [status.reason for status in of_type(results, "status")] == [
        "newcomers are bought at old prices: N02 of 2026-03-02"
    ]
