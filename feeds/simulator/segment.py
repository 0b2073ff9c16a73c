"""One kind of instrument in the simulated market."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from datetime import date
from math import exp, sqrt
from random import Random

from engine.instants import CYCLE, DAY, Instant
from engine.messages.inputs import Message

_TRADING_YEAR = 252 * DAY


class Walk:
    """A price with a given yearly volatility and drift."""

    def __init__(self, random: Random, price: float, volatility: float, drift: float = 0.0) -> None:
        self.price = price
        self._random = random
        self._volatility = volatility
        self._drift = drift

    def step(self, duration: int) -> float:
        years = duration / _TRADING_YEAR
        self.price *= exp(self._random.gauss(self._drift * years, self._volatility * sqrt(years)))
        return self.price


class Segment(ABC):
    def __init__(self, random: Random) -> None:
        self.random = random

    def announcements(self, day: date) -> Iterator[Message]:
        """What is known before a day opens."""
        return iter(())

    @abstractmethod
    def cycle(self, day: date, boundary: int) -> Iterator[Message]:
        """What trades in the 15 seconds up to a boundary."""

    @abstractmethod
    def official(self, day: date, elapsed: int) -> Iterator[Message]:
        """The day's official prices, after a time without trades."""

    def moment(self, boundary: int) -> Instant:
        """Some millisecond of the cycle."""
        return Instant(boundary - self.random.randrange(CYCLE // 1_000_000) * 1_000_000)
