"""What all file readers share."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from engine.errors import InputError
from engine.messages.inputs import Message

Numbered = tuple[int, Message]
"""A message with the line that it came from."""


class Source(NamedTuple):
    name: str
    messages: Iterable[Numbered]


@dataclass
class BadLines:
    """Stops at the first bad line, or with `skip` counts them."""

    skip: bool = False
    count: int = 0
    first: list[str] = field(default_factory=list)

    def report(self, name: str, line: int, cause: object) -> None:
        text = f"{name}, line {line}: {cause}"
        if not self.skip:
            raise InputError(text)
        self.count += 1
        if len(self.first) < 5:
            self.first.append(text)
