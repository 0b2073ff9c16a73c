import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.equity_reviews.reviews import (
    ADJUSTMENT,
    MONITORING,
    REBALANCING,
    REVIEW,
    SELECTION,
    START,
    action,
    company,
    composition,
    excluded,
    miner,
    prices,
    reasons,
    review,
    run,
    shifted,
    stage,
    symbols_of,
    universe,
    weights,
)
from tests.support.messages import closes

SLACK = 1e-9
few = settings(max_examples=40)


@st.composite
def miner_lists(draw):
    kinds = [{}] * 6 + [
        {"monthly_volumes": [1] * 6, "committee_inclusion": True},
        {"monthly_volumes": [1e5] * 6, "adv": 1e6},
        {"market_cap": 9e7},
    ]
    traits = st.tuples(st.integers(0, 30), st.sampled_from(kinds))
    drawn = draw(st.lists(traits, min_size=20, max_size=46))
    return [miner(f"N{n}", 6e7 * 1.2**size, **kind) for n, (size, kind) in enumerate(drawn)]


company_lists = st.lists(st.tuples(st.integers(0, 5), st.integers(1, 60)), min_size=10, max_size=70).map(
    lambda drawn: [
        company(f"N{n}", dividend_yield=y / 100, volatility=v / 100) for n, (y, v) in enumerate(drawn)
    ]
)
cases = st.tuples(st.just("SOLGLOSI"), miner_lists()) | st.tuples(st.just("SOLSILV"), company_lists)


def total(found, members, is_counted):
    return sum(found.get(member["symbol"], 0) for member in members if is_counted(member))


def assert_listing_standards(found, members):
    heaviest = sorted(found.values(), reverse=True)
    assert sum(heaviest) == pytest.approx(1, abs=SLACK)
    assert heaviest[0] <= 0.25 + SLACK
    assert sum(heaviest[:5]) <= 0.6 + SLACK
    assert total(found, members, lambda member: member["adv"] < 25e6) <= 0.3 + SLACK
    assert total(found, members, lambda member: member["market_cap"] < 1e8) <= 0.1 + SLACK


@few
@given(miner_lists())
def test_miners_capping_ends_with_every_cap_kept_or_with_the_committee(members):
    results = review("SOLGLOSI", members)
    if refusals := reasons(results, "needs_committee"):
        assert "cannot be met" in refusals[0]
        assert not stage(results, "announced")
        return
    found = weights(results)
    assert_listing_standards(found, members)
    assert max(found.values()) <= 0.225 + SLACK
    assert sum(weight for weight in found.values() if weight > 0.0475 + SLACK) <= 0.48 + SLACK
    assert total(found, members, lambda member: member.get("committee_inclusion")) <= 0.1 + SLACK
    assert sorted([*found, *excluded(results)]) == sorted([*symbols_of(members), "OLD"])


@few
@given(miner_lists())
def test_monitoring_ends_with_every_standard_met_or_with_the_committee(members):
    scores = {member["symbol"]: member["free_float_market_cap"] ** 2 for member in members}
    drifted = {symbol: score / sum(scores.values()) for symbol, score in scores.items()}
    messages = [*prices(START, list(scores)), composition(START, "SOLGLOSI", drifted)]
    messages += [universe(MONITORING, "SOLGLOSI", members), *prices(MONITORING, list(scores))]
    results = run("SOLGLOSI", messages, level=1e9)
    if refusals := reasons(results, "needs_committee"):
        assert "cannot be met" in refusals[0]
    else:
        assert_listing_standards(weights(results) if stage(results, "announced") else drifted, members)


@few
@given(company_lists)
def test_silver_age_weights_sum_to_one_under_the_cap(members):
    found = weights(review("SOLSILV", members))
    assert (len(found), sum(found.values())) == (min(30, len(members)), pytest.approx(1, abs=SLACK))
    assert max(found.values()) <= 0.1 + SLACK


def drifting_market(index, members, random):
    """Prices move and shares split while the review is pending. Nothing moves after the adjustment day."""
    day, due = (REVIEW, REBALANCING) if index == "SOLSILV" else (SELECTION, ADJUSTMENT)
    symbols, start = symbols_of(members), shifted(day, -1)
    messages = [composition(start, index, dict.fromkeys(symbols[:8], 1 / 8)), universe(day, index, members)]
    for date in (start, day, due):
        quotes = {symbol: random.randint(500, 9000) / 100 for symbol in symbols}
        messages += prices(date, quotes)
    messages += [action("split", shifted(day, 1), symbol, ratio=1.5) for symbol in symbols[::3]]
    return messages + prices(shifted(due, 1), quotes), start, due


@few
@given(cases, st.randoms(use_true_random=True))
def test_no_rebalance_moves_the_level(case, random):
    messages, start, due = drifting_market(*case, random)
    levels = closes(run(case[0], messages, start, level=1e6))
    # 40 numbers of shares, each off by at most 5e-7 at a price of at most 90, and the published cent.
    assert levels[shifted(due, 1)] == pytest.approx(levels[due], abs=40 * 5e-7 * 90 + 0.01, rel=1e-9)


@few
@given(cases, st.randoms(use_true_random=True))
def test_the_order_of_messages_members_and_weights_does_not_matter(case, random):
    messages, start, _ = drifting_market(*case, random)
    expected = run(case[0], messages, start)
    messages[0]["weights"] = dict(reversed(messages[0]["weights"].items()))
    random.shuffle(messages[1]["members"])
    random.shuffle(messages)
    assert run(case[0], messages, start) == expected
