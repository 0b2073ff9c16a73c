import pytest

from tests.recovery import simulation
from tests.recovery.simulation import SEEDS_A_MARKET, simulate, undisturbed
from tickdex.store.format import unseal


@pytest.mark.parametrize("seed", [0, 1, SEEDS_A_MARKET, SEEDS_A_MARKET + 1])
def test_crashes_redelivery_and_rebatching_change_no_byte(seed):
    faults = simulate(seed)
    assert min(faults["crashes"], faults["payloads sent twice"], faults["results calculated again"]) > 5
    assert faults["trades in blocks"] > 1000


@pytest.mark.parametrize(("market", "clock"), [(0, "feed"), (1, "wall")])
def test_the_simulated_market_is_an_eventful_one(market, clock):
    used, _, results = undisturbed(market)
    words = {getattr(result, name, None) for result in results for name in ("status", "stage", "method")}
    assert used == clock
    assert words >= {"disrupted", "late_input", "held_back", "restated", "announced", "effective", "twap"}
    assert len({result.index for result in results if result.type == "tick"}) == 5
    closed = {str(result.date) for result in results if (result.type, result.index) == ("close", "SOLSIER")}
    assert min(closed) < "2026-04-22" < "2026-04-27" < max(closed)  # the days of the roll


def test_a_field_that_snapshots_lose_fails_the_simulation_and_names_the_seed(monkeypatch):
    def forgetful(data):
        snapshot = unseal(data)
        snapshot.engine.market.tallies.clear()
        return snapshot

    monkeypatch.setattr(simulation, "unseal", forgetful)
    with pytest.raises(AssertionError, match="seed 0 failed"):
        simulate(0)
