"""Puts any number of sources into the order in which a bus would have delivered them.

A source with `clock` lines is a recording, and keeps its own order. All others are merged by event
time, and get clocks. Every source is read to its end first, so a bad line shows before any result.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from itertools import islice
from operator import itemgetter
from typing import NamedTuple, Self

from engine.errors import InputError
from engine.instants import EARLIEST, NEVER, Instant, boundary_before, local_date, start_of
from engine.messages.base import Dated
from engine.messages.inputs import Clock, Correction, Fixing, Message, Price, Trade
from feeds.files.source import Numbered, Reading, Source
from feeds.files.spool import Page, Spool
from feeds.plausibility import Horizon

_PAGE_LENGTH = 2000

_Event = tuple[int, str, int, Message]
"""Event time, source, line, message."""

_time = itemgetter(0)


def event_time(message: Message) -> int:
    """A dated message without a time can come at the start of its day: it counts from the close."""
    if message.ts is not None:
        return message.ts
    return start_of(message.date) if isinstance(message, Dated) else EARLIEST


class _Part(NamedTuple):
    earliest: int
    source: str
    page: Page
    backwards: bool = False


class _Recording(NamedTuple):
    first_clock: int
    source: str
    pages: list[Page]


class Timeline:
    def __init__(self, sources: Iterable[Source], reading: Reading) -> None:
        self.place = ("", 0)
        """The source and line of the message in hand, or of the one that a clock leads up to."""
        self.last_priced_day: date | None = None
        self._reading = reading
        self.span: tuple[int, ...] = ()
        """The first and the last time of any price or quote."""
        self._last_clock = 0
        self._spool = Spool()
        self._recordings: list[_Recording] = []
        self._parts: list[_Part] = []
        self._daily: list[_Event] = []
        try:
            for source in sources:
                self._take(source)
        except BaseException:
            self._spool.close()
            raise
        self._recordings.sort()
        self._parts.sort(key=_time)
        self._daily.sort(key=_time)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._spool.close()

    @property
    def has_recording(self) -> bool:
        return bool(self._recordings)

    def end(self, close_of: Callable[[date], int]) -> int:
        """The recordings' last clock, or the close of the last date on which another source has a price."""
        return max(self._last_clock, close_of(self.last_priced_day) if self.last_priced_day else 0)

    def messages(self, end: int) -> Iterator[Message]:
        """Everything, with clocks up to `end`."""
        merged = _ClockedEvents(self._merged(), self)
        for recording in self._recordings:
            for page in recording.pages:
                for line, message in self._spool.read(page):
                    if isinstance(message, Clock):
                        yield from merged.until(message.ts, message.ticks)
                    self.place = (recording.source, line)
                    yield message
        yield from merged.until(end)
        if end > self._last_clock:
            yield Clock(Instant(end))
        yield from merged.rest()

    def _take(self, source: Source) -> None:
        parts: list[_Part] = []
        daily: list[_Event] = []
        first_clock = None
        latest, last_trade, last_price = 0, 0, date.min
        descending, first_time, last_time = True, 0, NEVER
        numbered = iter(source.messages)
        while page := list(islice(numbered, _PAGE_LENGTH)):
            earliest = NEVER
            for line, message in page:
                if isinstance(message, Price):
                    last_price = max(last_price, message.date)
                if _is_daily(message):
                    daily.append((event_time(message), source.name, line, message))
                    continue
                time = event_time(message)
                earliest, latest = min(earliest, time), max(latest, time)
                descending, first_time, last_time = descending and time <= last_time, first_time or time, time
                if isinstance(message, Trade):
                    last_trade = max(last_trade, time)
                elif isinstance(message, Clock):
                    first_clock = first_clock or time
            parts.append(_Part(earliest, source.name, self._spool.write(page)))

        timed = [event[0] for event in daily if isinstance(event[3], Price | Fixing)]
        timed += [part.earliest for part in parts if part.earliest != NEVER] + [latest] * bool(latest)
        self.span = (min(*timed, *self.span, NEVER), max(*timed, *self.span, 0)) if timed else self.span
        if first_clock is not None:
            pages = list(self._plausible(source.name, parts))
            self._recordings.append(_Recording(first_clock, source.name, pages))
            return
        if stray := [line for _, _, line, message in daily if isinstance(message, Correction)]:
            raise InputError(
                f"{source.name}, line {stray[0]}: a correction counts only among a recording's clocks"
            )
        if descending and last_time < first_time:
            parts = [part._replace(backwards=True) for part in reversed(parts)]
        self._parts += [part for part in parts if part.earliest != NEVER]
        self._daily += daily
        last_priced_day = max(last_price, local_date(last_trade) if last_trade else date.min)
        if last_priced_day > (self.last_priced_day or date.min):
            self.last_priced_day = last_priced_day

    def _plausible(self, source: str, parts: list[_Part]) -> Iterator[Page]:
        """A recording's pages, without the lines whose times the bus would refuse."""
        horizon = Horizon()
        for part in parts:
            page, kept = self._spool.read(part.page), []
            for line, message in page:
                try:
                    horizon.check(message, allow_late=True)
                    kept.append((line, message))
                except InputError as error:
                    self._reading.bad_line(source, line, error)
            yield part.page if len(kept) == len(page) else self._spool.write(kept)
        self._last_clock = max(self._last_clock, horizon.clock)

    def _merged(self) -> Iterator[_Event]:
        """Pages come in by their earliest time; what precedes the next page's earliest is final."""
        pending: list[_Event] = []
        daily_taken = 0
        for part in [*self._parts, None]:
            limit = part.earliest if part else NEVER
            daily_due = bisect_left(self._daily, limit, daily_taken, key=_time)
            pending = self._daily[daily_taken:daily_due] + pending
            daily_taken = daily_due
            pending.sort(key=_time)
            final = bisect_left(pending, limit, key=_time)
            yield from pending[:final]
            del pending[:final]
            if part:
                pending += self._events(part)

    def _events(self, part: _Part) -> list[_Event]:
        page: list[Numbered] = self._spool.read(part.page)
        if part.backwards:
            page.reverse()
        return [
            (event_time(message), part.source, line, message)
            for line, message in page
            if not _is_daily(message)
        ]


def _is_daily(message: Message) -> bool:
    """Daily facts are few and come in any order, so they are sorted in memory."""
    return message.ts is None or isinstance(message, Dated)


class _ClockedEvents:
    def __init__(self, events: Iterator[_Event], timeline: Timeline) -> None:
        self._events = events
        self._timeline = timeline
        self._next = next(events, None)
        self._clock = EARLIEST

    def until(self, limit: int, ticks: bool = True) -> Iterator[Message]:
        """The events up to a time, each after the clock of the boundary before it."""
        while self._next is not None and self._next[0] <= limit:
            time, source, line, message = self._next
            self._timeline.place = (source, line)
            if (passed := boundary_before(time - 1)) > self._clock:
                self._clock = passed
                yield Clock(Instant(passed), ticks)
            yield message
            self._next = next(self._events, None)

    def rest(self) -> Iterator[Message]:
        self._clock = NEVER
        return self.until(NEVER)
