"""Time as whole nanoseconds since the epoch, and the 15-second grid on which everything happens."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

SECOND = 1_000_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
CYCLE = 15 * SECOND
NEVER = 2**63 - 1
ONE_DAY = timedelta(days=1)

BERLIN = ZoneInfo("Europe/Berlin")

# Narrow enough that an epoch number fits under exactly one of the four units.
FIRST_YEAR, LAST_YEAR = 1980, 2099
EARLIEST = int(datetime(FIRST_YEAR, 1, 1, tzinfo=UTC).timestamp()) * SECOND
LATEST = int(datetime(LAST_YEAR + 1, 1, 1, tzinfo=UTC).timestamp()) * SECOND

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_RFC_3339 = re.compile(r"(\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d:\d\d)(?:\.(\d+))?([Zz]|[+-]\d\d:\d\d)", re.ASCII)


class Instant(int):
    """Nanoseconds since the epoch, as a field of a message."""

    __slots__ = ()


def parse_instant(value: object) -> Instant:
    """Read RFC 3339 with an offset, or an epoch number in s, ms, µs or ns."""
    if isinstance(value, str):
        nanoseconds = _from_text(value)
    elif isinstance(value, int | float) and not isinstance(value, bool):
        nanoseconds = _from_epoch(value)
    elif isinstance(value, datetime):
        nanoseconds = _from_text(value.isoformat())
    else:
        raise ValueError(f"expected a time, got `{type(value).__name__}`")
    if not EARLIEST <= nanoseconds < LATEST:
        raise ValueError(f"the time {value!r:.40} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    return Instant(nanoseconds)


def _from_text(text: str) -> int:
    match = _RFC_3339.fullmatch(text)
    if match is None:
        raise ValueError(f"{text!r:.40} is not an RFC 3339 time with an offset, such as 2026-03-02T14:30:00Z")
    whole, fraction, offset = match.groups()
    return _whole_second(whole, offset) + (int(fraction[:9].ljust(9, "0")) if fraction else 0)


@lru_cache(maxsize=1024)
def _whole_second(text: str, offset: str) -> int:
    return from_datetime(datetime.fromisoformat((text + offset).upper()))


def _from_epoch(number: int | float) -> int:
    for unit in (SECOND, 1_000_000, 1_000, 1):
        if EARLIEST <= number * unit < LATEST:
            return number * unit if isinstance(number, int) else int(Decimal(repr(number)) * unit)
    return 0


def from_datetime(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(microseconds=1) * 1000


def to_datetime(instant: int) -> datetime:
    return _EPOCH + timedelta(microseconds=instant // 1000)


def format_instant(instant: int) -> str:
    fraction = f".{instant % SECOND:09d}".rstrip(".0")
    return f"{to_datetime(instant):%Y-%m-%dT%H:%M:%S}{fraction}Z"


def local_date(instant: int, zone: ZoneInfo = BERLIN) -> date:
    return datetime.fromtimestamp(instant // SECOND, zone).date()


@lru_cache(maxsize=4096)
def at(day: date, clock: time, zone: ZoneInfo) -> int:
    return from_datetime(datetime.combine(day, clock, zone))


def start_of(day: date, zone: ZoneInfo = BERLIN) -> int:
    return at(day, time.min, zone)


def boundary_before(instant: int) -> int:
    """The last boundary at or before an instant."""
    return instant - instant % CYCLE


def boundary_after(instant: int) -> int:
    """The first boundary at or after an instant."""
    return instant + -instant % CYCLE


def find_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"unknown time zone {name!r}; use a name such as Europe/Berlin") from None


class LocalTime(str):
    """A time of day in a zone, written `22:30 Europe/Berlin`."""

    __slots__ = ()

    @classmethod
    def parse(cls, value: object) -> "LocalTime":
        if not isinstance(value, str) or not re.fullmatch(r"\d\d:\d\d(:\d\d)? \S+", value):
            raise ValueError(f"expected a time and a zone such as '22:30 Europe/Berlin', got {value!r}")
        if _split(value).clock.second % (CYCLE // SECOND):
            raise ValueError(f"{value!r} does not fall on :00, :15, :30 or :45 seconds")
        return cls(value)

    def on(self, day: date) -> int:
        parts = _split(self)
        return at(day, parts.clock, parts.zone)


@dataclass(frozen=True, slots=True)
class _Parts:
    clock: time
    zone: ZoneInfo


@lru_cache(maxsize=256)
def _split(text: str) -> _Parts:
    clock, zone = text.split()
    return _Parts(time.fromisoformat(clock), find_zone(zone))


def days_after(day: date, last: date) -> list[date]:
    """Every date after one, up to and including another."""
    return [day + count * ONE_DAY for count in range(1, (last - day).days + 1)]
