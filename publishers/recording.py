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

from engine.instants import local_date
from engine.messages.codec import RECORDING_MARK, encode_lines
from engine.messages.inputs import Clock, Message

SUFFIX = ".jsonl.gz"


class Place(Struct):
    """How far a recording has been written."""

    day: date | None = None
    size: int = 0


class RecordingWriter:
    def __init__(self, folder: Path, place: Place) -> None:
        """Whatever lies beyond the place is from a run that was cut short, and is written again."""
        self.place = place
        self._folder = folder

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
        with self.path.open("ab") as file:
            file.truncate(self.place.size)
            self.place.size += file.write(member.getvalue())
            file.flush()
            os.fsync(file.fileno())
