"""The engine: messages in, results out, in an order that the messages alone decide.

Time moves in 15-second boundaries, and only by `clock` messages. At each boundary, in this order: the
messages stamped up to it take effect, TWAP windows are sealed, indices open, indices tick, indices close.
Within each of these steps messages keep their order of arrival and indices go by id.
"""

from collections.abc import Callable, Iterable, Iterator
from datetime import date

from msgspec import Struct, field, structs
from sortedcontainers import SortedDict

from engine.definitions.rulebook import Rulebook
from engine.disregard import Disregard
from engine.instants import CYCLE, DAY, NEVER, boundary_after, boundary_before, local_date, to_datetime
from engine.intraday.board import Board, Lineup
from engine.market.state import Market, is_older
from engine.market.view import Memo
from engine.messages.actions import Action, AnyAction
from engine.messages.blocks import Batched, TradeBlock
from engine.messages.inputs import (
    Cancel,
    Clock,
    Correctable,
    Correction,
    Daily,
    Fx,
    Instrument,
    Message,
    SetAside,
    Trade,
)
from engine.messages.outputs import Result, Tick
from engine.restating.ledger import Ledger
from engine.restating.restatement import publish, restatements
from engine.runner import IndexState, Runner, new_index_state
from engine.trading import OnDisregard, TradeDesk
from engine.waiting import WaitingRoom
from engine.watching import WindowWatch

_TIDY_EVERY = 7 * DAY
_MOVABLE_FOR = 14 * DAY  # an action's id that comes again after longer names another action


class EngineState(Struct):
    """All that the engine remembers."""

    clock: int = 0
    market: Market = field(default_factory=Market)
    ledger: Ledger = field(default_factory=Ledger)
    indices: dict[str, IndexState] = {}
    waiting: dict[int, list[Batched]] = {}
    news_at: int = -NEVER
    """The boundary up to which the last dated fact arrived."""


class Engine:
    def __init__(
        self,
        rulebooks: Iterable[Rulebook],
        state: EngineState | None = None,
        *,
        ticks: bool = True,
        on_disregard: OnDisregard = lambda message, reason: None,
    ) -> None:
        self.state = state = state or EngineState()
        self._ticks = ticks
        self._disregard = on_disregard
        self._on_ticking: Callable[[int], None] | None = None
        self._on_closing: Callable[[Runner], None] | None = None
        self._outbox: list[Result] = []
        self._waiting = WaitingRoom(state.waiting)
        self._memo: Memo = {}
        self._board = Board(state.market)
        self._board_is_checked = False
        self._last_taken_ahead = 0
        self._timers: SortedDict[int, dict[str, Runner]] = SortedDict()
        self._unstarted: dict[str, Runner] = {}
        self._last_closed_day = date.min
        self.runners: dict[str, Runner] = {}
        for rulebook in sorted(rulebooks, key=lambda rulebook: rulebook.id):
            index_state = state.indices.setdefault(rulebook.id, new_index_state(rulebook))
            runner = self.runners[rulebook.id] = Runner(
                rulebook, index_state, state.market, self._memo, self._outbox
            )
            self._enlist(runner)
        self._watch = WindowWatch((runner.rulebook for runner in self.runners.values()), state.market)
        self._desk = TradeDesk(state.market.tapes, self._watch, on_disregard)
        self._ticking: tuple[Lineup | None, list[tuple[str, dict[str, int], bool]]] = None, []
        self._holding_back = {index for index, runner in self.runners.items() if runner.state.held_back}

    @property
    def has_started(self) -> bool:
        return any(runner.state.last_close for runner in self.runners.values())

    def observe(self, on_ticking: Callable[[int], None], on_closing: Callable[[Runner], None]) -> None:
        """Be called just before each tick and each close, to look at the state."""
        self._on_ticking, self._on_closing = on_ticking, on_closing
        for runner in self.runners.values():
            runner.on_closing = on_closing

    def run(self, messages: Iterable[Batched]) -> Iterator[Result]:
        """Take messages in. They take effect as the results are drawn, so draw them all."""
        for message in messages:
            if isinstance(message, Clock):
                yield from self._advance(boundary_before(message.ts), message.ticks)
            elif isinstance(message, TradeBlock):
                self._receive_block(message)
            else:
                self._receive(message)
                if self._outbox:
                    yield from self._drain()

    def take_ahead(self, block: TradeBlock) -> bool:
        """Take the trades of many coming cycles at once, if no result can tell, and say whether it did.

        Until the clock before the block's last trade, only quotes and unused trades may follow. The ticks
        meanwhile use prices that the board has noted, and nothing else may be due that reads the tapes.
        """
        boundaries = range(self.state.clock + CYCLE, block.last, CYCLE)
        is_taken = (
            len(boundaries) > 0
            and self._next_boundary(ticks=False) > boundaries[-1]
            and self._on_ticking is None
            and self._desk.has_room_for(block)
            and not self._seals_a_window(boundaries, block)
            and self._board.foresee(boundaries, block)
        )
        if is_taken:
            self._last_taken_ahead = block.last
            self._apply(block)
        return is_taken

    def _seals_a_window(self, boundaries: range, block: TradeBlock) -> bool:
        """One that has had no trade yet is not due, and may outlast the close when the clocks change."""
        return any(
            window.sealed_at in boundaries
            for symbol, _ in block.listings
            for window, _ in self._watch.windows_of(symbol, self.state.clock)
        )

    def _receive(self, message: Message) -> None:
        if message.ts is None or message.ts <= self.state.clock + CYCLE:
            self._apply(message)
        elif self._waiting.has_room_for(message):
            self._waiting.hold_until(boundary_after(message.ts), message)
        else:
            self._disregard(message, Disregard.TOO_MANY_WAITING)

    def _receive_block(self, block: TradeBlock) -> None:
        coming = self.state.clock + CYCLE
        if block.last <= coming:
            self._apply(block)
        elif not (self._waiting.has_room_for(block) and self._desk.has_room_for(block)):
            for trade in block:
                self._receive(trade)
        else:
            is_due = block.times <= coming
            if is_due.any():
                self._apply(block.rows(is_due))
            for part in block.rows(~is_due).by_cycle():
                self._waiting.hold_until(boundary_after(part.last), part)

    def _apply(self, message: Batched) -> None:
        self._board_is_checked = False
        if isinstance(message, Trade):
            self._desk.take_trade(message, self.state.clock)
        elif isinstance(message, TradeBlock):
            self._desk.take_block(message, self.state.clock)
        elif isinstance(message, SetAside):
            self._disregard(message, Disregard.SET_ASIDE)
        elif not self.state.market.has_room_for(message):
            self._disregard(message, Disregard.TOO_MANY_SYMBOLS)
        elif isinstance(message, Fx):
            self.state.market.add_spot(message)
            self._board.note_quote()
        elif isinstance(message, Cancel):
            self._desk.take_cancel(message, self.state.clock)
        elif isinstance(message, Instrument):
            self._note_fact(message, self.state.market.add_instrument(message))
        elif isinstance(message, Correction):
            self._restate(message)
        elif isinstance(message, Action):
            self._apply_action(message)
        elif not isinstance(message, Clock):
            self._apply_daily(message)

    def _apply_action(self, action: AnyAction) -> None:
        """One that comes with a new ex-date withdraws itself from the old one."""
        others = self.state.market.on_other_dates(action, local_date(self.state.clock - _MOVABLE_FOR))
        if any(is_older(action, other) for other in others):
            self._disregard(action, Disregard.DUPLICATE)
            return
        for other in others:
            self._apply_daily(structs.replace(other, withdrawn=True, ts=action.ts))
        self._apply_daily(action)

    def _note_fact(self, message: Correctable, is_news: bool) -> bool:
        if is_news:
            self.state.ledger.note(message, self.state.clock + 1)
            self._note_news()
        else:
            self._disregard(message, Disregard.DUPLICATE)
        return is_news

    def _note_news(self) -> None:
        self.state.news_at = self.state.clock + CYCLE
        self._memo.clear()
        self._board.note_fact()

    def _restate(self, correction: Correction) -> None:
        state = self.state
        restated = restatements(self.runners, state.ledger, correction, state.clock, self._on_closing)
        state.ledger.corrections.append((len(state.ledger), correction))
        for fact in correction.facts:
            state.market.correct(fact)
        self._note_news()
        for index, restatement in restated.items():
            runner = self.runners[index]
            runner.report.now = state.news_at
            if publish(restatement, correction.reason, runner):
                self._delist(runner)
                runner.go_on_from(restatement.state)
                self._enlist(runner)

    def _apply_daily(self, message: Daily) -> None:
        state = self.state
        if not self._note_fact(message, state.market.add_daily(message, received=state.clock + 1)):
            return
        # Most dated facts are prices for a day that no index has closed, and no index needs telling.
        if message.date > self._last_closed_day and not message.acts_at_once:
            return
        for runner in self.runners.values():
            if runner.notice(message, state.news_at):
                self._show(runner)

    def _advance(self, until: int, ticks: bool) -> Iterator[Result]:
        while (now := self._next_boundary(ticks)) <= until:
            self._move_clock(now - CYCLE)
            self._seal_windows(now)
            self._start_waiting_indices(now)
            self._step_due_indices(now, closing=False)
            if ticks and self._board:
                self._tick(now)
            self._step_due_indices(now, closing=True)
            self._move_clock(now)
            yield from self._drain()
        self._move_clock(until)
        yield from self._drain()

    def _next_boundary(self, ticks: bool) -> int:
        """The next boundary at which anything can happen."""
        state = self.state
        ticking = ticks and self._board and (self._ticks or self._must_check_board)
        if ticking or (self._unstarted and state.clock <= state.news_at):
            return state.clock + CYCLE
        timer = self._timers.peekitem(0)[0] if self._timers else NEVER
        return min(timer, self._watch.due, self._waiting.next_release)

    @property
    def _must_check_board(self) -> bool:
        """Without ticks, a cycle is still needed wherever it could report a trade as held back."""
        return not self._board_is_checked and bool(self.state.market.tapes.slots or self.state.market.spot)

    def _move_clock(self, boundary: int) -> None:
        state = self.state
        if boundary <= state.clock:
            return
        if boundary // _TIDY_EVERY > state.clock // _TIDY_EVERY and self.runners:
            self._memo.clear()
            state.market.forget_before(
                min(runner.oldest_day_needed(boundary) for runner in self.runners.values())
            )
        state.clock = boundary
        for message in self._waiting.release(boundary + CYCLE):
            self._apply(message)

    def _seal_windows(self, now: int) -> None:
        if self._watch.due <= now:
            for twap in self._watch.seal(now):
                self.state.market.add_daily(twap, received=now)
                self.state.ledger.note(twap, now)

    def _start_waiting_indices(self, now: int) -> None:
        if now - self.state.news_at > CYCLE:
            return
        for index in sorted(self._unstarted):
            runner = self._unstarted[index]
            self._delist(runner)
            runner.try_to_start(now, feed_is_quiet=now > self.state.news_at)
            self._enlist(runner)

    def _step_due_indices(self, now: int, closing: bool) -> None:
        for _, runner in sorted(self._timers[now].items()) if now in self._timers else ():
            while runner.due == now and runner.is_closing == closing:
                self._delist(runner)
                runner.step(now)
                self._enlist(runner)

    def _enlist(self, runner: Runner) -> None:
        if (due := runner.due) != NEVER:
            self._timers.setdefault(due, {})[runner.id] = runner
        if runner.is_waiting:
            self._unstarted[runner.id] = runner
        elif runner.state.last_day:
            self._last_closed_day = max(self._last_closed_day, runner.state.last_day)
        self._show(runner)

    def _delist(self, runner: Runner) -> None:
        self._unstarted.pop(runner.id, None)
        if (due := runner.due) != NEVER:
            del self._timers[due][runner.id]
            if not self._timers[due]:
                del self._timers[due]

    def _show(self, runner: Runner) -> None:
        self._board.put(runner.id, runner.formula, runner.definition.decimals)
        self._board_is_checked = False

    def _tick(self, now: int) -> None:
        if not self._ticks and not self._must_check_board:
            return
        if self._on_ticking:
            self._on_ticking(now)
        lineup = self._board.read(now)
        if not self._board_is_checked:
            held_back = lineup.held_back()
            for index in sorted(self._holding_back | held_back.keys()):
                self.runners[index].hold_back(held_back.get(index, {}), now)
            self._holding_back = set(held_back)
            self._board_is_checked = now >= self._last_taken_ahead
        if self._ticks:
            self._publish_ticks(lineup, now)

    def _publish_ticks(self, lineup: Lineup, now: int) -> None:
        if self._ticking[0] is not lineup:
            runners = [self.runners[index] for index in lineup.indices]
            self._ticking = (
                lineup,
                [(one.id, one.state.sequences, one.definition.hours.indicative) for one in runners],
            )
        moment, append = to_datetime(now), self._outbox.append
        for (index, sequences, indicative), level, stale in zip(
            self._ticking[1], *lineup.levels(now), strict=True
        ):
            number = sequences["tick"] = sequences.get("tick", 0) + 1
            append(Tick(index, moment, number, level, indicative, stale))

    def _drain(self) -> list[Result]:
        results = self._outbox.copy()
        self._outbox.clear()
        return results
