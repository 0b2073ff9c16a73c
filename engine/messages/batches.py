"""JSON Lines in bulk, with the trades as columns.

This is only a short cut. It gives None for anything that is at all odd, and the caller then decodes line by
line, which alone decides what is an error.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, Literal, Union, get_args

import msgspec
import numpy as np

from engine.messages.base import Input
from engine.messages.blocks import Batched, Column, Listing, TradeBlock
from engine.messages.codec import LONGEST_LINE
from engine.messages.fields import LARGEST, SMALLEST, Currency, Id, Name, Number, Text, read_field
from engine.messages.inputs import Fx, Message, Trade, is_regular
from engine.messages.times import instants_of_epochs, instants_of_texts
from engine.numbering import Numbering

FEWEST_TRADES = 48
"""Fewer are quicker one by one."""

_TIME_KEY = int.from_bytes(b'"ts"', "little")

Placed = tuple[int, Batched]
"""With its line, from 0. A block has its own lines, and 0 here."""


class _BareTrade(msgspec.Struct, gc=False, forbid_unknown_fields=True):
    """The commonest kind, with the fewest fields to look at. Its bounds are checked by the column."""

    type: Literal["trade"]  # as a tag it could be left out
    ts: str | int
    symbol: str
    price: float
    size: float = np.nan


class _NumberedTrade(_BareTrade):
    id: Id | None = None


class _AnyTrade(Input, frozen=True, tag="trade"):
    ts: str | int
    symbol: Name
    price: Number
    size: Number | None = None
    id: Id | None = None
    condition: Text | None = None
    currency: Currency | None = None


_Others: Any = tuple(kind for kind in get_args(Message) if kind is not Trade)
_PLAIN_DECODERS = [msgspec.json.Decoder(kind).decode_lines for kind in (_BareTrade, _NumberedTrade)]
_check_listings = msgspec.msgpack.Decoder(list[tuple[Name, Currency | None]]).decode
_decode_any = msgspec.json.Decoder(Union[(_AnyTrade, *_Others)], dec_hook=read_field).decode_lines


def decode_batch(data: bytes) -> list[Placed] | None:
    """Takes whole lines. Quotes and unused trades may move past plain trades, which changes nothing."""
    count = _count_flat_lines(data)
    if count < FEWEST_TRADES:
        return None
    for decode in _PLAIN_DECODERS:
        with suppress(ValueError):
            trades = decode(data)
            block = _block(trades) if len(trades) == count else None
            if block is not None and _has_no_other_keys(data, block):
                return [(0, block)]
            break
    return _decode_mixed(data, count)


def checked_block(
    listings: list[Listing],
    codes: Column,
    times: Column | None,
    prices: Column,
    sizes: Column,
    ids: Column | None,
) -> TradeBlock | None:
    """None unless each trade would pass as a message and has a usable price."""
    if (
        times is None
        or not (prices.min() >= SMALLEST and prices.max() <= LARGEST)
        or (np.abs(sizes) > LARGEST).any()
    ):
        return None
    try:
        _check_listings(msgspec.msgpack.encode(listings))
    except ValueError:
        return None
    return TradeBlock.of(listings, codes, times, prices, sizes, np.arange(len(times), dtype=np.int32), ids)


def _count_flat_lines(data: bytes) -> int:
    """0 unless each line starts and ends an object, nests nothing and is not too long.

    The decoder takes no notice of line ends. With these checks and as many objects as lines, it need not.
    """
    if not data.startswith(b"{") or not data.endswith(b"}\n") or b"[" in data:
        return 0
    codes = np.frombuffer(data, np.uint8)
    is_end, is_start = codes == ord("\n"), codes == ord("{")
    count = int(np.count_nonzero(is_end))
    if np.count_nonzero(is_start) != count or has_long_line(data):
        return 0
    is_seam = codes[:-2] == ord("}")
    is_seam &= is_end[1:-1]
    is_seam &= is_start[2:]
    return count if np.count_nonzero(is_seam) == count - 1 else 0


def has_long_line(data: bytes) -> bool:
    """True if a line is beyond the limit, and perhaps if one is beyond half of it."""
    half = LONGEST_LINE // 2
    return any(data.find(b"\n", start, start + half) < 0 for start in range(0, len(data) - half, half))


def _has_no_other_keys(data: bytes, block: TradeBlock) -> bool:
    """Of a key that comes twice the columns hold the last value, but the first must be valid too."""
    sizes = len(block) - np.count_nonzero(np.isnan(block.sizes))
    ids = 0 if block.ids is None else len(block) - block.ids.tolist().count(None)
    commas = np.count_nonzero(np.frombuffer(data, np.uint8) == ord(","))
    return bool(commas == 3 * len(block) + sizes + ids)


def _may_repeat_a_time(data: bytes, times: int) -> bool:
    """The only field of `_AnyTrade` that is not checked as it is read. Its key may be spelt in escapes."""
    # Four bytes at a time, from each of four starts: several times quicker than `bytes.count`.
    words = (np.frombuffer(data, "<u4", (len(data) - start) // 4, start) for start in range(4))
    keys = sum(int(np.count_nonzero(column == _TIME_KEY)) for column in words)
    return keys != times or (b"\\" in data and b"\\u007" in data)


def _decode_mixed(data: bytes, count: int) -> list[Placed] | None:
    try:
        decoded = _decode_any(data)
        plain: list[_AnyTrade] = []
        others = []
        for position, message in enumerate(decoded):
            if type(message) is not _AnyTrade:
                others.append((position, len(plain), message))
            elif message.price >= SMALLEST and (not message.condition or is_regular(message.condition)):
                plain.append(message)
            else:
                others.append(
                    (
                        position,
                        len(plain),
                        msgspec.convert(msgspec.structs.asdict(message), Trade, dec_hook=read_field),
                    )
                )
    except ValueError:
        return None
    times = count - sum(message.ts is None for *_, message in others)
    if len(decoded) != count or not plain or _may_repeat_a_time(data, times):
        return None
    block = _block(plain)
    if block is None:
        return None
    block.lines = np.delete(np.arange(count, dtype=np.int32), [position for position, *_ in others])
    return list(_interleaved(block, others))


def _interleaved(block: TradeBlock, others: list[tuple[int, int, Message]]) -> Iterator[Placed]:
    """`others` have their position, and the number of the block's trades before them."""
    taken = 0

    def trades_until(end: int) -> Iterator[Placed]:
        if end - taken >= FEWEST_TRADES:
            yield 0, block.rows(slice(taken, end))
        elif end > taken:
            yield from block.rows(slice(taken, end)).numbered(0)

    for position, trades_before, message in others:
        if not isinstance(message, Fx | Trade):
            yield from trades_until(trades_before)
            taken = trades_before
        yield position, message
    yield from trades_until(len(block))


def _block(trades: Sequence[Any]) -> TradeBlock | None:
    count, kind = len(trades), type(trades[0])
    keys: list[Any] = [trade.symbol for trade in trades]
    currencies = [trade.currency for trade in trades] if kind is _AnyTrade else []
    if is_labelled := any(currencies):
        keys = list(zip(keys, currencies, strict=True))
    numbering: Numbering[Any] = Numbering()
    codes = np.fromiter(map(numbering.__getitem__, keys), np.int32, count)
    listings = list(numbering) if is_labelled else [(symbol, None) for symbol in numbering]
    prices = np.fromiter([trade.price for trade in trades], np.float64, count)
    sizes = np.fromiter([trade.size for trade in trades], np.float64, count)
    ids = [] if kind is _BareTrade else [trade.id for trade in trades]
    id_column = None if ids.count(None) == len(ids) else np.fromiter(ids, object, count)
    return checked_block(listings, codes, _times([trade.ts for trade in trades]), prices, sizes, id_column)


def _times(stamps: list[Any]) -> Column | None:
    try:
        if isinstance(stamps[0], str):
            return instants_of_texts(stamps)
        column = np.array(stamps)
        return instants_of_epochs(column) if column.dtype == np.int64 else None
    except TypeError:  # texts and numbers mixed
        return None
