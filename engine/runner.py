"""One index through its days: waiting for its first data, then open and close, open and close."""

from collections.abc import Callable
from datetime import date
from functools import partial
from math import inf
from typing import Any

from msgspec import Struct

from engine.definitions.rulebook import Rulebook
from engine.errors import LimitError, MissingStateError
from engine.instants import NEVER, ONE_DAY, local_date
from engine.intraday.formula import Formula
from engine.market.records import Fact
from engine.market.state import Market
from engine.market.view import Cutoff, MarketView, Memo, describe_disruption
from engine.market.windows import Twap
from engine.messages.base import type_of
from engine.messages.inputs import Daily, Disruption
from engine.messages.outputs import Result
from engine.methodologies.base import Calculator, Disrupted
from engine.methodologies.registry import METHODOLOGIES, AnyState
from engine.reporter import Condition, Reporter


class IndexState(Struct):
    calculation: AnyState
    sequences: dict[str, int] = {}
    first_day: date = date.max
    last_day: date | None = None
    """The last day that is over. None while the index waits to start."""
    started_at: int = NEVER
    lacking: str | None = None
    is_open: bool = False
    halted: bool = False
    """Whether a disruption has stopped the day's ticks."""
    disrupted_days: int = 0
    held_back: list[str] = []
    last_close: tuple[date, float] | None = None
    revisions: dict[str, int] = {}
    """Of the results that have been restated."""


def new_index_state(rulebook: Rulebook) -> IndexState:
    _, new_state = METHODOLOGIES[type(rulebook.original)]
    return IndexState(new_state())


class Runner:
    calculator: Calculator[Any, Any]
    on_closing: "Callable[[Runner], None] | None" = None

    def __init__(
        self, rulebook: Rulebook, state: IndexState, market: Market, memo: Memo, outbox: list[Result]
    ) -> None:
        self.id = rulebook.id
        self.rulebook = rulebook
        self.state = state
        self.report = Reporter(self.id, state.sequences, outbox)
        self._market = market
        self._memo = memo
        self._base_date = rulebook.original.base.date
        self._turn_to_next_day()

    @property
    def is_waiting(self) -> bool:
        return self.state.last_day is None

    @property
    def due(self) -> int:
        """When `step` must next be called."""
        hours = self.definition.hours
        if self.is_waiting:
            return NEVER if self.state.lacking else hours.close.on(self.day)
        return (hours.close if self.is_closing else hours.open).on(self.day)

    @property
    def is_closing(self) -> bool:
        """Whether the next step is a close. Until the base date is over, days have nothing else."""
        return self.state.is_open or self.state.last_close is None

    @property
    def formula(self) -> Callable[[], Formula] | None:
        ticking = self.state.is_open and not self.state.halted
        return partial(self.calculator.formula, self.day) if ticking else None

    def step(self, now: int) -> None:
        self.report.now = now
        if self.is_waiting:
            self._start(now)
        elif self.is_closing:
            self._close()
        else:
            self._open()

    def try_to_start(self, now: int, feed_is_quiet: bool) -> None:
        """Start if the inputs are there, and catch up on the closes that were due before now."""
        if not feed_is_quiet and self._history_is_incomplete(now):
            return
        self.report.now = now
        self._start(now)

    def notice(self, message: Fact, now: int) -> bool:
        """React to a dated fact that has just arrived, and say whether the ticks' formula has changed."""
        state = self.state
        if state.last_day is None or isinstance(message, Twap):
            return False
        if isinstance(message, Disruption) and message.index not in (None, self.id):
            return False
        self.report.now = now
        if state.last_day < message.date <= self.day and state.is_open and message.acts_at_once:
            was_halted = state.halted
            has_changed = self.calculator.amend(self.day, message)
            self._follow_disruptions()
            return has_changed or state.halted != was_halted
        if state.first_day <= message.date <= state.last_day and self._concerns(message):
            reason = (
                f"a new or changed {type_of(message)} for {message.subject} on {message.date} came after "
                "that day's close; published levels stand unless they are restated"
            )
            self.report.status(message.date, Condition.LATE_INPUT, reason)
        return False

    def hold_back(self, reasons: dict[str, str], now: int) -> None:
        """Report each symbol once for as long as its trades are held back."""
        self.report.now = now
        for symbol, reason in reasons.items():
            if symbol not in self.state.held_back:
                self.report.status(self.day, Condition.HELD_BACK, reason)
        self.state.held_back = list(reasons)

    def go_on_from(self, corrected: IndexState) -> None:
        """Take over a corrected state. What has been said so far, and how it was numbered, stays."""
        for name in set(corrected.__struct_fields__) - {"sequences", "revisions", "held_back"}:
            setattr(self.state, name, getattr(corrected, name))
        self._turn_to_next_day()

    def _concerns(self, message: Daily) -> bool:
        if isinstance(message, Disruption):
            return message.symbol is None or self.calculator.reads(message)
        return self.calculator.reads(message)

    def _history_is_incomplete(self, now: int) -> bool:
        """Whether starting now would mark days as disrupted whose prices may be about to arrive."""
        first_unpriced = self.rulebook.day_after(max(self._market.last_priced_day, self._base_date))
        return self.rulebook.close_on(first_unpriced) < now

    def _start(self, now: int) -> None:
        try:
            first_day = self.calculator.first_day()
        except MissingStateError as error:
            if now >= self.definition.hours.close.on(self._base_date):
                self._wait(str(error))
            return
        self.state.first_day, self.state.last_day = first_day, first_day - ONE_DAY
        self.state.started_at = now
        self._turn_to_next_day()
        while not self.is_waiting and self.due < now:
            self.step(self.due)

    def _wait(self, lacking: str, condition: Condition = Condition.WAITING) -> None:
        state = self.state
        if lacking != state.lacking:
            self.report.status(self._base_date, condition, f"cannot start: {lacking}")
        state.last_day, state.started_at, state.lacking = None, NEVER, lacking
        state.calculation = new_index_state(self.rulebook).calculation
        self._turn_to_next_day()

    def _open(self) -> None:
        self.state.is_open = True
        self.calculator.open(self.day)
        self._follow_disruptions()

    def _follow_disruptions(self) -> None:
        if self.day not in self._market.disruptions:
            return
        opened_at = self.definition.hours.open.on(self.day)
        # One without a time that came ahead of its day counts at the close alone, as it does in a file.
        reasons = [
            describe_disruption(record)
            for record in self.calculator.view.disruptions(
                self.day, self.id, self.calculator.symbols(self.day)
            )
            if record.message.ts is not None or record.received > opened_at
        ]
        if reasons and not self.state.halted:
            self.report.status(self.day, Condition.DISRUPTED, "; ".join(reasons))
        elif self.state.halted and not reasons:
            self.report.status(self.day, Condition.RESUMED, "the disruption is withdrawn")
        self.state.halted = bool(reasons)

    def _close(self) -> None:
        state, day = self.state, self.day
        if self.on_closing:
            self.on_closing(self)
        try:
            outcome = self.calculator.close(day)
        except MissingStateError as error:
            self._wait(str(error))
            return
        except LimitError as error:
            self._wait(str(error), Condition.NEEDS_COMMITTEE)
            return
        if isinstance(outcome, float) and not 0 <= outcome < inf:
            outcome = Disrupted(f"the prices give {outcome:g}, which is no level")
        if isinstance(outcome, Disrupted):
            self._count_disruption(outcome.reason)
        else:
            state.disrupted_days = 0
            if outcome is not None:
                self.report.close(day, outcome, self.definition.decimals)
                state.last_close, state.lacking = (day, outcome), None
        state.last_day, state.is_open, state.halted, state.held_back = day, False, False, []
        self._turn_to_next_day()

    def _count_disruption(self, reason: str) -> None:
        state = self.state
        if not state.halted:
            self.report.status(self.day, Condition.DISRUPTED, reason)
        state.disrupted_days += 1
        if state.disrupted_days == self.definition.committee_after_days:
            reason = f"disrupted for {state.disrupted_days} calculation days in a row: {reason}"
            self.report.status(self.day, Condition.NEEDS_COMMITTEE, reason)

    def _turn_to_next_day(self) -> None:
        state = self.state
        self.day = self._base_date if state.last_day is None else self.rulebook.day_after(state.last_day)
        self.definition = self.rulebook.on(self.day)
        view = MarketView(
            self._market,
            Cutoff(self.definition.hours.close, self.definition.calendar, state.started_at),
            self._memo,
        )
        new_calculator, _ = METHODOLOGIES[type(self.definition)]
        self.calculator = new_calculator(self.definition, state.calculation, view, self.report)

    def oldest_day_needed(self, now: int) -> date:
        if self.is_waiting:
            return date.min
        return min(self.day, local_date(now)) - self.rulebook.lookback_days * ONE_DAY
