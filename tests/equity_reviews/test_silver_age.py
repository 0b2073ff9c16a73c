"""SOLSILV §1.5, §2.1 and §4."""

from math import log, sqrt

import pytest

from tests.equity_reviews.reviews import (
    action,
    companies,
    company,
    excluded,
    names,
    prices,
    reasons,
    review,
    weights,
)


@pytest.mark.parametrize(("measure", "threshold"), [("free_float_market_cap", 200e6), ("adv", 1e6)])
def test_a_name_on_a_threshold_is_in_and_a_member_below_is_out(measure, threshold):
    members = [
        *companies(12),
        company("ON", **{measure: threshold}),
        company("OLD", **{measure: threshold - 1}),
    ]
    assert excluded(review("SOLSILV", members)) == {
        "OLD": f"{measure} of {threshold - 1:,.0f} is below {threshold:,.0f}"
    }


def test_industries_match_whatever_their_case_and_punctuation():
    eligible = ["Apparel/Footwear, Retail", "Foods: Major Diversified", "FOOD meat-fish-dairy", "tobacco"]
    others = [company(f"X{n}", industry=name) for n, name in enumerate([*eligible, "Retail", None])]
    assert excluded(review("SOLSILV", [*companies(12), *others], held=["N01"])) == {
        "X4": "the industry Retail is not eligible",
        "X5": "no industry",
    }


def yielding_less_and_calmer(count):
    return [
        company(s, dividend_yield=0.1 - n / 1e3, volatility=0.3 - n / 1e3) for n, s in enumerate(names(count))
    ]


def test_the_thirty_calmest_of_the_sixty_highest_yields_are_chosen():
    results = review("SOLSILV", yielding_less_and_calmer(70))
    assert sorted(weights(results)) == names(60)[30:]
    assert excluded(results)["N61"] == "ranks 61 by dividend_yield, outside the first 60"
    assert excluded(results)["N30"] == "ranks 31 by volatility, outside the first 30"


def test_a_missing_price_of_a_name_that_is_not_chosen_changes_nothing():
    members = yielding_less_and_calmer(70)
    assert review("SOLSILV", members, unpriced=["N01"]) == review("SOLSILV", members)


def test_weights_are_inverse_to_volatility():
    results = review("SOLSILV", [*companies(20), company("A", volatility=0.1), company("B", volatility=0.4)])
    total = 20 * 5 + 10 + 2.5
    assert weights(results) == pytest.approx(
        {"A": 10 / total, "B": 2.5 / total} | dict.fromkeys(names(20), 5 / total)
    )


def test_weight_above_ten_percent_fills_the_calmest_names_one_by_one():
    # A's 6 points: 1 fills B, 2 fill C, and D takes the last 3.
    percents = {"A": 16, "B": 9, "C": 8, "D": 6, "E": 5} | dict.fromkeys(names(14), 4)
    results = review("SOLSILV", [company(s, volatility=1 / percent) for s, percent in percents.items()])
    expected = percents | {"A": 10, "B": 10, "C": 10, "D": 9}
    assert weights(results) == pytest.approx({s: percent / 100 for s, percent in expected.items()})


def test_ten_names_just_meet_the_cap_and_nine_need_the_committee():
    members = yielding_less_and_calmer(10)
    assert weights(review("SOLSILV", members)) == pytest.approx(dict.fromkeys(names(10), 0.1))
    [reason] = reasons(review("SOLSILV", members[:9]), "needs_committee")
    assert "the cap of 10% on each name cannot be met" in reason


def test_a_volatility_of_zero_needs_the_committee():
    [reason] = reasons(review("SOLSILV", [*companies(12), company("X", volatility=0)]), "needs_committee")
    assert "X has no volatility above zero" in reason


def history(closes):
    return [message for day, price in closes.items() for message in prices(day, ["X"], price)]


@pytest.mark.parametrize(("given", "expected"), [(None, log(1.1) * sqrt(4 / 3) * sqrt(252)), (0.5, 0.5)])
def test_volatility_comes_from_90_days_of_split_adjusted_closes_unless_given(given, expected):
    # 23 October is 90 days back. The returns are r, −r, r with r = ln 1.1: a sample variance of 4r²/3.
    closes = {"2025-10-22": 30, "2025-10-23": 20 / 1.1, "2025-11-20": 20, "2025-12-22": 10 / 1.1}
    more = [*history(closes), action("split", "2025-12-01", "X", ratio=2)]
    found = weights(review("SOLSILV", [*companies(12), company("X", volatility=given)], more=more))
    assert 0.2 * found["N01"] / found["X"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("margin", "is_in"), [(-1e-6, True), (1e-6, False)])
def test_yield_is_total_less_price_return_from_twelve_to_nine_months_back(margin, is_in):
    # Per original share: 100, then 80 ex 4, then 2 × 60 ex 2 × 1.5. The first and last dividends lie outside.
    expected = (84 / 100) * (123 / 80) - 120 / 100
    closes = {"2025-01-21": 100, "2025-02-10": 80, "2025-04-21": 60, "2025-04-22": 50}
    amounts = {"2025-01-21": 9, "2025-02-10": 4, "2025-04-21": 1.5, "2025-04-22": 9}
    more = [*history({"2025-01-20": 109} | closes), action("split", "2025-03-03", "X", ratio=2)]
    more += [action("dividend", day, "X", amount=amount, tax_rate=0.3) for day, amount in amounts.items()]
    members = [
        *companies(60, dividend_yield=expected + margin),
        company("X", dividend_yield=None, volatility=0.1),
    ]
    assert ("X" in weights(review("SOLSILV", members, more=more))) == is_in


@pytest.mark.parametrize("measure", ["dividend_yield", "volatility"])
def test_a_name_with_neither_a_value_nor_a_history_is_excluded(measure):
    results = review("SOLSILV", [*companies(12), company("X", **{measure: None})])
    assert excluded(results)["X"] == f"no {measure}, given or from its history"


def test_a_dividend_that_a_computed_yield_leaves_out_is_reported():
    more = [*history({"2025-01-21": 10}), action("dividend", "2025-02-10", "X", amount=1, currency="CHF")]
    results = review("SOLSILV", [*companies(12), company("X", dividend_yield=None)], more=more)
    assert reasons(results, "fallback") == [
        "computed yields leave out dividends: X on 2025-02-10: no fixing converts CHF into EUR"
    ]
