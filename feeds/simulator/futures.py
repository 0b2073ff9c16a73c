from collections.abc import Iterator
from datetime import date
from random import Random

from engine.calendars.calendar import Calendar
from engine.instants import CYCLE
from engine.messages.inputs import Message, Settlement, Trade
from engine.methodologies.contracts import MONTH_LETTERS, MonthTable, contract, following_month
from feeds.simulator.segment import Segment, Walk

_MONTHLY_CARRY = 0.002


class Futures(Segment):
    """The contracts of one root that a table names for this month and the next two."""

    def __init__(self, random: Random, root: str, table: MonthTable, calendar: Calendar) -> None:
        super().__init__(random)
        self._root = root
        self._table = table
        self._calendar = calendar
        self._walk = Walk(random, random.uniform(25, 130), random.uniform(0.04, 0.25), drift=0.06)

    def cycle(self, day: date, boundary: int) -> Iterator[Message]:
        if self._calendar.is_open(day):
            self._walk.step(CYCLE)
            for number, (symbol, price) in enumerate(self._prices(day).items()):
                if self.random.random() < 0.6:
                    size = self.random.randint(1, 20)
                    yield Trade(self.moment(boundary), symbol, price, size, f"{boundary // CYCLE}-{number}")

    def official(self, day: date, elapsed: int) -> Iterator[Message]:
        if self._calendar.is_open(day):
            self._walk.step(elapsed)
            for symbol, price in self._prices(day).items():
                yield Settlement(date=day, symbol=symbol, price=price)

    def _prices(self, day: date) -> dict[str, float]:
        prices = {}
        month = (day.year, day.month)
        for _ in range(3):
            symbol = contract(self._root, self._table, *month)
            months_left = 12 * (int(symbol[-4:]) - day.year) + MONTH_LETTERS.index(symbol[-5]) - day.month
            prices[symbol] = round(self._walk.price * (1 + _MONTHLY_CARRY * months_left), 3)
            month = following_month(*month)
        return prices
