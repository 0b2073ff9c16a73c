"""Bytes as lines of text, in whatever encoding they were saved."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from typing import NamedTuple

import numpy as np

from engine.errors import InputError
from engine.messages.batches import has_long_line
from engine.messages.codec import LONGEST_LINE
from feeds.files.opening import File
from feeds.files.source import Reading

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def marked_encoding(head: bytes) -> str | None:
    """From a byte-order mark, or from the zeros that UTF-16 puts beside every ASCII character."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if len(head) >= 4 and head[:4].count(0) == 2 and (head[0] == head[2] == 0 or head[1] == head[3] == 0):
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return None


def decode_whole(data: bytes, encoding: str | None = None) -> str:
    encoding = marked_encoding(data) or encoding
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise
        return _mixed(data)


def text_lines(file: File, reading: Reading) -> Iterator[str]:
    """Each with its line end. One beyond the limit is given cut off, and still beyond it."""
    encoding = marked_encoding(file.head(4)) or (None if file.is_recording else reading.hints.encoding)
    with file.open() as stream:
        # Latin-1 takes any byte, which leaves the choice to each line.
        text = io.TextIOWrapper(stream, encoding or "latin-1", newline="")
        for number in count(1):
            try:
                line = text.readline(LONGEST_LINE + 2)
                if not line:
                    return
                yield line if encoding or line.isascii() else _decoded(line, file.name, reading)
                while len(line) == LONGEST_LINE + 2 and not line.endswith(("\n", "\r")):
                    line = text.readline(LONGEST_LINE + 2)
            except UnicodeError:
                cause = f"the text is not {encoding or 'UTF-8 or Windows-1252'}"
                raise InputError(f"{file.name}, from line {number}: {cause}; see --encoding") from None


def _decoded(line: str, name: str, reading: Reading) -> str:
    data = line.encode("latin-1")
    try:
        return data.decode("utf-8-sig")  # files joined together have a mark each
    except UnicodeDecodeError:
        reading.note(f"{name} is not UTF-8, and was read as Windows-1252; see --encoding")
        return _mixed(data)


def _mixed(data: bytes) -> str:
    """Windows-1252 for just the bytes that are not UTF-8, so that a stray one spoils nothing else."""
    text = data.decode(errors="surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda match: bytes([ord(match[0]) & 0xFF]).decode("cp1252"), text)


class Chunk(NamedTuple):
    """Whole lines of UTF-8, each ending in a line feed alone."""

    data: bytes
    first_line: int
    length: int
    is_last: bool = False

    def lines(self) -> list[str]:
        return [line.decode() for line in self.data.splitlines(keepends=True)]

    def split_after(self, line: int) -> "tuple[Chunk, Chunk]":
        count = min(max(line + 1 - self.first_line, 0), self.length)
        rest = self.data.split(b"\n", count)[-1] if count else self.data
        head = Chunk(self.data[: len(self.data) - len(rest)], self.first_line, count)
        return head, Chunk(rest, self.first_line + count, self.length - count, self.is_last)


def plain_chunks(file: File, reading: Reading, size: int) -> Iterator[Chunk]:
    """The beginning of a file, for as long as it needs none of the care of `text_lines`: mostly all of it."""
    if marked_encoding(file.head(4)) or (reading.hints.encoding and not file.is_recording):
        return
    with file.open() as stream, suppress(InputError, UnicodeDecodeError):
        first_line = 1
        while data := stream.read(size) + stream.readline(LONGEST_LINE):
            is_last = not stream.peek(1)
            data = data.replace(b"\r\n", b"\n") if b"\r" in data else data
            data = data + b"\n" if is_last and not data.endswith(b"\n") else data
            if (
                not data.endswith(b"\n")
                or b"\r" in data
                or (not data.isascii() and "\ufeff" in data.decode())
            ):
                return
            if has_long_line(data):
                return
            length = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
            yield Chunk(data, first_line, length, is_last)
            first_line += length
