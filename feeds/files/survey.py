"""One pass through a source: its pages go to the spool, and what a merge must know is noted on the way."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from engine.instants import EARLIEST, NEVER, local_date, start_of
from engine.messages.base import Dated
from engine.messages.blocks import Batched, TradeBlock, is_plain
from engine.messages.inputs import Clock, Correction, Fixing, Message, Price, Trade
from feeds.files.source import Numbered, Source
from feeds.files.spool import Page, Spool

_PAGE_LENGTH = 2000

Event = tuple[int, int, str, int, Batched]
"""Event time, rank among equal times, source, line, message."""


def event_time(message: Message) -> int:
    """A dated message without a time can come at the start of its day: it counts from the close."""
    if message.ts is not None:
        return message.ts
    return start_of(message.date) if isinstance(message, Dated) else EARLIEST


def is_daily(message: Message) -> bool:
    """Daily facts are few and come in any order, so they are sorted in memory."""
    return message.ts is None or isinstance(message, Dated)


class Part(NamedTuple):
    earliest: int
    source: str
    page: Page
    step: int = 1
    """-1 if its source runs newest first."""
    rank: int = 0
    """Its source's. With the line it decides between equal times, wherever the pages were cut."""


class Survey:
    def __init__(self, source: Source, spool: Spool) -> None:
        self.name, self.is_recording = source.name, source.is_recording
        self.parts: list[Part] = []
        self.daily: list[Event] = []
        self.has_blocks = False
        self.first_clock: int | None = None
        self.last_clock = self.correction_line = 0
        self._earliest, self._latest, self._last_trade = NEVER, 0, 0
        self._last_price = date.min
        self._previous: dict[bool, int] = {}
        """The last time of a plain trade, and of any other message: batching mixes the two."""
        self._rises = self._falls = False
        for page in _pages(source.messages):
            earliest = min(self._note(line, message) for line, message in page)
            self.parts.append(Part(earliest, self.name, spool.write(page)))
            self._earliest = min(self._earliest, earliest)

    @property
    def last_priced_day(self) -> date:
        return max(self._last_price, local_date(self._last_trade) if self._last_trade else date.min)

    @property
    def span(self) -> list[int]:
        times = [time for time, *_, message in self.daily if isinstance(message, Price | Fixing)]
        times += [self._earliest, self._latest] if self._latest else []
        return [min(times), max(times)] if times else []

    def parts_oldest_first(self, number: int) -> list[Part]:
        """Of trades with equal times, a file that runs newest first has the later one above."""
        rank = (self._earliest << 32 | number) << 64  # the source that begins first, then the first named
        parts = [part._replace(rank=rank) for part in self.parts if part.earliest != NEVER]
        if self._falls and not self._rises:
            return [part._replace(step=-1) for part in reversed(parts)]
        return parts

    def _note(self, line: int, message: Batched) -> int:
        """Gives its earliest time, unless it is a daily fact."""
        if isinstance(message, TradeBlock):
            first, last, self.has_blocks = message.first, message.last, True
            self._rises = self._rises or bool((message.times[1:] > message.times[:-1]).any())
        elif is_daily(message):
            self.daily.append((event_time(message), 0, self.name, line, message))
            if isinstance(message, Price):
                self._last_price = max(self._last_price, message.date)
            elif isinstance(message, Correction):
                self.correction_line = self.correction_line or line
            return NEVER
        else:
            first = last = event_time(message)
        if not self._rises:
            previous = self._previous.get(is_plain(message), last)
            self._rises, self._falls = last > previous, self._falls or first < previous
            self._previous[is_plain(message)] = first
        self._latest = max(self._latest, last)
        if isinstance(message, Trade | TradeBlock):
            self._last_trade = max(self._last_trade, last)
        elif isinstance(message, Clock):
            self.first_clock, self.last_clock = self.first_clock or first, max(self.last_clock, last)
        return first


def _pages(messages: Iterable[Numbered]) -> Iterator[list[Numbered]]:
    page: list[Numbered] = []
    length = 0
    for numbered in messages:
        page.append(numbered)
        length += len(numbered[1]) if isinstance(numbered[1], TradeBlock) else 1
        if length >= _PAGE_LENGTH:
            yield page
            page, length = [], 0
    if page:
        yield page
