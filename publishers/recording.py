"""Recordings: the engine's input as gzipped JSON Lines, a file for each Berlin date.

A file begins with the first clock of its date. Each write is a whole gzip member, so the file is valid
after a killed process, and readable up to its last whole line after a power cut.
"""

import gzip
import io
import os
from collections.abc import Iterable
from datetime import date
from pathlib import Path

from msgspec import Struct

from engine.errors import InputError
from engine.instants import local_date
from engine.messages.codec import RECORDING_MARK, encode_lines
from engine.messages.inputs import Clock, Message

SUFFIX = ".jsonl.gz"

_DATED = f"????-??-??{SUFFIX}"


class Place(Struct):
    """How far a recording has been written."""

    day: date | None = None
    size: int = 0


class RecordingWriter:
    def __init__(self, folder: Path, place: Place) -> None:
        """Whatever lies beyond the place is from a run that was cut short, and is written again."""
        self.place = place
        self._folder = folder
        self._go_back()

    @property
    def path(self) -> Path:
        return self._folder / f"{self.place.day or 'start'}{SUFFIX}"

    def write(self, messages: Iterable[Message]) -> None:
        lines: list[Message] = []
        for message in messages:
            if isinstance(message, Clock) and (day := local_date(message.ts)) > (self.place.day or date.min):
                if self.place.day:
                    self._append(lines)
                    lines, self.place.size = [], 0
                self._turn_to(day)
            lines.append(message)
        self._append(lines)

    def _go_back(self) -> None:
        """Newest first, so that the folder is at all times a recording without a hole."""
        place, path = self.place, self.path
        dated = sorted(filter(_is_ours, self._folder.glob(_DATED)))
        later = [file for file in dated if place.day is None or file > path]
        is_renamed = bool(later and place.size and not place.day and not path.exists())
        last = later.pop(0) if is_renamed else path
        if place.size and (not last.exists() or last.stat().st_size < place.size):
            raise InputError(f"{path} is missing or cut short; put it back, or record into another folder")
        for file in reversed(later):
            file.unlink()
        if place.size:
            os.truncate(last, place.size)
            last.replace(path)
        else:
            path.unlink(missing_ok=True)

    def _turn_to(self, day: date) -> None:
        """What came before the first clock belongs to that clock's file."""
        before, has_no_date = self.path, self.place.day is None
        self.place.day = day
        if has_no_date and before.exists():
            before.replace(self.path)

    def _append(self, messages: list[Message]) -> None:
        if not messages:
            return
        member = io.BytesIO()
        with gzip.GzipFile(RECORDING_MARK, "wb", 4, member, mtime=0) as packing:
            packing.write(encode_lines(messages))
        if self.place.size:
            if not self.path.exists() or self.path.stat().st_size != self.place.size:
                raise InputError(f"{self.path} was moved or changed while it was being written")
            _write_through(self.path, "ab", member.getvalue())
        else:
            write_whole(self.path, member.getvalue())
        self.place.size += member.tell()


def write_whole(path: Path, data: bytes) -> None:
    """After a power cut, the file is as it was or has all of the data."""
    draft = path.with_name(".part")
    _write_through(draft, "wb", data)
    draft.replace(path)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def _write_through(path: Path, mode: str, data: bytes) -> None:
    with path.open(mode) as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def _is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        return RECORDING_MARK.encode() in file.read(64)
