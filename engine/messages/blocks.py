"""Many trades as columns. A block means exactly what its trades mean one by one, in its order."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import isnan
from typing import Any

import numpy as np
from msgspec import Struct

from engine.instants import CYCLE, Instant
from engine.messages.fields import is_usable
from engine.messages.inputs import Message, Trade
from engine.numbering import Numbering

Column = np.ndarray[Any, Any]

Listing = tuple[str, str | None]
"""A symbol, and the currency that its trade is labelled with."""


class TradeBlock(Struct, tag="trade_block", tag_field="type"):
    """Only regular trades with usable prices. Readers make blocks; no feed can send one."""

    listings: list[Listing]
    codes: Column
    """Each trade's position in `listings`."""
    times: Column
    prices: Column
    sizes: Column
    """NaN where there is none."""
    lines: Column
    """Where each trade stood in what was read, from 0."""
    ids: Column | None
    first: int
    last: int
    is_sorted: bool

    @classmethod
    def of(cls, listings: list[Listing], *columns: Any) -> "TradeBlock":
        codes, times, prices, sizes, lines, ids = columns
        is_sorted = bool((times[1:] >= times[:-1]).all())
        first, last = (times[0], times[-1]) if is_sorted else (times.min(), times.max())
        return cls(listings, codes, times, prices, sizes, lines, ids, int(first), int(last), is_sorted)

    @classmethod
    def joined(cls, blocks: Sequence["TradeBlock"]) -> "TradeBlock":
        listings: Numbering[Listing] = Numbering()
        shared = {id(block.listings): block.listings for block in blocks}  # by all that were cut from one
        new_codes = {key: np.array([listings[one] for one in own], np.int32) for key, own in shared.items()}
        codes = [new_codes[id(block.listings)].take(block.codes) for block in blocks]
        columns = (
            np.concatenate([getattr(block, name) for block in blocks])
            for name in ("times", "prices", "sizes", "lines")
        )
        ids = None
        if any(block.ids is not None for block in blocks):
            ids = np.concatenate([np.full(len(one), None) if one.ids is None else one.ids for one in blocks])
        return cls.of(list(listings), np.concatenate(codes), *columns, ids)

    def __len__(self) -> int:
        return len(self.times)

    def __iter__(self) -> Iterator[Trade]:
        ids = [None] * len(self) if self.ids is None else self.ids.tolist()
        columns = (self.codes.tolist(), self.times.tolist(), self.prices.tolist(), self.sizes.tolist(), ids)
        for code, time, price, size, name in zip(*columns, strict=True):
            symbol, currency = self.listings[code]
            yield Trade(Instant(time), symbol, price, None if isnan(size) else size, name, None, currency)

    def numbered(self, first_line: int) -> Iterator[tuple[int, Trade]]:
        return zip((self.lines + first_line).tolist(), self, strict=True)

    def rows(self, which: Column | slice) -> "TradeBlock":
        """At least one."""
        ids = None if self.ids is None else self.ids[which]
        columns = (
            self.codes[which],
            self.times[which],
            self.prices[which],
            self.sizes[which],
            self.lines[which],
            ids,
        )
        if self.is_sorted and isinstance(which, slice) and which.step is None:
            return TradeBlock(self.listings, *columns, columns[1].item(0), columns[1].item(-1), True)
        return TradeBlock.of(self.listings, *columns)

    def in_time_order(self) -> "TradeBlock":
        return self if self.is_sorted else self.rows(self.times.argsort(kind="stable"))

    def by_cycle(self) -> Iterator["TradeBlock"]:
        """Split at the boundaries, each part keeping its order."""
        cycles = (self.times - 1) // CYCLE
        block = self
        if not self.is_sorted:
            order = cycles.argsort(kind="stable")
            block, cycles = self.rows(order), cycles[order]
        cuts = [0, *(np.flatnonzero(cycles[1:] != cycles[:-1]) + 1).tolist(), len(self)]
        for start, end in pairwise(cuts):
            yield block.rows(slice(start, end))


Batched = Message | TradeBlock


def is_plain(message: Batched) -> bool:
    """Whether it is, or could be in, a block. Batching keeps the order among these, and among all others."""
    if isinstance(message, Trade):
        return is_usable(message.price) and message.is_regular
    return isinstance(message, TradeBlock)
