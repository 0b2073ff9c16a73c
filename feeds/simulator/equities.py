from collections.abc import Iterator
from datetime import date
from itertools import cycle
from random import Random

from engine.instants import CYCLE
from engine.messages.actions import Dividend, Split
from engine.messages.baskets import Composition, Member, Universe
from engine.messages.inputs import ClosingPrice, Instrument, Message, Trade
from engine.methodologies.equity_basket.definition import EquityBasket
from engine.methodologies.equity_basket.review.selection import Industries
from feeds.simulator.segment import Segment, Walk

_NAMES = 45
_LISTINGS = [
    ("USD", "XNYS", "US"),
    ("GBX", "XLON", "GB"),
    ("EUR", "XETR", "DE"),
    ("CHF", "XSWX", "CH"),
    ("SEK", "XSTO", "SE"),
]
_TRADES_A_CYCLE = 8


class Equities(Segment):
    """One index's made-up companies, in several currencies, with a dividend and a split every day."""

    def __init__(self, random: Random, definition: EquityBasket) -> None:
        super().__init__(random)
        self._definition = definition
        self._instruments = [
            Instrument(f"SIM-{definition.id}-{number:02}", *listing)
            for number, listing in zip(range(1, _NAMES + 1), cycle(_LISTINGS))
        ]
        self._walks = {
            instrument.symbol: Walk(random, random.uniform(40, 400), random.uniform(0.15, 0.5))
            for instrument in self._instruments
        }

    def announcements(self, day: date) -> Iterator[Message]:
        definition = self._definition
        is_start = day == definition.base.date
        if is_start:
            yield from self._instruments
        elif day > definition.base.date:
            yield from self._actions(day)
        if is_start and not definition.review:
            yield Composition(date=day, index=definition.id, weights=dict.fromkeys(self._walks, 1 / _NAMES))
        elif is_start or any(dates.selection == day for dates in definition.reviews_around(day.year)):
            yield Universe(date=day, index=definition.id, members=tuple(map(self._member, self._walks)))

    def cycle(self, day: date, boundary: int) -> Iterator[Message]:
        for number, symbol in enumerate(self.random.sample(list(self._walks), _TRADES_A_CYCLE)):
            price = round(self._walks[symbol].step(CYCLE * _NAMES // _TRADES_A_CYCLE), 3)
            size = self.random.randint(1, 900)
            yield Trade(self.moment(boundary), symbol, price, size, f"{boundary // CYCLE}-{number}")

    def official(self, day: date, elapsed: int) -> Iterator[Message]:
        if day >= self._definition.base.date:
            for symbol, walk in self._walks.items():
                yield ClosingPrice(date=day, symbol=symbol, price=round(walk.step(elapsed), 3))

    def _actions(self, day: date) -> Iterator[Message]:
        payer, splitter = self.random.sample(list(self._walks), 2)
        amount = round(self._walks[payer].price * 0.02, 3)
        self._walks[payer].price -= amount
        yield Dividend(date=day, symbol=payer, amount=amount, special=self.random.random() < 0.5)
        ratio = 2.0 if self._walks[splitter].price > 100 else 0.5
        self._walks[splitter].price /= ratio
        yield Split(date=day, symbol=splitter, ratio=ratio)

    def _member(self, symbol: str) -> Member:
        random, review = self.random, self._definition.review
        industries = [
            step.eligible for step in (review.selection if review else ()) if isinstance(step, Industries)
        ]
        size = round(random.lognormvariate(21.5, 0.8))
        return Member(
            symbol,
            free_float_market_cap=size,
            adv=round(size * random.uniform(0.002, 0.01)),
            market_cap=size * 1.25,
            monthly_volumes=tuple(random.randrange(300_000, 9_000_000) for _ in range(6)),
            industry=random.choice(industries[0]) if industries and industries[0] else None,
            dividend_yield=round(random.uniform(0, 0.02), 5),
            volatility=round(random.uniform(0.12, 0.45), 5),
        )
