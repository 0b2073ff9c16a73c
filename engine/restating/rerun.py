"""Runs indices through the ledger as if the corrected facts had been there, on time, all along."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date

from engine.instants import DAY, NEVER
from engine.market.records import Fact
from engine.market.state import Market
from engine.market.view import Memo
from engine.messages.inputs import Correction, Instrument
from engine.messages.outputs import Result
from engine.restating.ledger import Ledger
from engine.runner import Runner, new_index_state

_TIDY_EVERY = 30 * DAY


def _identity(fact: Fact | Instrument) -> tuple[str, date | None]:
    return (fact.symbol, None) if isinstance(fact, Instrument) else (fact.key, fact.date)


class Rerun:
    def __init__(
        self, live: Mapping[str, Runner], on_closing: Callable[[Runner], None] | None = None
    ) -> None:
        self.results: list[Result] = []
        self._market = Market()
        self._memo: Memo = {}
        self.runners = {
            index: Runner(
                runner.rulebook, new_index_state(runner.rulebook), self._market, self._memo, self.results
            )
            for index, runner in live.items()
        }
        for runner in self.runners.values():
            runner.on_closing = on_closing
        # An index that started late took all that had arrived by then, and must do so again.
        self._starts = {index: runner.state.started_at for index, runner in live.items()}
        self._due = min(self._starts.values())
        self._tidied_at = 0

    def run(self, ledger: Ledger, corrections: Sequence[tuple[int, Correction]], clock: int) -> "Rerun":
        replaced_until = {}
        for lines_before, correction in corrections:
            for corrected in correction.facts:
                self._market.correct(corrected)
                replaced_until[_identity(corrected)] = lines_before
        for number, (received, fact) in enumerate(ledger):
            if number < replaced_until.get(_identity(fact), 0):
                continue
            self._run_until(received)
            self._memo.clear()
            if isinstance(fact, Instrument):
                self._market.add_instrument(fact)
            elif self._market.add_daily(fact, received) and fact.acts_at_once:
                for runner in self.runners.values():
                    runner.notice(fact, received)
        self._run_until(clock + 1)
        return self

    def _run_until(self, instant: int) -> None:
        if instant <= self._due:
            return
        for index, runner in self.runners.items():
            if self._starts.get(index, NEVER) < instant:
                runner.try_to_start(self._starts.pop(index), feed_is_quiet=True)
            while not runner.is_waiting and runner.due < instant:
                runner.step(runner.due)
        running = [runner for runner in self.runners.values() if not runner.is_waiting]
        self._due = min([*self._starts.values(), *(runner.due for runner in running)], default=NEVER)
        if running and not self._starts and instant - self._tidied_at > _TIDY_EVERY:
            self._tidied_at = instant
            self._market.forget_before(min(runner.oldest_day_needed(instant) for runner in running))
