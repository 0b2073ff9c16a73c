"""Bytes as lines of text, in whatever encoding they were saved."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import count

from engine.errors import InputError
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
    encoding = marked_encoding(file.head(4)) or reading.hints.encoding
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
