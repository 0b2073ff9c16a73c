"""A table's plain trades, a whole batch of rows at a time.

This is only a short cut. It gives None for anything that is at all odd, and the batch is then read row by
row, which alone decides what is an error.
"""

import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow
from pyarrow import types

from engine.instants import EARLIEST, LATEST
from engine.messages.batches import FEWEST_TRADES, checked_block
from engine.messages.blocks import Column, Listing, TradeBlock
from engine.messages.inputs import is_regular
from engine.messages.times import instants_of_characters, instants_of_epochs, instants_of_texts
from feeds.files.source import Numbered, Reading
from feeds.files.tables.cells import is_not_available
from feeds.files.tables.table import NumberedRow, Table

_FIELDS = {"ts", "symbol", "price", "size", "volume", "id", "condition", "currency"}
_PLAIN_WORD = re.compile(r"([A-Za-z0-9][!-~]*)?")
_PLAIN_IDS = re.compile(r"(?:(?:[A-Za-z_:-]{0,40}+[0-9][\w:-]{0,80}+)?+\n)*+", re.ASCII)
_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}


class _OddError(Exception):
    pass


def plain_trade_columns(table: Table) -> dict[str, int] | None:
    """Each field's position, if the table is of a kind that can be read in batches."""
    layout = table.layout
    columns = {name: position for name, position in layout.columns.items() if name not in layout.idle}
    if layout.type != "trade" or not {"ts", "price"} <= columns.keys() <= _FIELDS:
        return None
    return columns


def batch_messages(
    table: Table,
    arrays: dict[str, Any],
    first_line: int,
    rows_at: Callable[[list[int]], Iterator[NumberedRow]],
    reading: Reading,
) -> list[Numbered] | None:
    """`rows_at` gives the rows at some positions in the batch: the trades that the engine will not use."""
    if len(arrays["ts"]) < FEWEST_TRADES:
        return None
    try:
        block, is_regular_row = _block(arrays, table.hints.symbol), _regular_rows(arrays.get("condition"))
    except (_OddError, pyarrow.ArrowException):
        return None
    if is_regular_row is None or is_regular_row.all():
        reading.rows += len(block)
        return [(first_line, block)]
    if not is_regular_row.any():
        return None
    others = table.messages(reading, rows_at(np.flatnonzero(~is_regular_row).tolist()))
    reading.rows += int(is_regular_row.sum())
    return [(first_line, block.rows(is_regular_row)), *others]


def _block(arrays: dict[str, Any], only_symbol: str | None) -> TradeBlock:
    count = len(arrays["ts"])
    symbols, codes = (
        _words(arrays["symbol"]) if "symbol" in arrays else ([only_symbol], np.zeros(count, np.int32))
    )
    listings: list[Listing] = [(symbol or "", None) for symbol in symbols]
    if "currency" in arrays:
        currencies, labels = _words(arrays["currency"])
        pairs, codes = np.unique(codes.astype(np.int64) * len(currencies) + labels, return_inverse=True)
        listings = [
            (symbols[pair // len(currencies)] or "", currencies[pair % len(currencies)])
            for pair in pairs.tolist()
        ]
    sizes = {name: _numbers(arrays[name]) for name in ("volume", "size") if name in arrays}
    size = sizes.get("size", sizes.get("volume", np.full(count, np.nan)))
    ids = _ids(arrays["id"]) if "id" in arrays else None
    block = checked_block(listings, codes, _times(arrays["ts"]), _numbers(arrays["price"]), size, ids)
    if block is None:
        raise _OddError
    return block


def _is_text(kind: Any) -> bool:
    return bool(types.is_string(kind) or types.is_large_string(kind))


def _words(array: Any) -> tuple[list[str | None], Column]:
    """The distinct values, and each row's position among them."""
    if not types.is_dictionary(array.type):
        array = array.dictionary_encode()
    if not _is_text(array.type.value_type):
        raise _OddError
    words = [word or None for word in array.dictionary.to_pylist()]
    if not all(_PLAIN_WORD.fullmatch(word or "") and not is_not_available(word or "") for word in words):
        raise _OddError
    if array.null_count:
        return [*words, None], array.indices.fill_null(len(words)).to_numpy()
    return words, array.indices.to_numpy()


def _regular_rows(array: Any) -> Column | None:
    if array is None:
        return None
    conditions, which = _words(array)
    return np.array(list(map(is_regular, conditions)))[which]


def _numbers(array: Any) -> Column:
    """NaN where a cell is empty."""
    if not (types.is_float64(array.type) or types.is_integer(array.type)):
        raise _OddError
    numbers: Column = array.to_numpy(zero_copy_only=False).astype(np.float64, copy=False)
    if np.count_nonzero(np.isnan(numbers)) != array.null_count:
        raise _OddError
    return numbers


def _ids(array: Any) -> Column:
    if not (_is_text(array.type) or types.is_integer(array.type)):
        raise _OddError
    ids = ["" if name is None else str(name) for name in array.to_pylist()]
    joined = "\n".join([*ids, ""])
    if not _PLAIN_IDS.fullmatch(joined) or joined.count("\n") != len(ids):
        raise _OddError
    return np.fromiter((name or None for name in ids), object, len(ids))


def _times(array: Any) -> Column | None:
    kind = array.type
    if array.null_count:
        return None
    if types.is_timestamp(kind) and kind.tz:
        numbers, unit = array.view(pyarrow.int64()).to_numpy(), _NANOSECONDS[kind.unit]
        is_plausible = int(numbers.min()) * unit >= EARLIEST and int(numbers.max()) * unit < LATEST
        return numbers * unit if is_plausible else None
    if types.is_integer(kind):
        return instants_of_epochs(array.to_numpy())
    if not types.is_string(kind):
        return instants_of_texts(array.to_pylist()) if types.is_large_string(kind) else None
    _, ends, data = array.buffers()
    offsets = np.frombuffer(ends, np.int32)[array.offset : array.offset + len(array) + 1]
    width = offsets.item(1) - offsets.item(0)
    if not width or (np.diff(offsets) != width).any():
        return instants_of_texts(array.to_pylist())
    characters = np.frombuffer(data, np.uint8)[offsets[0] : offsets[-1]].reshape(-1, width)
    if (
        9 <= width <= 19
        and (characters - np.uint8(ord("0")) <= 9).all()
        and (characters[:, 0] > ord("0")).all()
    ):
        return instants_of_epochs(array.cast(pyarrow.int64()).to_numpy())
    return instants_of_characters(characters) if characters[:, -1].all() else None
