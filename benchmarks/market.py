"""Made-up shares and their trades."""

import json
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, time
from typing import Any

import numpy as np

from engine.instants import BERLIN, at

BASE_DATE, DAY = date(2026, 3, 2), date(2026, 3, 3)
OPEN, CLOSE = (at(DAY, clock, BERLIN) for clock in (time(9), time(22, 30)))
BASE_FLAGS = ("--start", str(BASE_DATE), "--level", "1000")
CURRENCIES = {
    "USD": 1.0,
    "EUR": 0.9,
    "GBP": 0.8,
    "CHF": 0.85,
    "CAD": 1.4,
    "AUD": 1.5,
    "JPY": 150.0,
    "SEK": 10.0,
}

Fields = dict[str, Any]


def shares(count: int) -> list[str]:
    return [f"S{number:04}" for number in range(count)]


def official_prices(symbols: Sequence[str], day: date) -> Iterator[Fields]:
    for currency, rate in list(CURRENCIES.items())[1:]:
        yield {"type": "fixing", "date": str(day), "pair": f"USD{currency}", "rate": rate, "source": "london"}
    for symbol in symbols:
        yield {"type": "closing_price", "date": str(day), "symbol": symbol, "price": 100.0}


def instruments(symbols: Sequence[str], currencies: int = 1) -> Iterator[Fields]:
    for number, symbol in enumerate(symbols):
        yield {
            "type": "instrument",
            "symbol": symbol,
            "currency": list(CURRENCIES)[number % currencies],
            "country": "US",
        }


def composition(index: str, symbols: Sequence[str]) -> Fields:
    weights = dict.fromkeys(symbols, 1 / len(symbols))
    return {"type": "composition", "date": str(BASE_DATE), "index": index, "weights": weights}


def clock(instant: int, ticks: bool = True) -> Fields:
    return {"type": "clock", "ts": instant, "ticks": ticks}


def json_lines(messages: Iterable[Fields]) -> bytes:
    return "".join(json.dumps(message) + "\n" for message in messages).encode()


class Trades:
    """In order of time, after one instant and up to another, each within 2% of its share's price."""

    def __init__(
        self, symbols: Sequence[str], count: int, after: int, until: int, prices: Any = 100.0
    ) -> None:
        random = np.random.default_rng(after)
        self.times = np.sort(random.integers(after // 1000 + 1, until // 1000, count, endpoint=True)) * 1000
        which = random.integers(len(symbols), size=count)
        self.symbols = np.array(symbols, object)[which]
        self.prices = (
            np.broadcast_to(prices, len(symbols))[which] * random.uniform(0.98, 1.02, count)
        ).round(2)
        self.sizes = random.integers(1, 1000, count)

    def rows(self) -> Iterator[tuple[str, str, float, int]]:
        stamps = np.datetime_as_string(self.times.astype("datetime64[ns]"), "us", "UTC")
        return zip(stamps.tolist(), self.symbols, self.prices.tolist(), self.sizes.tolist(), strict=True)

    def json_lines(self) -> list[bytes]:
        return [
            f'{{"type":"trade","ts":"{ts}","symbol":"{symbol}","price":{price},"size":{size}}}\n'.encode()
            for ts, symbol, price, size in self.rows()
        ]
