"""JSON Lines, or one JSON array of messages."""

from collections.abc import Iterable, Iterator

import msgspec

from engine.errors import InputError
from engine.messages.codec import decode_message
from feeds.files.opening import CutShortError, File
from feeds.files.source import Numbered, Reading
from feeds.files.text import decode_whole, text_lines

LARGEST_ARRAY = 256 << 20


def read_json_lines(file: File, reading: Reading) -> Iterator[Numbered]:
    lines = (line.lstrip("\ufeff").encode() for line in text_lines(file, reading))
    try:
        yield from decode_each(file.name, enumerate(lines, 1), reading)
    except CutShortError:
        if not file.is_recording:
            raise
        reading.note(f"{file.name} is cut short, and was read up to its last whole line")


def read_json_array(file: File, reading: Reading) -> Iterator[Numbered]:
    """An element's number stands in for its line."""
    with file.open() as stream:
        data = stream.read(LARGEST_ARRAY + 1)
    if len(data) > LARGEST_ARRAY:
        raise InputError(f"{file.name}: a JSON array may take up to {LARGEST_ARRAY:,} bytes; use JSON Lines")
    try:
        elements = msgspec.json.decode(decode_whole(data, reading.hints.encoding), type=list[msgspec.Raw])
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file.name}: {error}") from None
    yield from decode_each(file.name, enumerate(map(bytes, elements), 1), reading)


def decode_each(name: str, lines: Iterable[tuple[int, bytes]], reading: Reading) -> Iterator[Numbered]:
    for number, line in lines:
        if line.strip():
            reading.rows += 1
            try:
                yield number, decode_message(line)
            except InputError as error:
                reading.bad_line(name, number, error)
