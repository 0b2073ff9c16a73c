"""Files through the engine, with no broker."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial

from engine.core import Engine
from engine.definitions.rulebook import Rulebook
from engine.disregard import Disregard
from engine.errors import InputError
from engine.instants import DAY, local_date, start_of
from engine.messages.actions import Removal, SpinOff
from engine.messages.baskets import Composition, Universe
from engine.messages.inputs import Clock, Message, Price, Trade
from engine.messages.outputs import Result
from feeds.files.source import Reading, Source
from feeds.files.timeline import Timeline
from feeds.plausibility import LONGEST_GAP
from tickdex.rulebooks import last_close


class Replay:
    def __init__(self, rulebooks: list[Rulebook], reading: Reading, *, ticks: bool = True) -> None:
        self.rulebooks = rulebooks
        self.reading = reading
        self.engine = Engine(rulebooks, ticks=ticks, on_disregard=self._count)
        self.end = 0
        """Where time will stop, once the sources have been read."""
        self.span: tuple[int, ...] | None = None
        """The times of the first and the last input, if there are any, once all have been run."""
        self.disregarded: Counter[Disregard] = Counter()
        self.prices: Counter[str] = Counter()
        """How many trades and official prices of each symbol the engine took."""
        self.named: set[str | None] = set()
        """The shares that an index holds or considers."""

    def results(self, sources: Iterable[Source]) -> Iterator[Result]:
        with Timeline(sources, self.reading) as self._timeline:
            self.end = self._timeline.end(partial(last_close, self.rulebooks))
            yield from self.engine.run(self._messages())
            self.span = self._timeline.span
        if not self.engine.has_started:
            raise InputError(f"the input yields no level. {' '.join(self.unstarted())}")

    def unstarted(self) -> list[str]:
        """Why each index that has no level has none."""
        clock = self.engine.state.clock
        reached = f"the input ends on {local_date(clock)}" if self.end else "the input holds no price"
        return [
            f"{index} starts on {runner.rulebook.original.base.date} (see --start and --level), "
            f"but {runner.state.lacking or reached}."
            for index, runner in self.engine.runners.items()
            if runner.state.last_close is None
        ]

    def _messages(self) -> Iterator[Message]:
        state = self.engine.state
        first_base = min(rulebook.original.base.date for rulebook in self.rulebooks)
        for message in self._timeline.messages(self.end):
            if isinstance(message, Trade | Price):
                self.prices[message.symbol] += 1
            elif not isinstance(message, Clock):
                self._note_names(message)
            elif message.ticks and state.market.last_priced_day >= first_base:
                gap = message.ts - max(state.clock, start_of(first_base))
                if gap > LONGEST_GAP:
                    cause = f"this is {gap // DAY} days after everything before it; is its time right?"
                    self.reading.bad_line(*self._timeline.place, cause)
                    return
            yield message

    def _note_names(self, message: Message) -> None:
        if isinstance(message, Composition) and message.index in self.engine.runners:
            self.named.update(message.weights)
        elif isinstance(message, Universe) and message.index in self.engine.runners:
            self.named.update(member.symbol for member in message.members)
        elif isinstance(message, SpinOff | Removal) and message.symbol in self.named:
            self.named.add(message.new_symbol if isinstance(message, SpinOff) else message.successor)

    def _count(self, message: Message, reason: Disregard) -> None:
        if reason.is_a_limit:
            self.reading.bad_line(*self._timeline.place, reason.explanation)
        else:
            self.disregarded[reason] += 1
        if isinstance(message, Trade | Price):
            self.prices[message.symbol] -= 1
