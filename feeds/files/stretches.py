"""Offers the trades of many cycles as one block, since numpy costs more per call than per trade."""

from collections.abc import Callable, Iterable, Iterator

from engine.instants import CYCLE
from engine.messages.blocks import TradeBlock, is_plain
from engine.messages.inputs import Fx, Trade
from feeds.files.survey import Event

TakeAhead = Callable[[TradeBlock], bool]

_LONGEST = 64 * CYCLE
_MOST_ROWS = 40_000
_FEWEST_BLOCKS = 4


def not_taken_ahead(events: Iterable[Event], end: int, take_ahead: TakeAhead) -> Iterator[Event]:
    """Each event must take effect before the next is drawn."""
    for stretch in _stretches(events, end):
        # The first brings the clock up to the stretch, and the last brings it through.
        yield stretch[0]
        inner = stretch[1:-1]
        blocks = [message for *_, message in inner if isinstance(message, TradeBlock)]
        if len(blocks) >= _FEWEST_BLOCKS and take_ahead(TradeBlock.joined(blocks)):
            inner = [event for event in inner if not isinstance(event[-1], TradeBlock)]
        yield from inner
        yield from stretch[1:][-1:]


def _stretches(events: Iterable[Event], end: int) -> Iterator[list[Event]]:
    """Runs of blocks, quotes and unused trades. Any other event stands alone."""
    stretch: list[Event] = []
    rows = limit = 0
    for event in events:
        time, message = event[0], event[-1]
        if isinstance(message, TradeBlock):
            fits, rows = message.last <= end, rows + len(message)
        else:
            fits, rows = isinstance(message, Fx | Trade) and not is_plain(message), rows + 1
        if stretch and (not fits or time > limit or rows > _MOST_ROWS):
            yield stretch
            stretch = []
        if not stretch:
            rows, limit = 0, time + _LONGEST if fits else -1
        stretch.append(event)
    if stretch:
        yield stretch
