"""Picks each file's reader by what it holds."""

from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path

from engine.errors import InputError
from engine.messages.base import Dated
from engine.messages.blocks import TradeBlock
from feeds.files.json_lines import read_json_array, read_json_lines
from feeds.files.opening import File, files_at
from feeds.files.source import Numbered, Reading, Source
from feeds.files.tables.delimited import read_delimited
from feeds.files.text import marked_encoding


def sources_at(paths: Iterable[Path], reading: Reading) -> Iterator[Source]:
    """Each must be read to its end before the next is drawn."""
    for path in dict.fromkeys(paths):
        is_empty = True
        for file in files_at(path, reading):
            is_empty = False
            read = read_json_lines if file.is_recording else _respelled
            yield Source(file.name, read(file, reading), file.is_recording)
        if is_empty:
            raise InputError(f"{path}: it holds no data file")


def _respelled(file: File, reading: Reading) -> Iterator[Numbered]:
    respell = reading.spelling.respell
    facts: dict[tuple[str, date], Numbered] = {}
    rows_before = reading.rows
    for line, written in _messages(file, reading):
        if isinstance(written, TradeBlock):
            block = reading.spelling.respell_block(written)
            if block is None:
                yield from ((number, respell(trade)) for number, trade in written.numbered(line))
            else:
                yield line, block
            continue
        try:
            message = respell(written)
        except ValueError as error:  # the map has made two members of a basket one
            reading.bad_line(file.name, line, error)
            continue
        if isinstance(message, Dated) and message.ts is None:
            first_line, first = facts.setdefault((message.key, message.date), (line, message))
            if first != message:
                what = f"{message.key.strip()} of {message.date}"
                reading.note(f"{file.name}, line {line} replaces line {first_line}, the {what}")
        yield line, message
    if reading.rows == rows_before:
        reading.note(f"{file.name} holds no rows")


def _messages(file: File, reading: Reading) -> Iterator[Numbered]:
    head = file.head()
    # The heavy readers are imported only for files that need them.
    if head.startswith(b"PAR1"):
        from feeds.files.tables.parquet import read_parquet

        return read_parquet(file, reading)
    if head.startswith(b"PK\x03\x04"):
        from feeds.files.tables.workbook import read_workbook

        return read_workbook(file, reading)
    if head.startswith(b"DBN") and head[3:4] < b"\t":
        from feeds.files.dbn import read_dbn

        return read_dbn(file, reading)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file.name}: this is an old or a locked Excel file; save it as a plain .xlsx")
    start = head.decode(marked_encoding(head) or "latin-1", errors="replace").lstrip()
    if "\0" in start[:1000]:
        raise InputError(f"{file.name}: this is neither text nor a format that tickdex reads")
    if start.startswith("[") and start[1:].lstrip().startswith(("{", "]")):
        return read_json_array(file, reading)
    is_json = any(line.lstrip().startswith("{") for line in start.splitlines()[:5])
    return read_json_lines(file, reading) if is_json else read_delimited(file, reading)
