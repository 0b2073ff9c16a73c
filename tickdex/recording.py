"""The journal into a recording, going on from where the folder's last run stopped."""

import asyncio
import fcntl
import time
from collections.abc import Iterator
from contextlib import ExitStack, aclosing, contextmanager
from pathlib import Path

import msgspec

from engine.errors import InputError
from engine.instants import CYCLE, NEVER, Instant, format_instant, local_date
from engine.messages.inputs import Clock, Message, SetAside
from feeds.intake import ClockMode, Entry, Intake, IntakeState, Rejection
from feeds.nats.follower import Follower, GapError
from feeds.nats.journal import JOURNAL
from publishers.recording import SUFFIX, Place, RecordingWriter, write_whole
from tickdex.errors import ServiceError
from tickdex.installation import Installation

_BOOKMARK = ".bookmark.json"
_LOCK = ".lock"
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
    """Takes what reached the engine after its last clock before `since`, up to the clock at `until`."""

    def __init__(self, folder: Path, bookmark: _Bookmark) -> None:
        self.count = 0
        self._folder = folder
        self._bookmark = bookmark
        self._writer = RecordingWriter(folder, bookmark.place)
        self._unwritten: list[Message] = []
        self._written_position = 0
        self._start_from(bookmark.intake)

    @property
    def position(self) -> int:
        return self._bookmark.intake.position

    @property
    def has_begun(self) -> bool:
        return self._clock >= self._bookmark.since

    async def run(self, installation: Installation, follow: bool) -> None:
        if self._bookmark.is_finished:
            return
        if not self.position:
            await self._skip_what_is_gone(installation)
        follower = Follower(installation.client, JOURNAL, self.position)
        follower.stored_at = self._bookmark.stored_at
        written_at = time.monotonic()
        try:
            async with aclosing(follower.batches()) as batches:
                async for entries in batches:
                    self.take(entries)
                    if self._bookmark.is_finished or (not follow and self.position >= installation.head):
                        break
                    is_due = not entries or time.monotonic() - written_at > _WRITE_EVERY_SECONDS
                    if is_due or len(self._unwritten) > _MOST_UNWRITTEN:
                        self.write()
                        written_at = time.monotonic()
        except asyncio.CancelledError:
            self.write()
            raise
        except GapError as error:
            self.write()
            raise ServiceError(
                f"{error}, so {self._folder} cannot go on; record into another folder"
            ) from None
        self.write()

    def take(self, entries: list[Entry]) -> None:
        for message in self._intake.read(entries):
            self._keep(message)
        if entries:
            self._bookmark.stored_at = entries[-1].stored_at

    def write(self) -> None:
        if not self.has_begun or self.position == self._written_position:
            return
        messages, self._unwritten = self._unwritten, []
        self._writer.write(messages)
        self.count += len(messages)
        _save(self._folder, self._bookmark)
        self._written_position = self.position

    def _start_from(self, state: IntakeState) -> None:
        self._bookmark.intake = state
        self._intake = Intake(state, self._set_aside)
        self._clock = state.horizon.clock
        self._written_position = state.position

    async def _skip_what_is_gone(self, installation: Installation) -> None:
        """Once retention has taken the journal's start, only a snapshot knows how the rest is read."""
        first = (await installation.client.jsm(timeout=5).stream_info(JOURNAL)).state.first_seq
        if first <= 1:
            return
        advice = "no snapshot is left to start from"
        for label in sorted(await installation.snapshots.labels(), key=lambda label: label.position):
            if label.position >= first - 1 and (snapshot := await installation.snapshots.load(label)):
                if snapshot.intake.horizon.clock < self._bookmark.since:
                    self._start_from(snapshot.intake)
                    self._bookmark.stored_at = snapshot.stored_at
                    return
                advice = f"give --from {format_instant(snapshot.intake.horizon.clock + CYCLE)} or later"
                break
        raise InputError(f"the journal no longer holds its first {first - 1:,} entries; {advice}")

    def _keep(self, message: Message) -> None:
        bookmark = self._bookmark
        if bookmark.is_finished:
            return
        if isinstance(message, Clock) and message.ts > self._clock:
            before, self._clock = self._clock, message.ts
            if not self.has_begun:
                self._unwritten.clear()
                return
            if 0 < before < bookmark.since:
                bookmark.place.day = local_date(bookmark.since)
                self._unwritten.append(Clock(Instant(bookmark.since - 1), ticks=False))
            if message.ts >= bookmark.until:
                bookmark.is_finished, message = True, Clock(Instant(bookmark.until), message.ticks)
        if self.has_begun or not isinstance(message, Clock):
            self._unwritten.append(message)

    def _set_aside(self, rejection: Rejection) -> None:
        self._keep(SetAside(rejection.kind, rejection.reason[:1000], rejection.excerpt))


@contextmanager
def recorder_in(folder: Path, clock: ClockMode, since: int = 0, until: int = NEVER) -> Iterator[Recorder]:
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            fcntl.flock(stack.enter_context((folder / _LOCK).open("a")), fcntl.LOCK_EX | fcntl.LOCK_NB)
            recorder = Recorder(
                folder, _bookmark_in(folder, _Bookmark(int(since), int(until), IntakeState(clock)))
            )
        except BlockingIOError:
            raise InputError(f"another recorder is writing to {folder}") from None
        except FileExistsError:
            raise InputError(f"{folder} is a file; a recording is a folder") from None
        except OSError as error:
            raise InputError(f"{folder}: {error.strerror}") from None
        yield recorder


def _bookmark_in(folder: Path, fresh: _Bookmark) -> _Bookmark:
    path, has_files = folder / _BOOKMARK, any(folder.glob(f"*{SUFFIX}"))
    if not path.exists():
        if has_files:
            raise InputError(f"{folder} holds a recording without its bookmark; record into another folder")
    else:
        try:
            bookmark = msgspec.json.decode(path.read_bytes(), type=_Bookmark)
        except msgspec.DecodeError as error:
            raise InputError(f"{path} is damaged ({error}); record into another folder") from None
        if has_files or bookmark.place.size:
            if (bookmark.since, bookmark.until) != (fresh.since, fresh.until):
                raise InputError(
                    f"{folder} holds a recording of another time range; record into another folder"
                )
            if bookmark.intake.clock_mode != fresh.intake.clock_mode:
                raise InputError(f"{folder} holds a recording of another journal; record into another folder")
            return bookmark
    _save(folder, fresh)
    return fresh


def _save(folder: Path, bookmark: _Bookmark) -> None:
    write_whole(folder / _BOOKMARK, msgspec.json.encode(bookmark))
