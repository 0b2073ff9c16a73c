"""TWAP windows, filled from the trade stream and sealed into a dated fact at the index's close.

Only trades inside a window are kept, and only until it is sealed. The result depends on which trades and
cancellations came by then, not on their order; only of two trades with one id does the first count.
"""

from datetime import date
from math import fsum
from statistics import median_low
from typing import Literal

from msgspec import Struct

from engine.instants import DAY, HOUR, SECOND
from engine.market.guard import is_jump
from engine.messages.base import Dated
from engine.messages.inputs import Cancel, Trade

_CANCELS_AHEAD = HOUR
"""How long before a window a cancellation is kept, in case it has overtaken its trade."""


class Window(Struct, frozen=True, cache_hash=True, gc=False):
    root: str
    currency: str
    day: date
    enlarged_start: int
    start: int
    end: int
    """The first instant outside."""
    sealed_at: int

    def name(self, symbol: str) -> str:
        """The same from day to day while the times are, and for all indices that share the window."""
        times = (self.enlarged_start, self.start, self.end, self.sealed_at)
        return f"{symbol} {self.currency} {'/'.join(str(time % DAY // SECOND) for time in times)}"

    def takes(self, message: Trade | Cancel) -> bool:
        if isinstance(message, Cancel):
            return self.enlarged_start - _CANCELS_AHEAD <= message.ts
        in_currency = message.currency in (None, self.currency)
        return self.enlarged_start <= message.ts < self.end and (message.size or 0) > 0 and in_currency


class Twap(Dated, frozen=True, tag="twap"):
    """A sealed window. The engine makes these; no feed can send one."""

    name: str
    price: float
    method: Literal["twap", "twap_extended"]
    trades: int
    held_back: int = 0
    """How many trades were left out for being a jump away from the median."""

    @property
    def subject(self) -> str:
        return self.name


class _Prices(Struct, array_like=True):
    anonymous: list[float] = []
    by_id: dict[str, float] = {}


class Tally(Struct, array_like=True):
    """One contract's trades in one window."""

    window: Window
    symbol: str
    inside: _Prices
    before: _Prices
    """In the part by which the window is enlarged."""
    cancelled: dict[str, bool] = {}

    @classmethod
    def empty(cls, window: Window, symbol: str) -> "Tally":
        return cls(window, symbol, _Prices(), _Prices())

    def add(self, message: Trade | Cancel) -> None:
        if isinstance(message, Cancel):
            self.cancelled[str(message.id)] = True
            return
        prices = self.inside if message.ts >= self.window.start else self.before
        if message.id is None:
            prices.anonymous.append(message.price)
        else:
            prices.by_id.setdefault(str(message.id), message.price)

    def seal(self) -> Twap | None:
        """The plain mean of the window, or failing that of the enlarged window."""
        inside = self._standing(self.inside)
        standing = inside or self._standing(self.before)
        if not standing:
            return None
        median = median_low(standing)
        prices = [price for price in standing if not is_jump(price, median)]
        return Twap(
            date=self.window.day,
            name=self.window.name(self.symbol),
            price=fsum(prices) / len(prices),
            method="twap" if inside else "twap_extended",
            trades=len(prices),
            held_back=len(standing) - len(prices),
        )

    def _standing(self, prices: _Prices) -> list[float]:
        return prices.anonymous + [
            price for name, price in prices.by_id.items() if name not in self.cancelled
        ]
