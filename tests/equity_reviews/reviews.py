"""Made-up markets around a review of each index."""

from datetime import date, timedelta

import tickdex
from tests.support.messages import of_type

START = "2026-01-05"
MONITORING, MONITORING_ADJUSTMENT = "2026-01-16", "2026-01-30"  # SOLGLOSI
SELECTION, ADJUSTMENT = "2026-04-16", "2026-04-30"  # SOLGLOSI
REVIEW, REBALANCING = "2026-01-21", "2026-02-04"  # SOLSILV


def shifted(day, days):
    return str(date.fromisoformat(day) + timedelta(days))


def names(count, prefix="N"):
    return [f"{prefix}{number:02}" for number in range(1, count + 1)]


def miner(symbol, cap=1e9, **fields):
    """Passes every screen and listing standard of SOLGLOSI."""
    passing = {"adv": 30e6, "market_cap": 1e12, "monthly_volumes": [1e6] * 6}
    return {"symbol": symbol, "free_float_market_cap": cap} | passing | fields


def miners(count, cap=1e9, prefix="N", **fields):
    return [miner(symbol, cap, **fields) for symbol in names(count, prefix)]


def company(symbol, **fields):
    """Passes every screen of SOLSILV."""
    passing = {"free_float_market_cap": 1e9, "adv": 5e6, "industry": "Airlines"}
    return {"symbol": symbol, "dividend_yield": 0.01, "volatility": 0.2} | passing | fields


def companies(count, **fields):
    return [company(symbol, **fields) for symbol in names(count)]


def universe(day, index, members, **fields):
    return {"type": "universe", "date": day, "index": index, "members": members, **fields}


def composition(day, index, weights):
    return {"type": "composition", "date": day, "index": index, "weights": weights}


def action(kind, day, symbol, **fields):
    return {"type": kind, "ex_date": day, "symbol": symbol, **fields}


def prices(day, symbols, price=10):
    quotes = symbols if isinstance(symbols, dict) else dict.fromkeys(symbols, price)
    return [{"type": "closing_price", "date": day, "symbol": s, "price": p} for s, p in quotes.items()]


def symbols_of(members):
    return [member["symbol"] for member in members]


def run(index, messages, start=START, level=100):
    currency = "EUR" if index == "SOLSILV" else "USD"
    priced = sorted({message["symbol"] for message in messages if message["type"] == "closing_price"})
    instruments = [{"type": "instrument", "symbol": symbol, "currency": currency} for symbol in priced]
    results = tickdex.replay(instruments, messages, index=index, start=start, level=level, closes_only=True)
    # These markets have prices only on the days that matter, which the engine rightly remarks on.
    return [result for result in results if "in over two weeks" not in getattr(result, "reason", "")]


def review(index, members, held=("OLD",), more=(), unpriced=(), **fields):
    """Holds `held` in equal parts, and runs to the selection day's close with every price at 10."""
    day = REVIEW if index == "SOLSILV" else SELECTION
    start = shifted(day, -1)
    return run(
        index,
        [
            *prices(start, held),
            composition(start, index, dict.fromkeys(held, 1 / len(held))),
            *prices(day, sorted({*held, *symbols_of(members)} - set(unpriced))),
            universe(day, index, members, **fields),
            *more,
        ],
        start,
    )


def stage(results, name):
    return [rebalance for rebalance in of_type(results, "rebalance") if rebalance.stage == name]


def weights(results):
    return {holding.symbol: holding.weight for holding in stage(results, "announced")[-1].components}


def shares(rebalance):
    return {holding.symbol: holding.shares for holding in rebalance.components}


def excluded(results):
    return {entry.symbol: entry.reason for entry in stage(results, "announced")[-1].excluded}


def reasons(results, status):
    return [entry.reason for entry in of_type(results, "status") if entry.status == status]
