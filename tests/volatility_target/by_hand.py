"""The guideline's §2.2 to §4.1 as it writes them, with plain lists and another solver."""

from datetime import date
from math import log, sqrt
from statistics import correlation, variance

import numpy as np
from scipy.optimize import minimize

TARGET = 0.045
# Maximum weight, maximum change, rebalancing cost, replication cost.
TERMS = {
    "STXE": (0.6, 0.12, 0.0003, 0.0015),
    "GC": (0.2, 0.04, 0.0005, 0.0017),
    "ES": (0.6, 0.12, 0.0002, 0.0015),
}


def returns(series):
    return [series[t] / series[t - 1] - 1 for t in range(1, len(series))]


def best_weights(histories, caps, days, variance_days):
    gains = np.array([series[-1] / series[-1 - days] - 1 for series in histories])
    moves = [returns(series)[-days:] for series in histories]
    variances = [252 * max(variance(one[-n:]) for n in variance_days) for one in moves]
    pairs = list(zip(moves, variances, strict=True))
    risk = np.array([[sqrt(v * w) * correlation(a, b) for b, w in pairs] for a, v in pairs]) / TARGET**2
    return minimize(
        lambda w: -w @ gains,
        np.zeros(len(caps)),
        jac=lambda w: -gains,
        bounds=[(0, cap) for cap in caps],
        constraints=[
            {"type": "ineq", "fun": lambda w: 2 - w.sum()},
            {"type": "ineq", "fun": lambda w: 1 - w @ risk @ w, "jac": lambda w: -2 * risk @ w},
        ],
        method="SLSQP",
        options={"ftol": 1e-14, "maxiter": 500},
    ).x.tolist()


def hedged_series(days, price, usd_per_eur, skipped):
    series, last_price = [100.0], price(days[0])
    for t, day in enumerate(days[1:], 1):
        now = last_price if day in skipped else price(day)
        series.append(series[-1] * (1 + (now / last_price - 1) * usd_per_eur(days[t - 1]) / usd_per_eur(day)))
        last_price = now
    return series


def index_levels(days, start, prices, usd_per_eur, holidays, disrupted):
    """For the look-backs of `basket.SHORT`, from 1,000,000. `days` runs two beyond the last level."""
    skipped = {i: {*holidays.get(i, ()), *disrupted.get(i, ())} for i in prices}
    ftl = {
        i: hedged_series(days, prices[i], (lambda day: 1) if i == "STXE" else usd_per_eur, skipped[i])
        for i in prices
    }
    first = days.index(start)
    aimed, final = ({i: [0.0] * len(days) for i in prices} for _ in range(2))
    level, exposure, target, levels = 1e6, 1.0, dict.fromkeys(prices, 0.0), {start: 1e6}
    for t in range(first, len(days) - 2):
        today = date.fromisoformat(days[t])
        if t == first or today.weekday() == 0:
            best = best_weights([ftl[i][: t + 1] for i in prices], [TERMS[i][0] for i in prices], 5, (3, 4))
        if t == first:
            continue
        tradable = [i for i in prices if days[t + 2] not in holidays.get(i, ())]
        for i, optimal in zip(prices, best, strict=True):
            cap, change, rebalancing, replication = TERMS[i]
            q, before = final[i], ftl[i][t - 1]
            level += q[t - 1] * (ftl[i][t] - before)
            level -= q[t - 1] * before * replication * (today - date.fromisoformat(days[t - 1])).days / 365
            level -= abs(q[t - 1] - q[t - 2]) * before * rebalancing
            if i in tradable:
                target[i] = sorted([max(0, target[i] - change), optimal, min(cap, target[i] + change)])[1]
        logs = [
            log(1 + sum(target[i] * (ftl[i][s] / ftl[i][s - 1] - 1) for i in prices))
            for s in range(t - 4, t + 1)
        ]
        worst = max(sqrt(252 * variance(logs[s : s + 3])) for s in range(3))
        exposure += min(0.25, max(-0.25, min(1, TARGET / worst if worst else 1) - exposure))
        for i in prices:
            aimed[i][t] = exposure * target[i] * level / ftl[i][t] if i in tradable else aimed[i][t - 1]
            final[i][t] = final[i][t - 1] if days[t] in skipped[i] else aimed[i][t - 2]
        levels[days[t]] = level
    return levels
