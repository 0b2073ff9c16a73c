"""Files through the engine, with no broker."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from engine.core import Engine
from engine.definitions.rulebook import Rulebook
from engine.disregard import Disregard
from engine.errors import InputError
from engine.instants import DAY, local_date, start_of
from engine.messages.actions import Removal, SpinOff
from engine.messages.baskets import Composition, Universe
from engine.messages.blocks import Batched, Column, Listing, TradeBlock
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
        reading.in_blocks = True
        self.engine = Engine(rulebooks, ticks=ticks, on_disregard=self._count)
        self.end = 0
        """Where time will stop, once the sources have been read."""
        self.span: tuple[int, ...] | None = None
        """The times of the first and the last input, if there are any, once all have been run."""
        self.disregarded: Counter[Disregard] = Counter()
        self._prices: Counter[str] = Counter()
        self._tally = _BlockTally()
        self.named: set[str | None] = set()
        """The shares that an index holds or considers."""
        self.other_indices: set[str] = set()
        """Those that inputs name, but that are not being calculated."""

    @property
    def prices(self) -> Counter[str]:
        """How many trades and official prices of each symbol the engine took."""
        counts = self._tally.counts()
        counts.update(self._prices)
        return counts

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

    def _messages(self) -> Iterator[Batched]:
        state = self.engine.state
        first_base = min(rulebook.original.base.date for rulebook in self.rulebooks)
        for message in self._timeline.batches(self.end, self._take_ahead):
            if isinstance(message, Trade | Price):
                self._prices[message.symbol] += 1
            elif isinstance(message, TradeBlock):
                self._tally.add(message)
            elif not isinstance(message, Clock):
                self._note_names(message)
            elif message.ticks and state.market.last_priced_day >= first_base:
                gap = message.ts - max(state.clock, start_of(first_base))
                if gap > LONGEST_GAP:
                    cause = f"this is {gap // DAY} days after everything before it; is its time right?"
                    self.reading.bad_line(*self._timeline.place_of(message), cause)
                    return
            yield message

    def _take_ahead(self, block: TradeBlock) -> bool:
        if is_taken := self.engine.take_ahead(block):
            self._tally.add(block)
        return is_taken

    def _note_names(self, message: Message) -> None:
        index = getattr(message, "index", None)
        if index and index not in self.engine.runners:
            self.other_indices.add(index)
        elif isinstance(message, Composition):
            self.named.update(message.weights)
        elif isinstance(message, Universe):
            self.named.update(member.symbol for member in message.members)
        elif isinstance(message, SpinOff | Removal) and message.symbol in self.named:
            self.named.add(message.new_symbol if isinstance(message, SpinOff) else message.successor)

    def _count(self, message: Message, reason: Disregard) -> None:
        if reason.is_a_limit:
            self.reading.bad_line(*self._timeline.place_of(message), reason.explanation)
        else:
            self.disregarded[reason] += 1
        if isinstance(message, Trade | Price):
            self._prices[message.symbol] -= 1


class _BlockTally:
    """Counts trades by symbol, once for all the blocks that were cut from one."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._listings: list[Listing] = []
        self._codes: list[Column] = []

    def add(self, block: TradeBlock) -> None:
        if block.listings is not self._listings:
            self._count_up()
            self._listings = block.listings
        self._codes.append(block.codes)

    def counts(self) -> Counter[str]:
        self._count_up()
        return self._counts.copy()

    def _count_up(self) -> None:
        if self._codes:
            for (symbol, _), count in zip(
                self._listings, np.bincount(np.concatenate(self._codes)).tolist(), strict=False
            ):
                self._counts[symbol] += count
        self._codes = []
