from collections.abc import Iterable, Iterator
from datetime import date
from random import Random

from engine.instants import CYCLE
from engine.messages.inputs import Fixing, Fx, Message
from feeds.simulator.segment import Segment, Walk

_PER_EURO = {"USD": 1.10, "GBP": 0.85, "CHF": 0.95, "CAD": 1.50, "AUD": 1.65, "SEK": 11.2}


class Currencies(Segment):
    """Each currency against the euro. The engine crosses the rest."""

    def __init__(self, random: Random, currencies: Iterable[str]) -> None:
        super().__init__(random)
        self._walks = {
            f"EUR{currency}": Walk(random, _PER_EURO.get(currency, 1.0), 0.07)
            for currency in sorted({*_PER_EURO, *currencies} - {"EUR"})
        }

    def cycle(self, day: date, boundary: int) -> Iterator[Message]:
        for pair, walk in self._walks.items():
            rate = walk.step(CYCLE)
            if self.random.random() < 0.3:
                yield Fx(
                    self.moment(boundary), pair, bid=round(rate * 0.9999, 5), ask=round(rate * 1.0001, 5)
                )

    def official(self, day: date, elapsed: int) -> Iterator[Message]:
        for pair, walk in self._walks.items():
            rate = round(walk.step(elapsed), 5)
            yield Fixing(date=day, pair=pair, rate=rate, source="london")
            yield Fixing(date=day, pair=pair, rate=rate, source="new_york")
