"""SOLGLOSI §1.5 and §1.5.1. Weights are written in percent."""

import pytest

from tests.equity_reviews.reviews import (
    MONITORING,
    MONITORING_ADJUSTMENT,
    SELECTION,
    START,
    composition,
    miner,
    names,
    prices,
    reasons,
    review,
    run,
    shares,
    stage,
    universe,
    weights,
)
from tests.support.messages import closes, statuses

THIN = {"monthly_volumes": [1] * 6, "committee_inclusion": True}
QUIET = {"monthly_volumes": [249_999] * 6, "adv": 24.9e6}


def sharing(total, count, prefix="N"):
    return dict.fromkeys(names(count, prefix), total / count)


def fractions(percents):
    return {symbol: percent / 100 for symbol, percent in percents.items()}


def members_of(percents, special):
    """Names that begin with X get the `special` fields."""
    return [miner(s, percent * 1e9, **special if s[0] == "X" else {}) for s, percent in percents.items()]


def selected(percents, **special):
    return review("SOLGLOSI", members_of(percents, special))


def monitored(percents, with_universe=True, **special):
    messages = [*prices(START, list(percents)), composition(START, "SOLGLOSI", fractions(percents))]
    messages += [universe(MONITORING, "SOLGLOSI", members_of(percents, special))] * with_universe
    return run("SOLGLOSI", messages + prices(MONITORING_ADJUSTMENT, list(percents)))


def assert_weights(results, percents):
    assert weights(results) == pytest.approx(fractions(percents), abs=1e-6)


def test_weights_follow_free_float_where_no_cap_binds():
    percents = {"A": 20, "B": 10, **sharing(70, 20)}
    assert_weights(selected(percents), percents)


def test_the_excess_over_22_5_percent_is_spread_pro_rata():
    expected = {"A": 22.5, "B": 10 * 77.5 / 60, **sharing(50 * 77.5 / 60, 20)}
    assert_weights(selected({"A": 40, "B": 10, **sharing(50, 20)}), expected)


def test_the_name_that_reaches_48_percent_gets_what_remains():
    # C gets 48 − 38; D is outside the group; the others share 100 − 48 − 4.75.
    expected = {"A": 20, "B": 18, "C": 10, "D": 4.75, **sharing(47.25, 20)}
    assert_weights(selected({"A": 20, "B": 18, "C": 15, "D": 7, **sharing(40, 20)}), expected)


def test_the_name_that_reaches_48_percent_gets_at_least_4_75():
    # B passes 22.5 only with A's excess. 3 remain for C.
    expected = {"A": 22.5, "B": 22.5, "C": 4.75, **sharing(50.25, 20)}
    assert_weights(selected({"A": 40, "B": 20, "C": 10, **sharing(30, 20)}), expected)


def test_exactly_five_percent_is_outside_the_group_and_capping_repeats():
    # B's 0.25 lifts C to 4.74 × 75.25 / 75 = 4.756, so C is capped in a second round.
    expected = {"A": 20, "B": 4.75, "C": 4.75, **sharing(70.5, 20)}
    assert_weights(selected({"A": 20, "B": 5, "C": 4.74, **sharing(70.26, 20)}), expected)


def test_illiquid_names_share_ten_percent_and_capped_names_get_none_of_the_excess():
    results = selected({"A": 22.5, "X1": 12, "X2": 4, **sharing(61.5, 20)}, **THIN)
    assert_weights(results, {"A": 22.5, "X1": 7.5, "X2": 2.5, **sharing(67.5, 20)})


def test_twelve_names_cannot_meet_the_caps():
    # 22.5 + 22.5 + 4.75 + 9 × 4.75 = 92.5
    results = selected({"A": 40, "B": 30, "C": 10, **sharing(20, 9)})
    [reason] = reasons(results, "needs_committee")
    assert "the cap of 4.75%" in reason
    assert "7.5% has nowhere to go" in reason
    assert (stage(results, "announced"), closes(results)[SELECTION]) == ([], 100)


def test_listing_standards_apply_to_new_weights_too():
    results = selected({**sharing(12, 4, "X"), **sharing(88, 22)}, market_cap=99e6)
    assert_weights(results, {**sharing(9, 4, "X"), **sharing(91, 22)})


def test_weights_on_every_limit_breach_nothing():
    assert not stage(monitored({"A": 25, **sharing(35, 4, "B"), **sharing(40, 10)}), "announced")
    assert not stage(monitored({**sharing(30, 6, "X"), **sharing(70, 14)}, **QUIET), "announced")
    assert not stage(monitored({**sharing(10, 2, "X"), **sharing(90, 18)}, market_cap=1), "announced")


def test_a_name_above_25_percent_is_cut_to_22_on_the_monitoring_adjustment_day():
    results = monitored({"A": 30, **sharing(70, 20)})
    assert_weights(results, {"A": 22, **sharing(78, 20)})
    effective = stage(results, "effective")[-1]
    assert (str(effective.date), shares(effective)["A"]) == (MONITORING_ADJUSTMENT, 2.2)


def test_five_names_above_60_percent_are_cut_to_55():
    results = monitored({"A": 18, **sharing(48, 4, "B"), **sharing(34, 17)})
    assert_weights(results, {"A": 18 * 55 / 66, **sharing(48 * 55 / 66, 4, "B"), **sharing(45, 17)})


def test_names_below_both_liquidity_thresholds_are_cut_from_over_30_percent_to_25():
    percents = {**sharing(32, 8, "X"), **sharing(68, 17)}
    assert_weights(monitored(percents, **QUIET), {**sharing(25, 8, "X"), **sharing(75, 17)})
    assert not stage(monitored(percents, **QUIET | {"adv": 25e6}), "announced")
    assert not stage(monitored(percents, **QUIET | {"monthly_volumes": [250e3] * 6}), "announced")


def test_only_the_last_six_months_count_towards_the_average_volume():
    special = QUIET | {"monthly_volumes": [1e9] + [249_999] * 6}
    results = monitored({**sharing(32, 8, "X"), **sharing(68, 17)}, **special)
    assert_weights(results, {**sharing(25, 8, "X"), **sharing(75, 17)})


def test_small_companies_are_cut_from_over_10_percent_to_9():
    percents = {"X1": 8, "X2": 4, **sharing(88, 22)}
    assert_weights(monitored(percents, market_cap=99e6), {"X1": 6, "X2": 3, **sharing(91, 22)})
    assert not stage(monitored(percents, market_cap=100e6), "announced")


def test_a_cure_that_causes_a_breach_is_cured_in_turn():
    # Cutting A lifts B to 24 × 78 / 70 = 26.7.
    assert_weights(monitored({"A": 30, "B": 24, **sharing(46, 20)}), {"A": 22, "B": 22, **sharing(56, 20)})


def test_without_a_universe_the_weight_tests_run_and_the_others_are_reported():
    results = monitored({"A": 30, **sharing(70, 20)}, with_universe=False)
    assert_weights(results, {"A": 22, **sharing(78, 20)})
    assert statuses(results) == [(MONITORING, "fallback")] * 2


def test_standards_that_cannot_be_met_need_the_committee():
    results = monitored(sharing(100, 4))
    [reason] = reasons(results, "needs_committee")
    assert "60% on the heaviest 5 names cannot be met" in reason
    assert not stage(results, "announced")
