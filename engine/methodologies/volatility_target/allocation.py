"""The daily formulas, from optimal weights to costs."""

from math import inf, sqrt

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.methodologies.volatility_target.definition import Tracker, VolatilityTarget
from engine.methodologies.volatility_target.optimiser import Array, daily_returns


def target_weight(optimal: float, previous: float, tracker: Tracker) -> float:
    cap = min(tracker.max_weight, previous + tracker.max_change)
    floor = max(0.0, previous - tracker.max_change)
    return min(max(optimal, floor), cap)


def basket_volatility(levels: Array, weights: list[float], days: int, days_a_year: int) -> float:
    """The highest VolBasket(t,s) over the last `days` days s, each of the `days` returns up to s."""
    basket = 1 + (daily_returns(levels[-2 * days :]) * weights).sum(axis=1)
    if not (basket > 0).all():
        return inf
    return sqrt(days_a_year * sliding_window_view(np.log(basket), days).var(axis=1, ddof=1).max())


def next_exposure(previous: float, volatility: float, definition: VolatilityTarget) -> float:
    rules = definition.exposure
    allowed = min(rules.maximum, definition.target_volatility / volatility) if volatility else rules.maximum
    return previous + min(rules.max_change, max(-rules.max_change, allowed - previous))


def costs(
    tracker: Tracker, quantity: float, quantity_before: float, level: float, year_fraction: float
) -> float:
    """q(t−1) × FTL(t−1) × replication × DC / 365 + |q(t−1) − q(t−2)| × FTL(t−1) × rebalancing"""
    replication = quantity * level * tracker.replication_cost * year_fraction
    return replication + abs(quantity - quantity_before) * level * tracker.rebalancing_cost
