"""After a correction, an index is where it would be had the corrected facts come in time."""

import random
from datetime import datetime

import pytest
from msgspec import structs

from tests.audit.markets import DAYS, MARKETS, START, correction, day_of
from tests.equities.market import action, composition
from tests.support.messages import at, disruption, of_type

PRICES = ("settlement", "closing_price")
ACTIONS = ("dividend", "split", "stock_distribution")


def identity(fact):
    return fact["type"], day_of(fact), fact.get("symbol"), fact.get("pair"), fact.get("index")


def mistake(kind, name, facts, until, generator):
    """A corrected fact of some kind, dated up to a day."""

    def one_of(*types):
        return generator.choice([f for f in facts if f["type"] in types and day_of(f) <= until])

    day = generator.choice([day for day in DAYS[1:] if day <= until])
    factor = generator.choice([0.97, 0.99, 1.02, 1.04])
    match kind:
        case "price":
            fact = one_of(*PRICES)
            return {**fact, "price": round(fact["price"] * factor, 4)}
        case "fixing":
            fact = one_of("fixing")
            return {**fact, "rate": round(fact["rate"] * factor, 4)}
        case "disruption":
            return disruption(day, index=name)
        case "no disruption":
            return {**one_of("disruption"), "withdrawn": True}
        case "added action":
            return action("stock_distribution", day, "C", ratio=0.05)
        case "amended action":
            return {**one_of("dividend"), "amount": 3 * factor}
        case "withdrawn action":
            return {**one_of(*ACTIONS), "withdrawn": True}
        case "composition":
            return composition(name, generator.choice([START, day]), A=0.1, B=0.6, C=0.3)


def kinds_of(name):
    kinds = ["price", "disruption", "no disruption"] + ["fixing"] * (name not in ("SOLSIER", "SOLCSIER"))
    if name in ("SOLGLOSI", "SOLSILV"):
        kinds += ["added action", "amended action", "withdrawn action", "composition"]
    return kinds


def standing(results):
    """What a subscriber holds at the end: the last revision of everything that is not withdrawn."""
    held = {}
    for result in results:
        if result.type == "status" and " is withdrawn: " in result.reason:
            kind = result.reason.split()[1]
            held = {key: value for key, value in held.items() if key[:2] != (kind, result.date)}
        elif result.type in ("close", "rebalance", "component"):
            key = result.type, result.date, getattr(result, "root", None), getattr(result, "stage", None)
            held[key] = structs.astuple(result)[3:-1]
    return held


def ticks_after(results, moment):
    return [(tick.ts, tick.level, tick.stale_weight) for tick in of_type(results, "tick") if tick.ts > moment]


def run_case(market, name, kind, seed):
    """Says whether the corrections changed anything."""
    generator = random.Random(f"{name} {kind} {seed}")
    traded = market(name, seed)
    facts = traded.facts + [disruption(DAYS[2], index=name)] * (kind == "no disruption")
    live_from = DAYS[3] if seed % 4 >= 2 else START
    when = "midday" if seed % 2 else "overnight"
    right, inserts = facts, {}
    for number, day in enumerate(sorted(generator.choices(DAYS[4:-1], k=2))):
        until = day if when == "overnight" else DAYS[DAYS.index(day) - 1]
        fact = mistake(
            generator.choice(kinds_of(name)[:2]) if number else kind, name, right, until, generator
        )
        right = [other for other in right if identity(other) != identity(fact)]
        right += [fact] * (not fact.get("withdrawn"))
        inserts.setdefault((day, when), []).append(correction(fact))
    last = datetime.fromisoformat(at(f"{day} {'15:00:30' if when == 'midday' else '23:00'}"))

    restated = traded.replay(traded.recording(facts, live_from=live_from, inserts=inserts))
    expected = traded.replay(traded.recording(right, live_from=live_from))

    assert standing(restated) == standing(expected), inserts
    assert ticks_after(restated, last) == ticks_after(expected, last) != [], inserts
    for day in {close.date for close in of_type(restated, "close")}:
        revisions = [close.revision for close in of_type(restated, "close") if close.date == day]
        assert revisions == list(range(len(revisions))), inserts
    closes = of_type(restated, "close")
    assert [close.seq for close in closes] == list(range(1, len(closes) + 1))
    return any(status.status == "restated" for status in of_type(restated, "status"))


@pytest.mark.parametrize(("name", "kind"), [(name, kind) for name in MARKETS for kind in kinds_of(name)])
def test_two_corrections_leave_the_closes_and_ticks_of_a_run_that_was_right(market, name, kind):
    # The seeds cover overnight and mid-day, each after a timely and a late start.
    assert sum(run_case(market, name, kind, seed) for seed in range(4)) > 0
