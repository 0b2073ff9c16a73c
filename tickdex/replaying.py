"""Files through the engine, with no broker."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial

from engine.core import Engine
from engine.definitions.rulebook import Rulebook
from engine.disregard import Disregard
from engine.errors import InputError
from engine.instants import DAY, local_date, start_of
from engine.messages.inputs import Clock, Message
from engine.messages.outputs import Result
from feeds.files.source import BadLines, Source
from feeds.files.timeline import Timeline
from feeds.plausibility import LONGEST_GAP
from tickdex.rulebooks import last_close


class Replay:
    def __init__(self, rulebooks: list[Rulebook], bad_lines: BadLines, *, ticks: bool = True) -> None:
        self.disregarded: Counter[Disregard] = Counter()
        self.engine = Engine(rulebooks, ticks=ticks, on_disregard=self._count)
        self.end = 0
        """Where time will stop, once the sources have been read."""
        self._rulebooks = rulebooks
        self._bad_lines = bad_lines

    def results(self, sources: Iterable[Source]) -> Iterator[Result]:
        with Timeline(sources, self._bad_lines) as timeline:
            self.end = timeline.end(partial(last_close, self._rulebooks))
            yield from self.engine.run(self._messages(timeline))
        if not self.engine.has_started:
            raise InputError(f"the input yields no level. {' '.join(self.unstarted())}")

    def unstarted(self) -> list[str]:
        """Why each index that has no level has none."""
        clock = self.engine.state.clock
        reached = f"the input ends on {local_date(clock)}" if clock else "the input holds no price"
        return [
            f"{index} starts on {runner.rulebook.original.base.date} (see --start and --level), "
            f"but {runner.state.lacking or reached}."
            for index, runner in self.engine.runners.items()
            if runner.state.last_close is None
        ]

    def _messages(self, timeline: Timeline) -> Iterator[Message]:
        state = self.engine.state
        first_base = min(rulebook.original.base.date for rulebook in self._rulebooks)
        for message in timeline.messages(self.end):
            ticking_since = max(state.clock, start_of(first_base))
            gap = message.ts - ticking_since if isinstance(message, Clock) and message.ticks else 0
            if gap > LONGEST_GAP and state.market.last_priced_day >= first_base:
                cause = f"this is {gap // DAY} days after everything before it; is its time right?"
                self._bad_lines.report(*timeline.place, cause)
                return
            yield message

    def _count(self, message: Message, reason: Disregard) -> None:
        self.disregarded[reason] += 1
