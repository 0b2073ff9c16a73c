from datetime import date

import pytest
from msgspec import structs

from engine.definitions.rulebook import Rulebook
from tests.monitoring.tools import Observed, needs_prometheus
from tests.support.data import ROOT
from tests.support.messages import at, clock, disruption, settlement, trade
from tickdex.rulebooks import load_rulebooks

(GOLD,) = load_rulebooks([str(ROOT / "examples/gold.toml")], date(2026, 3, 2), 100)
MORNING = [
    settlement("2026-03-02", "GCJ2026", 4000),
    clock("2026-03-03 08:59:45"),
    trade("2026-03-03 08:59:50", "GCJ2026", 4040),
    clock("2026-03-03 09:00"),
]


@pytest.fixture(scope="module")
def crowd():
    """10,000 indices: the first 300 halted, the last but one on a silent market, the last unable to start."""
    roots = ["GC"] * 9998 + ["PL", "PA"]
    rulebooks = [
        Rulebook(
            structs.replace(
                GOLD.original, id=f"G{number:04}", roll=structs.replace(GOLD.original.roll, root=root)
            )
        )
        for number, root in enumerate(roots)
    ]
    halts = [
        disruption("2026-03-03", index=f"G{number:04}", ts=at("2026-03-03 08:00")) for number in range(300)
    ]
    return Observed(rulebooks).take([settlement("2026-03-02", "PLJ2026", 900), *halts, *MORNING]).scrape()


def test_ten_thousand_indices_are_all_counted_but_few_are_named(crowd):
    assert crowd.by("state", "indices") == {
        "waiting": 1,
        "disrupted": 300,
        "late": 0,
        "calculating": 9699,
        "closed": 0,
    }
    troubles = {trouble: count for trouble, count in crowd.by("trouble", "troubled_indices").items() if count}
    assert troubles == {"disrupted": 300, "stale_prices": 1, "waiting": 1}
    assert set(crowd.by("index", "index_waiting")) == {
        f"G{number:04}" for number in (*range(250), 9998, 9999)
    }
    assert len(crowd.samples) < 252 * 15 + 100


@needs_prometheus
def test_a_flood_of_one_trouble_does_not_hide_another_in_the_last_of_ten_thousand(crowd, tmp_path):
    disruptions = (f"Disruption G{number:04}" for number in range(250))
    crowd.assert_fires(tmp_path, *disruptions, "StalePrices G9998", "Waiting G9999")


def test_junk_from_a_feed_adds_no_series():
    observed = Observed([GOLD]).take(MORNING)
    before = observed.scrape()
    for name in (f"JUNK{number}" for number in range(300)):
        instrument = {"type": "instrument", "symbol": name, "currency": "USD", "exchange": name}
        observed.take(
            [instrument, trade("2026-03-03 09:00:01", name, 1), disruption("2026-03-03", index=name)]
        )
    after = observed.take([clock("2026-03-03 09:00:15")]).scrape()
    assert [sample[:2] for sample in after.samples] == [sample[:2] for sample in before.samples]
