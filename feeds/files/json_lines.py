from collections.abc import Iterator
from itertools import count
from typing import BinaryIO

from engine.errors import InputError
from engine.messages.codec import LONGEST_LINE, decode_message
from feeds.files.source import BadLines, Numbered


def read_json_lines(name: str, stream: BinaryIO, bad_lines: BadLines) -> Iterator[Numbered]:
    for number in count(1):
        line = stream.readline(LONGEST_LINE + 2)
        if not line:
            return
        if line.isspace():
            continue
        try:
            yield number, decode_message(line)
        except InputError as error:
            bad_lines.report(name, number, error)
            while line and not line.endswith(b"\n"):
                line = stream.readline(LONGEST_LINE)
