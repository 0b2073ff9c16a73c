"""Pages of messages parked on disk, so that a long file is parsed once and never held in memory."""

from tempfile import SpooledTemporaryFile
from typing import NamedTuple

from engine.packing import pack, unpacker
from feeds.files.source import Numbered

_IN_MEMORY = 4 << 20
_unpack = unpacker(list[Numbered])


class Page(NamedTuple):
    offset: int
    size: int


class Spool:
    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115 - closed by `close`
        self._end = 0

    def write(self, messages: list[Numbered]) -> Page:
        self._file.seek(self._end)
        page = Page(self._end, self._file.write(pack(messages)))
        self._end += page.size
        return page

    def read(self, page: Page) -> list[Numbered]:
        self._file.seek(page.offset)
        messages: list[Numbered] = _unpack(self._file.read(page.size))
        return messages

    def close(self) -> None:
        self._file.close()
