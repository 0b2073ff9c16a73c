"""The journal into a recording, going on from where the folder's last run stopped."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import aclosing
from pathlib import Path

import msgspec

from engine.errors import InputError
from engine.instants import NEVER, Instant
from engine.messages.inputs import Clock, Message, SetAside
from feeds.intake import Entry, Intake, IntakeState, Rejection
from feeds.nats.follower import Follower
from feeds.nats.journal import JOURNAL
from publishers.recording import SUFFIX, Place, RecordingWriter
from tickdex.installation import Installation

_BOOKMARK = ".bookmark.json"
_WRITE_EVERY_SECONDS = 1.0
_MOST_UNWRITTEN = 100_000


class _Bookmark(msgspec.Struct):
    since: int
    until: int
    intake: IntakeState
    stored_at: int | None = None
    place: Place = msgspec.field(default_factory=Place)
    is_finished: bool = False


class Recorder:
    def __init__(self, installation: Installation, folder: Path, since: int = 0, until: int = NEVER) -> None:
        """It takes what reached the engine after its clock passed `since`, up to the clock at `until`."""
        self.count = 0
        self._installation = installation
        self._folder = folder
        self._bookmark = _open_folder(folder, _Bookmark(since, until, IntakeState(installation.clock)))
        self._writer = RecordingWriter(folder, self._bookmark.place)
        self._intake = Intake(self._bookmark.intake, self._set_aside)
        self._clock = self._bookmark.intake.horizon.clock
        self._unwritten: list[Message] = []

    async def run(self, follow: bool) -> None:
        bookmark = self._bookmark
        follower = Follower(self._installation.client, JOURNAL, bookmark.intake.position)
        follower.stored_at = bookmark.stored_at
        written_at = time.monotonic()
        try:
            async with aclosing(follower.batches()) as batches:
                async for entries in batches:
                    self.take(entries)
                    if bookmark.is_finished or (not follow and follower.position >= self._installation.head):
                        self.write()
                        return
                    if (
                        len(self._unwritten) > _MOST_UNWRITTEN
                        or time.monotonic() - written_at > _WRITE_EVERY_SECONDS
                    ):
                        self.write()
                        written_at = time.monotonic()
        except asyncio.CancelledError:
            self.write()
            raise

    def take(self, entries: list[Entry]) -> None:
        for message in self._intake.read(entries):
            self._unwritten += self._in_range(message)
        if entries:
            self._bookmark.stored_at = entries[-1].stored_at

    def write(self) -> None:
        messages, self._unwritten = self._unwritten, []
        self._writer.write(messages)
        self.count += len(messages)
        _save(self._folder, self._bookmark)

    def _in_range(self, message: Message) -> Iterator[Message]:
        bookmark = self._bookmark
        if bookmark.is_finished:
            return
        if isinstance(message, Clock) and message.ts > self._clock:
            if self._clock < bookmark.since <= message.ts:
                yield Clock(Instant(bookmark.since - 1), ticks=False)
            self._clock = message.ts
            if message.ts >= bookmark.until:
                bookmark.is_finished, message = True, Clock(Instant(bookmark.until), message.ticks)
        if self._clock >= bookmark.since:
            yield message

    def _set_aside(self, rejection: Rejection) -> None:
        self._unwritten += self._in_range(SetAside(rejection.kind, rejection.reason, rejection.excerpt))


def _open_folder(folder: Path, fresh: _Bookmark) -> _Bookmark:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not (folder / _BOOKMARK).exists():
            if any(folder.glob(f"*{SUFFIX}")):
                raise InputError(
                    f"{folder} holds a recording without its bookmark; record into another folder"
                )
            _save(folder, fresh)
        bookmark = msgspec.json.decode((folder / _BOOKMARK).read_bytes(), type=_Bookmark)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    except msgspec.DecodeError as error:
        raise InputError(f"{folder / _BOOKMARK} is damaged ({error}); record into another folder") from None
    if (bookmark.since, bookmark.until) != (fresh.since, fresh.until):
        raise InputError(f"{folder} holds a recording of another time range; record into another folder")
    return bookmark


def _save(folder: Path, bookmark: _Bookmark) -> None:
    draft = folder / f"{_BOOKMARK}.part"
    draft.write_bytes(msgspec.json.encode(bookmark))
    draft.replace(folder / _BOOKMARK)
