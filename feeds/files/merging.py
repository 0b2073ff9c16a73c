"""Merges spooled pages by event time, holding only those that overlap.

A block's trades of one cycle stay together wherever no result can tell when in the cycle they came.
"""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

from engine.instants import NEVER, boundary_after, boundary_before
from engine.messages.blocks import Batched, TradeBlock, is_plain
from engine.messages.inputs import Cancel, Trade
from feeds.files.spool import Spool
from feeds.files.survey import Event, Part, event_time, is_daily

_time, _rank, _time_and_rank = itemgetter(0), itemgetter(1), itemgetter(0, 1)


def merged_by_time(parts: list[Part], daily: list[Event], spool: Spool, has_blocks: bool) -> Iterator[Event]:
    """Pages come in by their earliest time; what precedes the next page's earliest is final."""
    daily = sorted(daily, key=_time)
    steps = {part.source: part.step for part in parts}
    pending: list[Event] = []
    daily_taken = final_before = 0
    for part in [*sorted(parts, key=_time), None]:
        limit = part.earliest if part else NEVER
        if part and has_blocks:
            limit = boundary_before(limit - 1) + 1
        if limit > final_before:
            daily_due = bisect_left(daily, limit, daily_taken, key=_time)
            pending = daily[daily_taken:daily_due] + pending
            daily_taken, final_before = daily_due, limit
            pending.sort(key=_time_and_rank)
            final = bisect_left(pending, limit, key=_time)
            yield from _cycle_by_cycle(pending[:final], steps) if has_blocks else pending[:final]
            del pending[:final]
        if part:
            pending += _events(part, spool)


def _events(part: Part, spool: Spool) -> Iterator[Event]:
    for line, message in spool.read(part.page)[:: part.step]:
        if isinstance(message, TradeBlock):
            block = message if part.step == 1 else message.rows(slice(None, None, -1))
            for cycle in block.in_time_order().by_cycle():
                rank = part.rank + part.step * (line + cycle.lines.item(0))
                yield cycle.first, rank, part.source, line, cycle
        elif not is_daily(message):
            yield event_time(message), part.rank + part.step * line, part.source, line, message


def _cycle_by_cycle(events: list[Event], steps: dict[str, int]) -> Iterator[Event]:
    """Takes whole cycles. Blocks may overlap in time, so in a cycle that has one the trades go by rank.

    The tapes put trades in order of time by themselves, but leave equal times in order of arrival.
    """
    for _, group in groupby(events, lambda event: boundary_after(event[0])):
        cycle = list(group)
        if len(cycle) > 1 and any(isinstance(event[-1], TradeBlock) for event in cycle):
            places = [place for place, event in enumerate(cycle) if is_plain(event[-1])]
            for place, event in zip(places, sorted((cycle[at] for at in places), key=_rank), strict=True):
                cycle[place] = event
            if _order_matters([event[-1] for event in cycle]):
                cycle = sorted(_one_by_one(cycle, steps), key=_time_and_rank)
        yield from cycle


def _order_matters(messages: list[Batched]) -> bool:
    """What becomes of a trade with an id depends on the trades and cancellations that came before it."""
    if any(isinstance(message, Cancel) for message in messages):
        return True
    trades = [one for one in messages if isinstance(one, Trade | TradeBlock) and is_plain(one)]
    if all((one.id if isinstance(one, Trade) else one.ids) is None for one in trades):
        return False
    reached: dict[str, int] = {}
    for one in trades:
        first, last = (one.ts, one.ts) if isinstance(one, Trade) else (one.first, one.last)
        symbols = [one.symbol] if isinstance(one, Trade) else [symbol for symbol, _ in one.listings]
        if any(reached.get(symbol, 0) > first for symbol in symbols):
            return True
        reached.update(dict.fromkeys(symbols, last))
    return False


def _one_by_one(events: list[Event], steps: dict[str, int]) -> Iterator[Event]:
    for event in events:
        _, rank, source, line, message = event
        if isinstance(message, TradeBlock):
            first_line = line + message.lines.item(0)
            for own_line, trade in message.numbered(line):
                yield trade.ts, rank + steps[source] * (own_line - first_line), source, own_line, trade
        else:
            yield event
