"""JSON Lines, or one JSON array of messages."""

from collections.abc import Iterable, Iterator
from itertools import islice

import msgspec

from engine.errors import InputError
from engine.messages.batches import Placed, decode_batch
from engine.messages.codec import decode_message
from feeds.files.forking import can_fork, in_two_processes
from feeds.files.opening import CutShortError, File
from feeds.files.source import Numbered, Reading
from feeds.files.text import Chunk, decode_whole, plain_chunks, text_lines

LARGEST_ARRAY = 256 << 20

_CHUNK_BYTES = 1 << 19
_FORK_FROM_BYTES = 16 << 20


def read_json_lines(file: File, reading: Reading) -> Iterator[Numbered]:
    done = 0
    for chunk, placed in _batches(file, reading) if reading.in_blocks else ():
        if placed:
            reading.rows += chunk.length
            yield from ((chunk.first_line + position, message) for position, message in placed)
        else:
            yield from decode_each(
                file.name, enumerate(chunk.data.splitlines(keepends=True), chunk.first_line), reading
            )
        if chunk.is_last:
            return
        done += chunk.length
    lines = (line.lstrip("\ufeff").encode() for line in text_lines(file, reading))
    try:
        yield from decode_each(file.name, islice(enumerate(lines, 1), done, None), reading)
    except CutShortError:
        if not file.is_recording:
            raise
        reading.note(f"{file.name} is cut short, and was read up to its last whole line")


def _batches(file: File, reading: Reading) -> Iterator[tuple[Chunk, list[Placed] | None]]:
    def silence_progress() -> None:
        reading.progress = lambda count: None

    chunks = plain_chunks(file, reading, _CHUNK_BYTES)
    if reading.may_fork and file.size >= _FORK_FROM_BYTES and can_fork():
        return in_two_processes(chunks, decode_batch, on_fork=silence_progress)
    return ((chunk, decode_batch(chunk.data)) for chunk in chunks)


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
