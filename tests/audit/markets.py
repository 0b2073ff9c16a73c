"""A fortnight of made-up facts and trades for each methodology, and recordings of their delivery."""

import random
from dataclasses import dataclass

import tickdex
from tests.equities.market import action, close, composition, fixing, instrument, skip_to, spot
from tests.support.messages import at, clock, settlement, trade
from tests.volatility_target.basket import Basket, history_from, weekdays

START, LEVEL = "2026-02-17", 1000
DAYS = weekdays(START, "2026-03-02")  # silver rolls from the 19th to the 24th, and so do the bond futures
REBALANCE_DAY = "2026-02-23"
MARKETS = ["SOLSIER", "SOLCSIER", "SOLGLOSI", "SOLSILV", "SOMAS"]


def day_of(fact):
    return fact.get("date") or fact["ex_date"]


def correction(*facts, reason="the source revised it"):
    return {"type": "correction", "reason": reason, "facts": list(facts)}


@dataclass
class Market:
    index: str
    facts: list
    trades: dict
    """By day."""
    instruments: tuple = ()

    @property
    def flags(self):
        return ("--start", START, "--level", LEVEL)

    def replay(self, messages):
        return list(tickdex.replay(messages, index=self.index, start=START, level=LEVEL))

    def recording(self, facts=None, *, live_from=START, inserts=None):
        """Ticks come at each open, from 15:00 to 15:01 and at each close.

        What is dated before `live_from` arrives on that morning. `inserts` holds further messages under
        a day and "midday" or "overnight".
        """
        facts, inserts = self.facts if facts is None else facts, inserts or {}
        opens = "09:30" if self.index == "SOLSIER" else "09:00"
        messages = [skip_to(f"{live_from} 06:00"), *self.instruments]
        messages += [fact for fact in facts if day_of(fact) < live_from]
        for day in DAYS[DAYS.index(live_from) :]:
            today = [fact for fact in facts if day_of(fact) == day]
            messages += [fact for fact in today if "ex_date" in fact]
            messages += [skip_to(f"{day} 08:59:45")] + [skip_to(f"{day} 09:29:45")] * (opens == "09:30")
            messages += [clock(f"{day} {opens}"), *self.trades[day]]
            messages += [skip_to(f"{day} 14:59:45"), clock(f"{day} 15:00:30")]
            messages += [*inserts.get((day, "midday"), ()), clock(f"{day} 15:01"), skip_to(f"{day} 21:00")]
            messages += [fact for fact in today if "date" in fact]
            messages += [skip_to(f"{day} 22:29:45"), clock(f"{day} 22:30"), skip_to(f"{day} 23:00")]
            messages += inserts.get((day, "overnight"), ())
        return messages


def _walks(generator, days, **firsts):
    prices = {}
    for name, price in firsts.items():
        for day in days:
            price = prices[day, name] = round(price * (1 + generator.gauss(0.003, 0.008)), 4)
    return prices


def _trades(prices, time="14:59:50"):
    return {
        day: [
            trade(f"{day} {time}", symbol, round(price * 1.002, 4), size=1)
            for (priced_on, symbol), price in prices.items()
            if priced_on == day
        ]
        for day in DAYS
    }


def make_market(name, folder, seed=0):
    generator = random.Random(seed)
    if name == "SOMAS":
        return _futures_basket(generator, folder)
    if name in ("SOLGLOSI", "SOLSILV"):
        return _equities(generator, name)
    prices = _walks(generator, DAYS, SIH2026=30, SIK2026=31)
    return Market(name, [settlement(*key, price) for key, price in prices.items()], _trades(prices))


def _equities(generator, index):
    prices = _walks(generator, DAYS, A=100, B=50, C=20)
    for day in DAYS[3:]:
        prices[day, "B"] = round(prices[day, "B"] / 2, 4)
    rates = _walks(generator, DAYS, EURUSD=1.2)
    facts = [
        *(close(*key, price) for key, price in prices.items()),
        *(fixing(*key, rate) for key, rate in rates.items()),
        composition(index, START, A=0.5, B=0.3, C=0.2),
        composition(index, REBALANCE_DAY, A=0.2, B=0.4, C=0.4),
        action("dividend", DAYS[1], "A", amount=2, special=True, tax_rate=0.15, id="d1"),
        action("split", DAYS[3], "B", ratio=2),
    ]
    trades = _trades(prices)
    for day in DAYS:
        trades[day].append(spot(f"{day} 14:59:50", "EURUSD", rates[day, "EURUSD"] + 0.001))
    return Market(
        index, facts, trades, (instrument("A", "USD"), instrument("B", "EUR"), instrument("C", "USD"))
    )


def _futures_basket(generator, folder):
    days = weekdays(history_from(START), DAYS[-1])
    prices = _walks(generator, days, STXEH2026=5000, TUH2026=104, TUM2026=105)
    rates = _walks(generator, days, EURUSD=1.2)
    facts = [settlement(*key, price) for key, price in prices.items()]
    facts += [fixing(*key, rate, "new_york") for key, rate in rates.items()]
    trades = _trades(prices)
    for day in DAYS[::2]:  # the other days fall back to the settlement
        in_window = {**trade(f"{day} 17:30", "STXEH2026", prices[day, "STXEH2026"] + 3), "size": 2}
        trades[day] += [in_window, {**in_window, "ts": at(f"{day} 17:31"), "price": in_window["price"] + 2}]
    return Market(str(Basket(folder, ("STXE", "TU")).path), facts, trades)
