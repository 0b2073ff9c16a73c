"""Runs one index up to a tick or a close, and keeps what is needed to account for it."""

import datetime as dt
from collections.abc import Iterable
from itertools import chain

from msgspec import Struct

from engine.core import Engine, EngineState
from engine.definitions.rulebook import Rulebook
from engine.disregard import Disregard
from engine.errors import InputError
from engine.explaining.breakdown import Breakdown
from engine.explaining.closes import explain_close
from engine.explaining.period import is_in_hours, period_of
from engine.explaining.ticks import explain_tick
from engine.explaining.unused import Unused, UnusedInputs
from engine.instants import DAY, Instant, boundary_before, format_instant, from_datetime
from engine.messages.base import Dated
from engine.messages.blocks import TradeBlock
from engine.messages.codec import encode
from engine.messages.inputs import Cancel, Clock, Correction, Message
from engine.messages.outputs import Close, Status, Tick
from engine.reporter import Condition
from engine.restating.restatement import withdrawal_of
from engine.runner import Runner


class Explanation(Struct):
    result: Tick | Close
    breakdown: Breakdown
    statuses: list[Status]
    disregarded: list[Unused]
    earlier_revisions: list[Close]


class Inquiry:
    def __init__(self, rulebook: Rulebook, at: dt.date | int, state: EngineState | None = None) -> None:
        self._rulebook = rulebook
        self._period = period_of(rulebook, at)
        self._engine = Engine([rulebook], state, on_disregard=self._note_disregard)
        self._engine.observe(self._see_tick, self._see_close)
        self._runner = self._engine.runners[rulebook.id]
        self._found: list[tuple[Tick | Close, Breakdown]] = []
        self._latest: Breakdown | None = None
        self._withdrawal: str | None = None
        self._statuses: list[Status] = []
        self.unused = UnusedInputs()
        for message in chain.from_iterable(self._engine.state.waiting.values()):
            if not isinstance(message, TradeBlock):
                self._note_cancel(message)

    @property
    def is_over(self) -> bool:
        """Whether nothing but a correction can matter any more."""
        return self._is_past and self._engine.state.clock >= self._period.until

    def feed(self, messages: Iterable[Message]) -> None:
        for message in messages:
            if self.is_over:
                if isinstance(message, Correction) and not self._period.is_tick:
                    self._take(message)
            elif isinstance(message, Clock):
                self._pass_time(message)
            else:
                self._note_cancel(message)
                self._take(message)

    def set_aside(self, symbol: str | None, reason: str, text: str) -> None:
        if self._is_under_way:
            self.unused.add(symbol, reason, [text])

    def explanation(self, revision: int | None = None) -> Explanation:
        results = [result for result, _ in self._found]
        places = [n for n, result in enumerate(results) if revision in (None, getattr(result, "revision", 0))]
        if not places or (revision is None and self._withdrawal):
            period = self._period
            wanted = f"tick at {format_instant(period.due)}" if period.is_tick else f"close on {period.day}"
            raise InputError(f"{self._rulebook.id} has no {wanted}: {self._why_not(revision)}")
        result, breakdown = self._found[places[-1]]
        unused = self.unused.concerning(self._rulebook.id, breakdown.parts)
        earlier = [close for close in results[: places[-1]] if isinstance(close, Close)]
        return Explanation(result, breakdown, self._statuses, unused, earlier)

    @property
    def _is_past(self) -> bool:
        if self._period.is_tick:
            return self._engine.state.clock >= self._period.due
        return (self._runner.state.last_day or dt.date.min) >= self._period.day

    @property
    def _is_under_way(self) -> bool:
        return self._engine.state.clock >= self._period.since and not self._is_past

    def _pass_time(self, clock: Clock) -> None:
        """Only the day's ticks are calculated, for the prices that they hold back."""
        period, state, end = self._period, self._engine.state, boundary_before(clock.ts)
        self._take(Clock(Instant(min(end, period.since, period.due)), ticks=False))
        self._take(Clock(Instant(min(end, period.due)), clock.ticks))
        self._take(Clock(Instant(min(end, period.until)), ticks=False))
        while state.clock < end and not self.is_over:  # the index starts late
            self._take(Clock(Instant(min(end, state.clock + DAY)), ticks=False))

    def _take(self, message: Message) -> None:
        for result in self._engine.run([message]):
            if isinstance(result, Status):
                self._note_status(result, message)
            elif self._latest and isinstance(result, Tick | Close) and self._is_wanted(result):
                self._found.append((result, self._latest))
                self._withdrawal = None

    def _is_wanted(self, result: Tick | Close) -> bool:
        if self._period.is_tick:
            return isinstance(result, Tick) and from_datetime(result.ts) == self._period.due
        return isinstance(result, Close) and result.date == self._period.day

    def _see_tick(self, now: int) -> None:
        if self._period.is_tick and now == self._period.due and self._runner.formula:
            self._latest = explain_tick(self._runner, now)

    def _see_close(self, runner: Runner) -> None:
        if runner.day == self._period.day and not self._period.is_tick:
            self._latest = explain_close(runner)

    def _note_status(self, status: Status, cause: Message) -> None:
        period, raised_at = self._period, from_datetime(status.ts)
        is_of_day = status.date == period.day and raised_at > period.since
        if period.is_tick and (raised_at > period.due or self._found):
            return
        closed_at = self._rulebook.on(status.date).hours.close.on(status.date)
        if status.status == Condition.LATE_INPUT and raised_at > closed_at:
            if (is_of_day and raised_at <= period.until) or period.since < raised_at <= period.due:
                text = _excerpt(cause) if isinstance(cause, Dated) else status.reason
                self.unused.add(None, "came after its day's close", [text])
        elif status.status == Condition.RESTATED:
            if raised_at > period.since and (status.date <= period.day):
                self._statuses.append(status)
        elif is_of_day:
            self._statuses.append(status)
            if status.status == Condition.HELD_BACK:
                self.unused.add(None, "held back", [status.reason])
            elif status.reason.startswith(withdrawal_of("close", period.day)):
                self._withdrawal = status.reason

    def _note_cancel(self, message: Message) -> None:
        if isinstance(message, Cancel):
            counts_from = max(message.ts, self._engine.state.clock + 1)
            if self._period.since < counts_from <= self._period.due:
                self.unused.add(message.symbol, "cancelled a trade", [_excerpt(message)])

    def _note_disregard(self, message: Message, reason: Disregard) -> None:
        if self._is_under_way:
            symbol = getattr(message, "symbol", None) or getattr(message, "subject", None)
            self.unused.add(symbol, reason.explanation, [_excerpt(message)])

    def _why_not(self, revision: int | None) -> str:
        rulebook, period, day = self._rulebook, self._period, self._period.day
        hours, base = rulebook.on(day).hours, rulebook.original.base
        disruptions = [status.reason for status in self._statuses if status.status == Condition.DISRUPTED]
        if self._found:
            last = getattr(self._found[-1][0], "revision", 0)
            if revision is None:
                return f"{self._withdrawal}; --revision {last} explains what had been published"
            return f"there is no revision {revision}; the latest is {last}"
        if day < base.date or (period.is_tick and day == base.date):
            return f"it starts at the close of {base.date}"
        if not rulebook.is_calculation_day(day):
            return "that is not one of its calculation days"
        if period.is_tick and not is_in_hours(rulebook, day, period.due):
            return f"it ticks from {hours.open} to {hours.close}"
        if self._runner.is_waiting and self._runner.state.lacking:
            return f"it had not started: {self._runner.state.lacking}"
        if not self._is_past:
            return "the input ends before that"
        if disruptions:
            return f"it is disrupted: {disruptions[-1]}"
        return "that time passed without ticks, as it does in loaded history and before a late start"


def _excerpt(message: Message) -> str:
    return encode(message).decode()[:500]
