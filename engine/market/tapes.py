"""The latest regular trades of every symbol, as columns.

Each symbol has a slot: a ring of `DEPTH` places, in order of `ts`, and of arrival where that is equal.
`add` states the rules. `add_block` appends the symbols for which it can see that no rule but "append"
applies, and hands back the rest.
"""

from bisect import insort_right
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from msgspec import Struct, field

from engine.instants import HOUR
from engine.messages.blocks import Column, Listing, TradeBlock
from engine.messages.inputs import Cancel, Trade

DEPTH = 64
"""How many trades back a cancellation or a redelivery is recognised."""

_ID_LIFE = 8 * HOUR  # venues number their trades afresh each day
_FIRST_CAPACITY = 64


class Print(NamedTuple):
    ts: int
    price: float
    currency: str | None
    id: str | int | None


class Latest(NamedTuple):
    """Some slots' last few trades: the first axis counts back, and the last has the slots."""

    times: Column
    """0 where there is no trade."""
    prices: Column
    labels: Column | None
    """None while no trade has had one."""


def _places(kind: type) -> Column:
    return np.full(_FIRST_CAPACITY * DEPTH, None if kind is object else 0, kind)


class Tapes(Struct, dict=True):
    """Slot 0 stays empty, and stands for every symbol that has not traded."""

    slots: dict[str, int] = {}
    counts: Column = field(default_factory=lambda: np.zeros(_FIRST_CAPACITY, np.int64))
    """How many trades each slot's ring has taken, which tells where the next one goes."""
    times: Column = field(default_factory=lambda: _places(np.int64))
    prices: Column = field(default_factory=lambda: _places(np.float64))
    labels: Column = field(default_factory=lambda: _places(np.int16))
    """Positions in `currencies`."""
    ids: Column = field(default_factory=lambda: _places(object))
    currencies: list[str | None] = field(default_factory=lambda: [None])
    cancelled: dict[int, dict[str, int]] = {}
    """By slot. A cancellation can overtake its trade, and a cancelled trade be redelivered."""
    has_ids: bool = False
    newest: int = 0
    """No trade so far was stamped later."""

    def __post_init__(self) -> None:
        self.is_changed = np.zeros(len(self.counts), bool)
        """By slot, since the board last looked."""
        self._listings: list[Listing] = []
        self._slots_of_listings = self._labels_of_listings = np.zeros(0, np.intp)
        self._lacks_slots = False

    def slot_for(self, symbol: str) -> int:
        slot = self.slots.get(symbol)
        if slot is None:
            slot = self.slots[symbol] = len(self.slots) + 1
            if slot == len(self.counts):
                self._grow()
        return slot

    def slots_of(self, symbols: list[str]) -> Column:
        return np.array([self.slots.get(symbol, 0) for symbol in symbols], np.intp)

    def prints(self, slot: int, after: int = 0) -> list[Print]:
        """Oldest first."""
        count = self.counts.item(slot)
        places = slot * DEPTH + np.arange(max(count - DEPTH, 0), count) % DEPTH
        places = places[self.times[places] > after]
        currencies = [self.currencies[label] for label in self.labels[places].tolist()]
        return list(
            map(
                Print, self.times[places].tolist(), self.prices[places].tolist(), currencies, self.ids[places]
            )
        )

    def latest(self, slots: Column, depth: int) -> Latest:
        places = self._places_of(slots, -np.arange(1, depth + 1)[:, None])
        labels = self.labels.take(places) if len(self.currencies) > 1 else None
        return Latest(self.times.take(places), self.prices.take(places), labels)

    def latest_at(
        self, boundaries: range, block: TradeBlock, symbols: list[str], depth: int
    ) -> Latest | None:
        """What `latest` would give at each boundary, on a middle axis, as a block comes in cycle by cycle.

        None unless all its trades would simply be appended.
        """
        order, block_slots, times = self._by_slot(block)
        if len(self._odd_slots(block, block_slots, times, order)):
            return None
        # One rising key for slot and time together.
        origin = min(block.first, boundaries[0]) - 1
        stride = block.last - origin + 1
        keys = block_slots * stride + (times - origin)
        slots = self.slots_of(symbols)
        starts = keys.searchsorted(slots * stride)
        ends = keys.searchsorted(slots[:, None] * stride + (np.array(boundaries) - origin), side="right").T
        rows = ends - np.arange(1, depth + 1)[:, None, None]
        is_new, places = rows >= starts, self._places_of(slots, rows - starts)
        rows = order.take(rows, mode="clip")
        labels = None
        if len(self.currencies) > 1:
            new_labels = self._labels_of_listings.take(block.codes.take(rows))
            labels = np.where(is_new, new_labels, self.labels.take(places))
        return Latest(
            np.where(is_new, block.times.take(rows), self.times.take(places)),
            np.where(is_new, block.prices.take(rows), self.prices.take(places)),
            labels,
        )

    def add(self, trade: Trade) -> bool:
        """Take a trade in, unless it is cancelled or has been seen before."""
        slot, time = self.slot_for(trade.symbol), int(trade.ts)
        if slot in self.cancelled and self._is_cancelled(slot, trade.id, time):
            return False
        count = self.counts.item(slot)
        last = self.times.item(slot * DEPTH + (count - 1) % DEPTH)
        if time <= last and trade.id is not None and self._holds(slot, trade.id, time):
            return False
        self.has_ids = self.has_ids or trade.id is not None
        if time >= last:
            self._append(slot, time, trade.price, trade.currency, trade.id)
        else:
            prints = self.prints(slot)
            insort_right(prints, Print(time, trade.price, trade.currency, trade.id), key=itemgetter(0))
            self._rewrite(slot, prints[-DEPTH:])
        return True

    def cancel(self, cancel: Cancel) -> None:
        slot = self.slot_for(cancel.symbol)
        cancelled, name = self.cancelled.setdefault(slot, {}), str(cancel.id)
        cancelled.pop(name, None)
        cancelled[name] = int(cancel.ts)
        if len(cancelled) > DEPTH:
            del cancelled[next(iter(cancelled))]
        self._rewrite(
            slot, [one for one in self.prints(slot) if not self._is_cancelled(slot, one.id, one.ts)]
        )

    def add_block(self, block: TradeBlock) -> TradeBlock | None:
        """Gives the trades that must go through `add`."""
        order, slots, times = self._by_slot(block)
        rest = None
        if len(odd := self._odd_slots(block, slots, times, order)):
            is_odd = np.isin(slots, odd)
            rest = block.rows(np.sort(order[is_odd]))
            slots, times, order = slots[~is_odd], times[~is_odd], order[~is_odd]

        added = np.bincount(slots, minlength=len(self.counts))
        self.counts += added
        np.logical_or(self.is_changed, added, out=self.is_changed)
        places = (self.counts - np.add.accumulate(added)).take(slots)
        places += np.arange(len(slots))
        places &= DEPTH - 1
        places += slots * DEPTH
        # Where a ring wraps, the later trade is written last.
        self.times[places] = times
        self.prices[places] = block.prices.take(order)
        self.has_ids = self.has_ids or block.ids is not None
        if self.has_ids:
            self.ids[places] = None if block.ids is None else block.ids.take(order)
        if len(self.currencies) > 1:
            self.labels[places] = self._labels_of_listings[block.codes[order]]
        self.newest = max(self.newest, block.last)
        return rest

    def _places_of(self, slots: Column, steps: Column) -> Column:
        """Counted from each slot's next place."""
        places: Column = slots * DEPTH + ((self.counts.take(slots) + steps) & (DEPTH - 1))
        return places

    def _by_slot(self, block: TradeBlock) -> tuple[Column, Column, Column]:
        """The block's rows in order of slot, with their slots and times."""
        if block.listings is not self._listings:
            self._learn(block.listings)
        if self._lacks_slots:
            self._give_slots(block)
        slots = self._slots_of_listings.take(block.codes)
        # numpy sorts 16-bit keys in linear time.
        order = (slots.astype(np.uint16) if len(self.counts) <= 1 << 16 else slots).argsort(kind="stable")
        return order, slots.take(order), block.times.take(order)

    def _odd_slots(self, block: TradeBlock, slots: Column, times: Column, order: Column) -> Column:
        """Those with a trade that is late, or may be a copy or cancelled. The rows are in order of slot."""
        if block.is_sorted and block.first > self.newest and block.ids is None:
            return slots[:0]
        is_first = np.concatenate(([True], slots[1:] != slots[:-1]))
        before = np.concatenate(([0], times[:-1]))
        before[is_first] = self.times[self._places_of(slots[is_first], np.array(-1))]
        is_odd = times < before
        if block.ids is not None:
            is_tied = times == before
            is_odd |= is_tied & is_first
            tied = np.flatnonzero(is_tied | np.roll(is_tied, -1))
            keys = zip(slots[tied].tolist(), times[tied].tolist(), block.ids[order[tied]], strict=True)
            if len(set(keys)) < len(tied):
                is_odd |= is_tied
            for row in (
                np.flatnonzero(np.isin(slots, list(self.cancelled))).tolist() if self.cancelled else ()
            ):
                is_odd[row] |= str(block.ids[order.item(row)]) in self.cancelled[slots.item(row)]
        odd: Column = slots[is_odd]
        return odd

    def _learn(self, listings: list[Listing]) -> None:
        self._listings = listings
        self._slots_of_listings = self.slots_of([symbol for symbol, _ in listings])
        self._labels_of_listings = np.array([self.label_of(currency) for _, currency in listings])
        self._lacks_slots = not self._slots_of_listings.all()

    def _give_slots(self, block: TradeBlock) -> None:
        """Slots are limited, so a listing gets none until it trades: its trades may be in another part."""
        slots = self._slots_of_listings
        for code in dict.fromkeys(block.codes[slots.take(block.codes) == 0].tolist()):
            slots[code] = self.slot_for(block.listings[code][0])
        self._lacks_slots = not slots.all()

    def label_of(self, currency: str | None) -> int:
        if currency not in self.currencies:
            self.currencies.append(currency)
        return self.currencies.index(currency)

    def _append(
        self, slot: int, time: int, price: float, currency: str | None, name: str | int | None
    ) -> None:
        count = self.counts.item(slot)
        at = slot * DEPTH + count % DEPTH
        self.counts[slot], self.is_changed[slot] = count + 1, True
        self.times[at], self.prices[at], self.ids[at] = time, price, name
        if currency or len(self.currencies) > 1:
            self.labels[at] = self.label_of(currency)
        if time > self.newest:
            self.newest = time

    def _rewrite(self, slot: int, prints: list[Print]) -> None:
        start, end = slot * DEPTH, slot * DEPTH + len(prints)
        self.counts[slot], self.is_changed[slot] = len(prints), True
        self.times[start : start + DEPTH] = 0
        if prints:
            self.times[start:end], self.prices[start:end], currencies, self.ids[start:end] = zip(
                *prints, strict=True
            )
            self.labels[start:end] = list(map(self.label_of, currencies))

    def _is_cancelled(self, slot: int, name: str | int | None, time: int) -> bool:
        cancelled_at = None if name is None else self.cancelled[slot].get(str(name))
        return cancelled_at is not None and time < cancelled_at + _ID_LIFE

    def _holds(self, slot: int, name: str | int, time: int) -> bool:
        ring = slice(slot * DEPTH, (slot + 1) * DEPTH)
        return name in self.ids[ring][self.times[ring] == time].tolist()

    def _grow(self) -> None:
        for name in ("counts", "is_changed", "times", "prices", "labels", "ids"):
            column = getattr(self, name)
            empty = np.full_like(column, None if column.dtype == object else 0)
            setattr(self, name, np.concatenate((column, empty)))
