"""Results as the rows of one table."""

import datetime as dt
from collections.abc import Iterator
from typing import Any

import msgspec

from engine.messages.outputs import Result

COLUMNS: dict[str, type] = {
    "type": str,
    "index": str,
    "ts": dt.datetime,
    "seq": int,
    "date": dt.date,
    "level": float,
    "revision": int,
    "indicative": bool,
    "stale_weight": float,
    "status": str,
    "reason": str,
    "stage": str,
    "effective_date": dt.date,
    "symbol": str,
    "weight": float,
    "shares": float,
    "root": str,
    "price": float,
    "method": str,
    "trades": int,
    "tracker": float,
    "carried": bool,
}


def flat_rows(result: Result, keep: tuple[type, ...] = ()) -> Iterator[dict[str, Any]]:
    """A rebalance takes a row for each component and each exclusion. Types to `keep` are not made text."""
    row = msgspec.to_builtins(result, builtin_types=keep)
    for entry in [*row.pop("components", ()), *row.pop("excluded", ())] or [{}]:
        yield row | entry
