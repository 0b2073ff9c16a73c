"""The weekly weights: the highest momentum within the volatility target, as a cone problem."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.methodologies.volatility_target.definition import VolatilityTarget

Array = NDArray[np.float64]

_ACCURACIES = (1e-10, 1e-9, 1e-8)  # the last moves a level's fourth decimal; the first is not always reached
_TOLERANCE = 1e-6
_DECIMALS = 8  # the solver's later digits are noise, and may differ between processors


class SolveError(Exception):
    pass


def daily_returns(levels: Array) -> Array:
    return levels[1:] / levels[:-1] - 1


def momentum(levels: Array, days: int) -> Array:
    """R = FTL(t) / FTL(t−n) − 1"""
    growth: Array = levels[-1] / levels[-1 - days]
    return growth - 1


def correlation(returns: Array) -> Array:
    """A flat series is correlated with nothing."""
    deviations = returns - returns.mean(axis=0)
    lengths = np.sqrt((deviations**2).sum(axis=0))
    normalised = deviations / np.where(lengths > 0, lengths, 1)
    return np.asarray(normalised.T @ normalised)


def variance(returns: Array, windows: tuple[int, ...], days_a_year: int) -> Array:
    """The largest of the annualised sample variances over each window."""
    largest: Array = np.max([returns[-days:].var(axis=0, ddof=1) for days in windows], axis=0)
    return days_a_year * largest


def covariance(returns: Array, definition: VolatilityTarget) -> Array:
    """Σ(i,j) = √(Variance(i) × Variance(j)) × Correlation(i,j)"""
    rules = definition.optimiser
    volatility = np.sqrt(variance(returns, rules.variance_days, definition.days_a_year))
    scales: Array = np.outer(volatility, volatility)
    return scales * correlation(returns[-rules.correlation_days :])


def optimal_weights(levels: Array, definition: VolatilityTarget) -> list[float]:
    """Raises `SolveError` unless the solver's answer is optimal and keeps every constraint."""
    gains = momentum(levels, definition.optimiser.momentum_days)
    risk = covariance(daily_returns(levels), definition)
    if not (np.isfinite(gains).all() and np.isfinite(risk).all()):
        raise SolveError("the trackers' history gives no finite covariance")
    # A tracker with neither risk nor gain could have any weight, and would only cost.
    useful = (gains > 0) | ((np.diag(risk) > 0) & (gains > 0).any())
    caps = np.array([tracker.max_weight for tracker in definition.trackers])
    weights = np.zeros(len(gains))
    if useful.any():
        weights[useful] = _solve(gains[useful], risk[np.ix_(useful, useful)], caps[useful], definition)
    _check(weights, risk, caps, definition)
    return [abs(weight) for weight in weights.clip(0, caps).round(_DECIMALS).tolist()]


def _solve(gains: Array, risk: Array, caps: Array, definition: VolatilityTarget) -> Any:
    """max w·R with 0 ≤ w ≤ cap, Σw ≤ total and ‖F w‖ ≤ target, where FᵀF = Σ."""
    import clarabel  # slow to import, and most indices do without
    from scipy.sparse import csc_matrix

    count = len(gains)
    values, vectors = np.linalg.eigh(risk)  # unlike Cholesky's, this factor exists for a singular matrix
    factor = (vectors * np.sqrt(values.clip(0))).T / definition.target_volatility
    rows = np.vstack([-np.eye(count), np.eye(count), np.ones(count), np.zeros(count), factor])
    bounds = np.concatenate([np.zeros(count), caps, [definition.optimiser.max_total, 1.0], np.zeros(count)])
    cones = [clarabel.NonnegativeConeT(2 * count + 1), clarabel.SecondOrderConeT(count + 1)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.max_iter = False, 1, definition.optimiser.max_iterations
    objective = -gains / np.abs(gains).max()
    problem = (csc_matrix((count, count)), objective, csc_matrix(rows), bounds, cones)
    for accuracy in _ACCURACIES:
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = accuracy
        solution = clarabel.DefaultSolver(*problem, settings).solve()
        if solution.status == clarabel.SolverStatus.Solved:
            return solution.x
    raise SolveError(f"the solver ended with {solution.status}")


def _check(weights: Array, risk: Array, caps: Array, definition: VolatilityTarget) -> None:
    kept = {
        "the bounds on each weight": bool(((weights > -_TOLERANCE) & (weights < caps + _TOLERANCE)).all()),
        "the bound on their sum": weights.sum() < definition.optimiser.max_total + _TOLERANCE,
        "the volatility target": weights @ risk @ weights < (definition.target_volatility + _TOLERANCE) ** 2,
    }
    if broken := [constraint for constraint, is_kept in kept.items() if not is_kept]:
        raise SolveError(f"the solver's answer breaks {broken[0]}")
