"""Refuses times so far from the clock that they can only be mistakes.

One wrong year in a `clock` would otherwise publish decades of ticks, and leave every true message late.
"""

from msgspec import Struct

from engine.errors import InputError
from engine.instants import DAY, HOUR, Instant, format_instant, start_of
from engine.messages.base import Dated
from engine.messages.blocks import TradeBlock
from engine.messages.inputs import Clock, Message, Price, Trade

AHEAD_OF_WALL = HOUR
AHEAD_OF_FEED = 92 * DAY
BEHIND = 7 * DAY
LONGEST_GAP = 366 * DAY


class Horizon(Struct):
    clock: int = 0
    priced_until: int = 0

    def check(self, message: Message, wall_time: int | None = None, *, allow_late: bool = False) -> None:
        """Raise if the message is implausible; otherwise take note of it."""
        now = wall_time or self.clock
        if message.ts is not None and not (isinstance(message, Clock) and not message.ticks):
            self._check_ahead(message.ts, wall_time)
        if isinstance(message, Clock):
            self.clock = max(self.clock, int(message.ts))
        elif isinstance(message, Price):
            dated = start_of(message.date)
            if now and dated > now + (DAY if wall_time else LONGEST_GAP):
                raise InputError(f"the date {message.date} is far ahead of the clock, {format_instant(now)}")
            self.priced_until = max(self.priced_until, dated)
        elif not allow_late and not isinstance(message, Dated) and (message.ts or now) < now - BEHIND:
            raise InputError(
                f"`ts` is more than {BEHIND // DAY} days behind the clock, {format_instant(now)}"
            )

    def check_block(
        self, block: TradeBlock, wall_time: int | None = None, *, allow_late: bool = False
    ) -> None:
        for time in (block.first, block.last):
            self.check(Trade(Instant(time), "", 0), wall_time, allow_late=allow_late)

    def _check_ahead(self, ts: int, wall_time: int | None) -> None:
        if wall_time:
            if ts > wall_time + AHEAD_OF_WALL:
                raise InputError(f"`ts` is more than an hour ahead of the clock, {format_instant(wall_time)}")
        elif (known := max(self.clock, self.priced_until)) and ts > known + AHEAD_OF_FEED:
            raise InputError(
                f"`ts` is more than {AHEAD_OF_FEED // DAY} days ahead of the clock, {format_instant(known)}; "
                'to skip that far, send a clock with "ticks": false'
            )
