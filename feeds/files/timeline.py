"""Puts any number of sources into the order in which a bus would have delivered them.

A source with `clock` lines is a recording, and keeps its own order. All others are merged by event
time, and get clocks. Every source is read to its end first, so a bad line shows before any result.
"""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from typing import NamedTuple, Self

from engine.errors import InputError
from engine.instants import EARLIEST, NEVER, Instant, boundary_before
from engine.messages.blocks import Batched, TradeBlock
from engine.messages.inputs import Clock, Message
from feeds.files.merging import merged_by_time
from feeds.files.source import Numbered, Reading, Source
from feeds.files.spool import Page, Spool
from feeds.files.stretches import TakeAhead, not_taken_ahead
from feeds.files.survey import Event, Part, Survey
from feeds.plausibility import Horizon


class _Recording(NamedTuple):
    first_clock: int
    source: str
    pages: list[Page]


class Timeline:
    def __init__(self, sources: Iterable[Source], reading: Reading) -> None:
        self.in_hand: tuple[str, int, Batched | None] = ("", 0, None)
        """The source, line and message being given, or the one that a clock leads up to."""
        self.last_priced_day: date | None = None
        self.span: tuple[int, ...] = ()
        """The first and the last time of any price or quote."""
        self._reading = reading
        self._last_clock = 0
        self._spool = Spool()
        self._recordings: list[_Recording] = []
        self._parts: list[Part] = []
        self._daily: list[Event] = []
        self._has_blocks = False
        try:
            for source in sources:
                self._take(Survey(source, self._spool))
        except BaseException:
            self._spool.close()
            raise
        self._recordings.sort()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._spool.close()

    @property
    def has_recording(self) -> bool:
        return bool(self._recordings)

    def place_of(self, message: Message) -> tuple[str, int]:
        """The source and line of a message in hand, which may be one trade of a block."""
        source, line, whole = self.in_hand
        if not isinstance(whole, TradeBlock):
            return source, line
        numbered = list(whole.numbered(line))
        return source, next((number for number, trade in numbered if trade == message), numbered[0][0])

    def end(self, close_of: Callable[[date], int]) -> int:
        """The recordings' last clock, or the close of the last date on which another source has a price."""
        return max(self._last_clock, close_of(self.last_priced_day) if self.last_priced_day else 0)

    def messages(self, end: int) -> Iterator[Message]:
        """Everything, with clocks up to `end`."""
        for message in self.batches(end):
            if isinstance(message, TradeBlock):
                yield from message
            else:
                yield message

    def batches(self, end: int, take_ahead: TakeAhead | None = None) -> Iterator[Batched]:
        """The same, with any blocks that the readers made left whole, but for those that are taken ahead."""
        events = merged_by_time(self._parts, self._daily, self._spool, self._has_blocks)
        if take_ahead and self._has_blocks and not self._recordings:
            events = not_taken_ahead(events, end, take_ahead)
        merged = _ClockedEvents(events, self)
        for recording in self._recordings:
            for page in recording.pages:
                for line, message in self._spool.read(page):
                    if isinstance(message, Clock):
                        yield from merged.until(message.ts, message.ticks)
                    self.in_hand = (recording.source, line, message)
                    yield message
        yield from merged.until(end)
        if end > self._last_clock:
            yield Clock(Instant(end))
        yield from merged.rest()

    def _take(self, survey: Survey) -> None:
        if times := (*survey.span, *self.span):
            self.span = (min(times), max(times))
        if survey.is_recording:
            self._last_clock = max(self._last_clock, survey.last_clock)
            pages = [part.page for part in survey.parts]
            self._recordings.append(_Recording(survey.first_clock or 0, survey.name, pages))
            return
        if survey.first_clock is not None:
            pages = list(self._plausible(survey.name, survey.parts))
            self._recordings.append(_Recording(survey.first_clock, survey.name, pages))
            return
        if survey.correction_line:
            place = f"{survey.name}, line {survey.correction_line}"
            raise InputError(f"{place}: a correction counts only among a recording's clocks")
        self._parts += survey.parts_oldest_first(len(self._parts))
        self._has_blocks |= survey.has_blocks
        self._daily += survey.daily
        if survey.last_priced_day > (self.last_priced_day or date.min):
            self.last_priced_day = survey.last_priced_day

    def _plausible(self, source: str, parts: list[Part]) -> Iterator[Page]:
        """A recording's pages, without the lines whose times the bus would refuse."""
        horizon = Horizon()

        def passing(line: int, message: Batched) -> list[Numbered]:
            try:
                if isinstance(message, TradeBlock):
                    horizon.check_block(message, allow_late=True)
                else:
                    horizon.check(message, allow_late=True)
            except InputError as error:
                if isinstance(message, TradeBlock):
                    return [
                        kept for number, trade in message.numbered(line) for kept in passing(number, trade)
                    ]
                self._reading.bad_line(source, line, error)
                return []
            return [(line, message)]

        for part in parts:
            bad_lines = self._reading.skipped.total()
            kept = [one for line, message in self._spool.read(part.page) for one in passing(line, message)]
            yield part.page if self._reading.skipped.total() == bad_lines else self._spool.write(kept)
        self._last_clock = max(self._last_clock, horizon.clock)


class _ClockedEvents:
    def __init__(self, events: Iterator[Event], timeline: Timeline) -> None:
        self._events = events
        self._timeline = timeline
        self._next = next(events, None)
        self._clock = EARLIEST

    def until(self, limit: int, ticks: bool = True) -> Iterator[Batched]:
        """The events up to a time, each after the clock of the boundary before it."""
        while self._next is not None and self._next[0] <= limit:
            time, _, source, line, message = self._next
            self._timeline.in_hand = (source, line, message)
            if (passed := boundary_before(time - 1)) > self._clock:
                self._clock = passed
                yield Clock(Instant(passed), ticks)
            yield message
            self._next = next(self._events, None)

    def rest(self) -> Iterator[Batched]:
        self._clock = NEVER
        return self.until(NEVER)
