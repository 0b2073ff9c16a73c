"""The latest regular trades of one symbol."""

from bisect import insort_right
from operator import attrgetter

from msgspec import Struct

from engine.instants import HOUR
from engine.messages.inputs import Cancel, Trade

DEPTH = 64
"""How many trades back a cancellation or a redelivery is recognised."""

_ID_LIFE = 8 * HOUR  # venues number their trades afresh each day
_by_time = attrgetter("ts")


class Tape(Struct, array_like=True):
    trades: list[Trade] = []
    """In order of `ts`, and of arrival where that is equal."""
    cancelled: dict[str, int] = {}
    """Remembered, since a cancellation can overtake its trade, and a cancelled trade be redelivered."""

    def add(self, trade: Trade) -> bool:
        """Take a trade in, unless it is cancelled or has been seen before."""
        trades = self.trades
        if self.cancelled and self._is_cancelled(trade):
            return False
        if not trades or trade.ts > trades[-1].ts:
            trades.append(trade)
        elif self._holds(trade):
            return False
        else:
            insort_right(trades, trade, key=_by_time)
        if len(trades) > DEPTH:
            del trades[0]
        return True

    def cancel(self, cancel: Cancel) -> None:
        name = str(cancel.id)
        self.cancelled.pop(name, None)
        self.cancelled[name] = int(cancel.ts)
        if len(self.cancelled) > DEPTH:
            del self.cancelled[next(iter(self.cancelled))]
        self.trades = [trade for trade in self.trades if not self._is_cancelled(trade)]

    def _is_cancelled(self, trade: Trade) -> bool:
        cancelled_at = None if trade.id is None else self.cancelled.get(str(trade.id))
        return cancelled_at is not None and trade.ts < cancelled_at + _ID_LIFE

    def _holds(self, trade: Trade) -> bool:
        if trade.id is not None:
            for earlier in reversed(self.trades):
                if earlier.ts < trade.ts:
                    break
                if earlier.id == trade.id and earlier.ts == trade.ts:
                    return True
        return False
