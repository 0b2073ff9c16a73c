"""Reads a whole column of times at once. Whatever is unusual is left to `parse_instant`, by giving None."""

import re
from datetime import date
from functools import lru_cache

import numpy as np

from engine.instants import DAY, EARLIEST, LATEST, SECOND
from engine.messages.blocks import Column

_SHAPE = re.compile(rb"0000-00-00[T ]00:00:00(\.0{1,9})?(Z|[-+]00:00)")
_TO_SHAPE = bytes.maketrans(b"123456789", b"000000000")
_MOST_SHAPES = 24
_EPOCH = date(1970, 1, 1)

LONGEST_TIME = len("2026-03-02T14:30:00.123456789+01:00")


def instants_of_texts(texts: list[str]) -> Column | None:
    """RFC 3339."""
    joined, width = "\n".join([*texts, ""]).encode(errors="replace"), len(texts[0]) + 1
    if b"\0" in joined:  # it would pass for filling
        return None
    if len(joined) == len(texts) * width and joined[width - 1 :: width].count(b"\n") == len(
        texts
    ) == joined.count(b"\n"):
        return instants_of_characters(np.frombuffer(joined, np.uint8).reshape(-1, width)[:, :-1])
    if not joined.isascii() or max(map(len, texts)) > LONGEST_TIME:
        return None
    return instants_of_characters(np.array(texts, f"S{LONGEST_TIME}").view(np.uint8).reshape(len(texts), -1))


def instants_of_characters(rows: Column) -> Column | None:
    """A row of ASCII codes for each time, filled up with zeros. Rows of one shape are read together."""
    instants, left = np.empty(len(rows), np.int64), np.arange(len(rows))
    for _ in range(_MOST_SHAPES):
        shape = rows[0].tobytes().translate(_TO_SHAPE)
        if not _SHAPE.fullmatch(shape.rstrip(b"\0")):
            return None
        # Transposed, each character is one run of memory.
        template = np.frombuffer(shape, np.uint8)[:, None]
        digits = np.ascontiguousarray(rows.T) - template
        fits = (digits <= (template == ord("0")) * np.uint8(9)).all(axis=0)
        is_last = fits.all()
        read = _read(digits if is_last else digits[:, fits], shape.rstrip(b"\0"))
        if read is None:
            return None
        if is_last:
            instants[left] = read
            return _if_plausible(instants)
        instants[left[fits]] = read
        rows, left = rows[~fits], left[~fits]
    return None


def instants_of_epochs(numbers: Column) -> Column | None:
    """Whole numbers, all in one unit."""
    least, most = int(numbers.min()), int(numbers.max())
    for unit in (SECOND, 1_000_000, 1_000, 1):
        if least * unit >= EARLIEST and most * unit < LATEST:
            return numbers.astype(np.int64) * unit
    return None


def _if_plausible(instants: Column) -> Column | None:
    return instants if instants.min() >= EARLIEST and instants.max() < LATEST else None


def _read(digits: Column, shape: bytes) -> Column | None:
    def number(start: int, end: int) -> Column:
        value: Column = digits[start].astype(np.int32)
        for position in range(start + 1, end):
            value *= 10
            value += digits[position]
        return value

    def seconds_of(hours_at: int) -> Column | None:
        hours, minutes = number(hours_at, hours_at + 2), number(hours_at + 3, hours_at + 5)
        return (hours * 60 + minutes) * 60 if hours.max() < 24 and minutes.max() < 60 else None

    zone_at = len(shape) - (1 if shape.endswith(b"Z") else 6)
    clock, seconds = seconds_of(11), number(17, 19)
    offset = 0 if shape.endswith(b"Z") else seconds_of(zone_at + 1)
    midnights = _midnights((number(0, 4) * 100 + number(5, 7)) * 100 + number(8, 10))
    if clock is None or offset is None or midnights is None or seconds.max() > 59:
        return None
    seconds += clock + offset if shape[zone_at] == ord("-") else clock - offset
    instants: Column = midnights + seconds.astype(np.int64) * SECOND
    if zone_at > 19:
        instants += number(20, zone_at) * 10 ** (29 - zone_at)
    return instants


def _midnights(dates: Column) -> Column | int | None:
    if dates.min() == dates.max():
        return _midnight(dates.item(0))
    distinct, which = np.unique(dates, return_inverse=True)
    midnights = list(map(_midnight, distinct.tolist()))
    return None if None in midnights else np.array(midnights)[which]


@lru_cache(maxsize=4096)
def _midnight(digits: int) -> int | None:
    try:
        midnight = (date(digits // 10_000, digits // 100 % 100, digits % 100) - _EPOCH).days * DAY
    except ValueError:
        return None
    return midnight if EARLIEST <= midnight < LATEST else None
