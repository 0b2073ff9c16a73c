"""A snapshot as bytes: a mark, a SHA-256 of the rest, the format's number, and compressed MessagePack.

The first three never change, so that any release can tell a damaged snapshot from a newer one.
"""

import hashlib
import zlib
from collections.abc import Iterable
from datetime import date

from msgspec import DecodeError, Struct

from engine.core import EngineState
from engine.definitions.rulebook import Rulebook
from engine.instants import HOUR, ONE_DAY, local_date
from engine.messages.outputs import Result
from engine.packing import pack, unpacker
from feeds.intake import ClockMode, IntakeState

FORMAT = 1

_MARK = b"tickdex snapshot"
_SUM_ENDS = len(_MARK) + 32
_BODY_STARTS = _SUM_ENDS + 4
_WINDOW_LEAD = 2 * HOUR  # a TWAP window takes cancellations for an hour before it starts


class DamagedSnapshotError(Exception):
    pass


class NewerSnapshotError(Exception):
    pass


class Snapshot(Struct):
    """All that a worker has made of the journal up to `intake.position`."""

    engine: EngineState
    intake: IntakeState
    stored_at: int | None
    """The store time of that entry, which shows whether the journal is still the same one."""
    definitions: dict[str, bytes]
    """What each index's state was calculated under: see `fingerprint`."""
    latest: list[Result]
    """Each index's last results, for the page and the metrics."""

    @classmethod
    def blank(cls, clock: ClockMode) -> "Snapshot":
        """The state before the journal's first entry."""
        return cls(EngineState(), IntakeState(clock), None, {}, [])

    def fits(self, rulebook: Rulebook) -> bool:
        return self.definitions.get(rulebook.id) == fingerprint(rulebook, self.engine.clock)


def last_day_begun(rulebook: Rulebook, instant: int) -> date:
    """Berlin's date, or the next if the index lies so far east that it has begun on that one."""
    today = local_date(instant)
    tomorrow = today + ONE_DAY
    for version in rulebook.versions:
        windows = (window.enlarged_start - _WINDOW_LEAD for window in version.windows(tomorrow))
        if min([version.hours.open.on(tomorrow), *windows]) <= instant:
            return tomorrow
    return today


def fingerprint(rulebook: Rulebook, clock: int) -> bytes:
    """Of the versions in force so far, and of how much history had to be kept for later ones."""
    in_force = rulebook.until(last_day_begun(rulebook, clock))
    return hashlib.sha256(pack((in_force, rulebook.lookback_days))).digest()[:16]


def fingerprints(rulebooks: Iterable[Rulebook], clock: int) -> dict[str, bytes]:
    return {rulebook.id: fingerprint(rulebook, clock) for rulebook in rulebooks}


def seal(packed: bytes) -> bytes:
    """Takes `pack(snapshot)`. This part is slow, but touches no state, so a thread can do it."""
    rest = FORMAT.to_bytes(4) + zlib.compress(packed, 1)
    return _MARK + hashlib.sha256(rest).digest() + rest


def unseal(data: bytes) -> Snapshot:
    if data[:_SUM_ENDS] != _MARK + hashlib.sha256(data[_SUM_ENDS:]).digest():
        raise DamagedSnapshotError("its checksum does not match")
    if (number := int.from_bytes(data[_SUM_ENDS:_BODY_STARTS])) > FORMAT:
        raise NewerSnapshotError(f"has format {number}, and this release reads up to {FORMAT}")
    try:
        snapshot: Snapshot = unpacker(Snapshot)(zlib.decompress(data[_BODY_STARTS:]))
    except (DecodeError, zlib.error) as error:
        raise DamagedSnapshotError(str(error)) from None
    return snapshot
