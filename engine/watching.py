"""Finds the TWAP windows that a trade falls in, and seals them when their time comes."""

from collections.abc import Iterable, Iterator

import numpy as np

from engine.definitions.rulebook import Rulebook
from engine.instants import DAY, NEVER, ONE_DAY, local_date
from engine.market.state import Market
from engine.market.windows import Tally, Twap, Window
from engine.messages.blocks import TradeBlock
from engine.messages.inputs import Cancel, Trade
from engine.methodologies.contracts import root_of


class WindowWatch:
    def __init__(self, rulebooks: Iterable[Rulebook], market: Market) -> None:
        self._rulebooks = [
            rulebook for rulebook in rulebooks if any(version.has_windows for version in rulebook.versions)
        ]
        self._tallies = market.tallies
        self._day_number = -1
        self._by_root: dict[str | None, list[Window]] = {}
        self._by_symbol: dict[str, list[tuple[Window, str]]] = {}
        self.due = self._next_seal()

    def windows_of(self, symbol: str, clock: int) -> list[tuple[Window, str]]:
        """Those of the days around the clock, each with the key of the symbol's tally."""
        if clock // DAY != self._day_number:
            self._turn_to(clock)
        windows = self._by_symbol.get(symbol)
        if windows is None:
            of_root = self._by_root.get(root_of(symbol), ())
            windows = self._by_symbol[symbol] = [
                (window, f"{window.day} {window.name(symbol)}") for window in of_root
            ]
        return windows

    def take(self, message: Trade | Cancel, clock: int) -> None:
        for window, key in self.windows_of(message.symbol, clock) if self._rulebooks else ():
            if clock < window.sealed_at and window.takes(message):
                if key not in self._tallies:
                    self._tallies[key] = Tally.empty(window, message.symbol)
                    self.due = min(self.due, window.sealed_at)
                self._tallies[key].add(message)

    def take_block(self, block: TradeBlock, clock: int) -> None:
        if not self._rulebooks:
            return
        if clock // DAY != self._day_number:
            self._turn_to(clock)
        open_roots = {
            window.root
            for windows in self._by_root.values()
            for window in windows
            if window.enlarged_start <= block.last and block.first < window.end
        }
        if open_roots:
            is_watched = np.array(
                [self._root_of(symbol, clock) in open_roots for symbol, _ in block.listings]
            )
            if (rows := is_watched[block.codes]).any():
                for trade in block.rows(rows):
                    self.take(trade, clock)

    def _root_of(self, symbol: str, clock: int) -> str | None:
        windows = self.windows_of(symbol, clock)
        return windows[0][0].root if windows else None

    def seal(self, now: int) -> Iterator[Twap]:
        for key in sorted(key for key, tally in self._tallies.items() if tally.window.sealed_at <= now):
            if twap := self._tallies.pop(key).seal():
                yield twap
        self.due = self._next_seal()

    def _next_seal(self) -> int:
        return min((tally.window.sealed_at for tally in self._tallies.values()), default=NEVER)

    def _turn_to(self, clock: int) -> None:
        self._day_number = clock // DAY
        today = local_date(self._day_number * DAY)
        days = [today + offset * ONE_DAY for offset in (-1, 0, 1, 2)]
        self._by_root, self._by_symbol = {}, {}
        for window in {
            window: None for book in self._rulebooks for day in days for window in book.on(day).windows(day)
        }:
            self._by_root.setdefault(window.root, []).append(window)
