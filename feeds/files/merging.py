"""Merges spooled pages by event time, holding only those that overlap.

A block's trades of one cycle stay together wherever no result can tell when in the cycle they came.
"""

from collections.abc import Iterator
from heapq import heappop, heappush, merge
from itertools import groupby
from operator import itemgetter

from engine.instants import NEVER, boundary_after
from engine.messages.blocks import Batched, TradeBlock, is_plain
from engine.messages.inputs import Cancel, Trade
from feeds.files.spool import Spool
from feeds.files.survey import Event, Part, event_time, is_daily

_time, _rank, _time_and_rank = itemgetter(0), itemgetter(1), itemgetter(0, 1)


def merged_by_time(parts: list[Part], daily: list[Event], spool: Spool, has_blocks: bool) -> Iterator[Event]:
    events = _merged(parts, daily, spool)
    return _cycle_by_cycle(events, {part.source: part.step for part in parts}) if has_blocks else events


def _merged(parts: list[Part], daily: list[Event], spool: Spool) -> Iterator[Event]:
    """Pages come in by their earliest time; what precedes the next page's earliest is final."""
    heads: list[tuple[int, int, int, Event, Iterator[Event]]] = []

    def queue_next(page_number: int, events: Iterator[Event]) -> None:
        if event := next(events, None):
            heappush(heads, (event[0], event[1], page_number, event, events))

    def before(limit: int) -> Iterator[Event]:
        while heads and heads[0][0] < limit:
            _, _, page_number, event, rest = heappop(heads)
            yield event
            queue_next(page_number, rest)

    queue_next(0, iter(sorted(daily, key=_time)))
    for page_number, part in enumerate(sorted(parts, key=_time), 1):
        yield from before(part.earliest)
        queue_next(page_number, _events(part, spool))
    yield from before(NEVER)


def _events(part: Part, spool: Spool) -> Iterator[Event]:
    singles: list[Event] = []
    blocks = []
    for line, message in spool.read(part.page)[:: part.step]:
        if isinstance(message, TradeBlock):
            blocks.append(_cycles(message, line, part))
        elif not is_daily(message):
            singles.append((event_time(message), part.rank + part.step * line, part.source, line, message))
    return merge(sorted(singles, key=_time_and_rank), *blocks, key=_time_and_rank)


def _cycles(block: TradeBlock, line: int, part: Part) -> Iterator[Event]:
    """Cut only as they are drawn: a cycle's block of one trade takes twenty times the room of its row."""
    if part.step == -1:
        block = block.rows(slice(None, None, -1))
    for cycle in block.in_time_order().by_cycle():
        yield cycle.first, part.rank + part.step * (line + cycle.lines.item(0)), part.source, line, cycle


def _cycle_by_cycle(events: Iterator[Event], steps: dict[str, int]) -> Iterator[Event]:
    """Blocks may overlap in time, so in a cycle that has one the trades go by rank.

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
