"""Runs one index up to a tick or a close, and keeps what is needed to account for it."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable

from msgspec import Struct

from engine.core import Engine, EngineState
from engine.definitions.rulebook import Rulebook
from engine.disregard import Disregard
from engine.errors import InputError
from engine.explaining.breakdown import Breakdown
from engine.explaining.closes import explain_close
from engine.explaining.ticks import explain_tick
from engine.instants import CYCLE, DAY, Instant, boundary_before, format_instant, local_date
from engine.messages.codec import encode
from engine.messages.inputs import Cancel, Clock, Correction, Message
from engine.messages.outputs import Close, Status, Tick
from engine.methodologies.contracts import root_of
from engine.runner import Runner

_EXAMPLES = 20


class Unused(Struct):
    """Inputs left unused for one reason since the close before, with the latest of them."""

    symbol: str | None
    reason: str
    count: int
    latest: list[str]


class Explanation(Struct):
    result: Tick | Close
    breakdown: Breakdown
    statuses: list[Status]
    disregarded: list[Unused]
    earlier_revisions: list[Close]


class Inquiry:
    def __init__(self, rulebook: Rulebook, at: dt.date | int, state: EngineState | None = None) -> None:
        """`at` is a date for its close, or an instant for the last tick at or before it."""
        self._index = rulebook.id
        self._day, self._tick_at, self._since = self.window(rulebook, at)
        self.engine = Engine([rulebook], state, on_disregard=self._note_disregard)
        self.engine.observe(self._see_tick, self._see_close)
        self._found: list[tuple[Tick | Close, Breakdown]] = []
        self._latest: Breakdown | None = None
        self._statuses: list[Status] = []
        self._counts: Counter[tuple[str | None, str]] = Counter()
        self._examples: dict[tuple[str | None, str], list[str]] = {}

    @staticmethod
    def window(rulebook: Rulebook, at: dt.date | int) -> tuple[dt.date, int | None, int]:
        """The day, the tick if one is asked for, and the close before."""
        day = at if isinstance(at, dt.date) else local_date(at)
        eve = rulebook.on(day).calendar.shift(day, -1)
        tick_at = None if isinstance(at, dt.date) else boundary_before(at)
        return day, tick_at, rulebook.on(eve).hours.close.on(eve)

    @property
    def is_past(self) -> bool:
        """Whether nothing but a correction can matter any more."""
        if self._tick_at:
            return self.engine.state.clock >= self._tick_at
        state = self.engine.runners[self._index].state
        return state.last_day is not None and state.last_day >= self._day

    def feed(self, messages: Iterable[Message]) -> None:
        for message in messages:
            if not self.is_past:
                self._run(message)
            elif isinstance(message, Correction) and not self._tick_at:
                self._take(message)

    def set_aside(self, symbol: str | None, reason: str, text: str) -> None:
        if self.engine.state.clock >= self._since and not self.is_past:
            self._counts[symbol, reason] += 1
            examples = self._examples.setdefault((symbol, reason), [])
            examples[:] = [*examples[1 - _EXAMPLES :], text]

    def explanation(self, revision: int | None = None) -> Explanation:
        found = [pair for pair in self._found if revision in (None, getattr(pair[0], "revision", 0))]
        if not found:
            raise InputError(self._why_not(revision))
        result, breakdown = found[-1]
        names = {
            None,
            self._index,
            *(name for part in breakdown.parts for name in (part.symbol, part.currency)),
        }
        unused = [
            Unused(symbol, reason, count, self._examples[symbol, reason])
            for (symbol, reason), count in self._counts.items()
            if symbol is None
            or not names.isdisjoint({symbol, root_of(symbol) or symbol, symbol[:3], symbol[3:]})
        ]
        earlier = [
            close for close, _ in self._found[: self._found.index(found[-1])] if isinstance(close, Close)
        ]
        return Explanation(result, breakdown, self._statuses, unused, earlier)

    def _run(self, message: Message) -> None:
        if isinstance(message, Cancel):
            self.set_aside(message.symbol, "cancelled a trade", encode(message).decode())
        if not isinstance(message, Clock):
            self._take(message)
            return
        # Only the one tick is calculated, and time stops soon after what is asked for.
        if self._tick_at and message.ts >= self._tick_at:
            self._take(Clock(Instant(min(self._since, self._tick_at - CYCLE)), ticks=False))
            self._take(Clock(Instant(self._tick_at), message.ticks))
            return
        self._take(Clock(Instant(min(message.ts, self._since)), ticks=False))
        while self.engine.state.clock < boundary_before(message.ts) and not self.is_past:
            self._take(Clock(Instant(min(message.ts, self.engine.state.clock + DAY)), message.ticks))

    def _take(self, message: Message) -> None:
        for result in self.engine.run([message]):
            if isinstance(result, Status):
                if result.date == self._day or result.status in ("restated", "waiting"):
                    self._statuses.append(result)
            elif self._latest and self._is_wanted(result):
                assert isinstance(result, Tick | Close)
                self._found.append((result, self._latest))

    def _is_wanted(self, result: object) -> bool:
        if self._tick_at:
            return isinstance(result, Tick) and int(result.ts.timestamp()) * 10**9 == self._tick_at
        return isinstance(result, Close) and result.date == self._day

    def _see_tick(self, now: int) -> None:
        runner = self.engine.runners[self._index]
        if now == self._tick_at and runner.formula:
            self._latest = explain_tick(runner, now)

    def _see_close(self, runner: Runner) -> None:
        if runner.day == self._day and not self._tick_at:
            self._latest = explain_close(runner)

    def _note_disregard(self, message: Message, reason: Disregard) -> None:
        symbol = getattr(message, "symbol", None) or getattr(message, "subject", None)
        self.set_aside(symbol, reason.explanation, encode(message).decode()[:500])

    def _why_not(self, revision: int | None) -> str:
        wanted = f"tick at {format_instant(self._tick_at)}" if self._tick_at else f"close on {self._day}"
        runner = self.engine.runners[self._index]
        hours, base = runner.rulebook.on(self._day).hours, runner.rulebook.original.base
        if self._found:
            cause = f"there is no revision {revision}"
        elif self._day < base.date or (self._tick_at and self._day == base.date):
            cause = f"it starts at the close of {base.date}"
        elif not runner.rulebook.is_calculation_day(self._day):
            cause = "that is not one of its calculation days"
        elif self._statuses:
            cause = f"{self._statuses[-1].status}: {self._statuses[-1].reason}"
        elif not self.is_past:
            cause = "the input ends before that"
        else:
            cause = f"it ticks from {hours.open} to {hours.close}, and not in history that is loaded"
        return f"{self._index} has no {wanted}: {cause}"
