"""Takes trades and cancellations into the tapes and the TWAP windows."""

from collections.abc import Callable

from engine.disregard import MOST_SYMBOLS, Disregard
from engine.market.tapes import Tapes
from engine.messages.blocks import TradeBlock
from engine.messages.fields import is_usable
from engine.messages.inputs import Cancel, Message, Trade
from engine.watching import WindowWatch

OnDisregard = Callable[[Message, Disregard], None]


class TradeDesk:
    def __init__(self, tapes: Tapes, watch: WindowWatch, on_disregard: OnDisregard) -> None:
        self._tapes = tapes
        self._watch = watch
        self._disregard = on_disregard

    def has_room_for(self, block: TradeBlock) -> bool:
        """Near the limit it matters which symbol came first, and a block must be taken trade by trade."""
        return len(self._tapes.slots) + len(block.listings) < MOST_SYMBOLS // 2

    def take_trade(self, trade: Trade, clock: int) -> None:
        if trade.condition and not trade.is_regular:
            self._disregard(trade, Disregard.NOT_REGULAR)
        elif not is_usable(trade.price):
            self._disregard(trade, Disregard.UNUSABLE_PRICE)
        elif self._admits(trade):
            self._watch.take(trade, clock)
            self._add(trade)

    def take_cancel(self, cancel: Cancel, clock: int) -> None:
        if self._admits(cancel):
            self._watch.take(cancel, clock)
            self._tapes.cancel(cancel)

    def take_block(self, block: TradeBlock, clock: int) -> None:
        if not self.has_room_for(block):
            for trade in block:
                self.take_trade(trade, clock)
            return
        self._watch.take_block(block, clock)
        for trade in self._tapes.add_block(block) or ():
            self._add(trade)

    def _add(self, trade: Trade) -> None:
        if not self._tapes.add(trade):
            self._disregard(trade, Disregard.DUPLICATE)

    def _admits(self, message: Trade | Cancel) -> bool:
        slots = self._tapes.slots
        if len(slots) < MOST_SYMBOLS or message.symbol in slots:
            return True
        self._disregard(message, Disregard.TOO_MANY_SYMBOLS)
        return False
