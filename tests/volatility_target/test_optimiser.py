from math import sqrt
from types import SimpleNamespace

import clarabel
import numpy as np
import pytest

from engine.methodologies.volatility_target.optimiser import SolveError, optimal_weights
from tests.support.messages import closes, of_type, statuses
from tests.volatility_target.basket import market, steady
from tests.volatility_target.by_hand import best_weights
from tickdex.rulebooks import load_rulebooks

SOMAS = load_rulebooks(["SOMAS"])[0].original
CAPS = [0.6] * 7 + [0.2, 0.6]
FLAT = np.full(181, 100.0)


def levels_of(returns):
    return 100 * np.cumprod(1 + np.concatenate([returns[:1] * 0, returns]), axis=0)


ZIGZAG = levels_of(np.array([0.011, -0.009] * 90))
ZIGZAG_VOLATILITY = 0.01 * sqrt(252 * 60 / 59)


def weights_for(*series):
    return optimal_weights(np.array([*series, *[FLAT] * (9 - len(series))]).T, SOMAS)


@pytest.mark.parametrize("seed", range(10))
def test_the_weights_are_those_of_another_solver(seed):
    generator = np.random.default_rng(seed)
    shocks = generator.normal(0.05, 1, (180, 9)) + generator.normal(0, 0.5, (180, 1))
    levels = levels_of(shocks * generator.uniform(0.0005, 0.01, 9))
    expected = best_weights(levels.T.tolist(), CAPS, 180, (60, 90))
    assert optimal_weights(levels, SOMAS) == pytest.approx(expected, abs=1e-4)


def test_one_risky_tracker_among_flat_ones_takes_the_whole_target():
    assert weights_for(ZIGZAG) == [pytest.approx(0.045 / ZIGZAG_VOLATILITY, abs=1e-7)] + [0] * 8


def test_identical_trackers_share_the_target():
    assert sum(weights_for(ZIGZAG, ZIGZAG)) == pytest.approx(0.045 / ZIGZAG_VOLATILITY, abs=1e-7)


def test_without_risk_the_best_fill_their_caps_up_to_the_total():
    rising = [levels_of(np.full(180, rank * 1e-4)) for rank in range(1, 10)]
    assert weights_for(*rising) == pytest.approx([0, 0, 0, 0, 0, 0.6, 0.6, 0.2, 0.6], abs=1e-6)


def test_a_losing_tracker_is_held_if_it_hedges_a_winner():
    hedge = levels_of(np.array([-0.01, 0.01] * 90))
    expected = [0.6, 0.6 - 0.045 / ZIGZAG_VOLATILITY]
    assert weights_for(ZIGZAG, hedge)[:2] == pytest.approx(expected, abs=1e-6)


def test_all_negative_momentum_gives_no_weight():
    assert weights_for(*[ZIGZAG[::-1]] * 9) == [0] * 9


@pytest.mark.parametrize(("answer", "words"), [(0.5, "volatility target"), (0.7, "each weight")])
def test_an_answer_that_breaks_a_constraint_is_refused(monkeypatch, answer, words):
    solution = SimpleNamespace(status=clarabel.SolverStatus.Solved, x=[answer])
    monkeypatch.setattr(clarabel, "DefaultSolver", lambda *problem: SimpleNamespace(solve=lambda: solution))
    with pytest.raises(SolveError, match=words):
        weights_for(ZIGZAG)


def test_a_failed_solve_keeps_the_old_weights_and_says_so(basket):
    messages = market("2025-10-08", "2025-10-24", {"ESZ2025": steady})
    expected = closes(basket("ES").replay("2025-10-08", messages))
    index = basket("ES")
    amendment = "[[amendments]]\nfrom = 2025-10-09\noptimiser.max_iterations = 1\n"
    index.path.write_text(index.path.read_text() + amendment)
    results = index.replay("2025-10-08", messages)
    assert statuses(results) == [("2025-10-13", "fallback"), ("2025-10-20", "fallback")]
    assert "MaxIterations" in of_type(results, "status")[0].reason
    assert closes(results) == pytest.approx(expected, abs=0.011)
    assert expected["2025-10-24"] > 1_020_000


def test_a_falling_market_leaves_the_level_at_its_base(basket):
    prices = {"ESZ2025": lambda day: 1e4 / steady(day), "GCZ2025": 100}
    results = basket("GC", "ES").replay("2025-10-08", market("2025-10-08", "2025-10-24", prices))
    assert (set(closes(results).values()), statuses(results)) == ({1e6}, [])
