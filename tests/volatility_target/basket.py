"""SOMAS cut down to a few trackers and short look-backs, and made-up markets for it."""

import random
import re
from datetime import date, timedelta

import tickdex
from tests.support.data import ROOT
from tests.support.messages import of_type, settlement

SOMAS = (ROOT / "engine/definitions/SOMAS.toml").read_text()
HISTORY = 5
SHORT = {
    "momentum_days = 180": "momentum_days = 5",
    "correlation_days = 180": "correlation_days = 5",
    "[60, 90]": "[3, 4]",
    "days = 20": "days = 3",
}


def weekdays(first, last):
    first, last = date.fromisoformat(str(first)), date.fromisoformat(str(last))
    days = (first + timedelta(days=count) for count in range((last - first).days + 1))
    return [str(day) for day in days if day.weekday() < 5]


def history_from(start):
    return weekdays(date.fromisoformat(start) - timedelta(days=14), start)[-1 - HISTORY]


def fixing(day, rate, source="new_york"):
    return {"type": "fixing", "date": day, "pair": "EURUSD", "rate": rate, "source": source}


def steady(day):
    """A rise of 1% each weekday, which has momentum and no volatility."""
    return 100 * 1.01 ** len(weekdays(day[:4] + "-01-01", day))


def wandering(seed, drift=0.004, spread=0.008):
    generator, prices = random.Random(seed), {}

    def price(day):
        if day not in prices:
            last = prices[max(prices)] if prices else 100
            prices[day] = last * (1 + generator.gauss(drift, spread))
        return prices[day]

    return price


def market(start, last, prices, rate=1.25):
    """Settlements and fixings for each weekday, with history. A price is a number or a function of a day."""

    def on(day, value):
        return value(day) if callable(value) else value

    return [
        message
        for day in weekdays(history_from(start), last)
        for message in (
            fixing(day, on(day, rate)),
            *(settlement(day, symbol, on(day, price)) for symbol, price in prices.items()),
        )
    ]


def without(messages, day, symbol):
    return [message for message in messages if (message.get("date"), message.get("symbol")) != (day, symbol)]


def components(results, root):
    return {str(one.date): one for one in of_type(results, "component") if one.root == root}


class Basket:
    def __init__(self, folder, roots, changes=None):
        head, *trackers = SOMAS.split("[[trackers]]")
        kept = [tracker for tracker in trackers if re.search(r'root = "(\w+)"', tracker)[1] in roots]
        text = "[[trackers]]".join([head, *kept])
        for old, new in (SHORT | (changes or {})).items():
            assert old in text
            text = text.replace(old, new)
        self.path = folder / "basket.toml"
        self.path.write_text(text)

    def replay(self, start, *sources, ticks=False):
        """From 1,000,000, so that two decimals show small effects."""
        return list(tickdex.replay(*sources, index=self.path, start=start, level=1e6, closes_only=not ticks))
