"""Opens a file and picks its reader by what it holds, whatever it is called."""

import gzip
import io
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from engine.errors import InputError
from feeds.files.json_lines import read_json_lines
from feeds.files.source import BadLines, Numbered, Source
from feeds.files.tables import read_table

Progress = Callable[[int], None]
"""Told of each further number of bytes read."""


class _CountingFile(io.FileIO):
    progress: Progress | None = None

    def readinto(self, buffer: Any) -> int:
        count = super().readinto(buffer) or 0
        if self.progress:
            self.progress(count)
        return count


def file_source(path: Path, bad_lines: BadLines, progress: Progress | None = None) -> Source:
    return Source(str(path), _read(path, bad_lines, progress))


def _read(path: Path, bad_lines: BadLines, progress: Progress | None) -> Iterator[Numbered]:
    try:
        with _CountingFile(path) as raw:
            raw.progress = progress
            stream: io.BufferedReader[Any] = io.BufferedReader(raw, 1 << 16)
            if stream.peek(2).startswith(b"\x1f\x8b"):
                stream = io.BufferedReader(gzip.GzipFile(fileobj=stream))
            if stream.peek(3).startswith(b"\xef\xbb\xbf"):
                stream.read(3)
            reader = read_json_lines if stream.peek(1).lstrip().startswith(b"{") else read_table
            yield from reader(str(path), stream, bad_lines)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: the compressed data is damaged or cut short ({error})") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
