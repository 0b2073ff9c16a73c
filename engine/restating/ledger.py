"""Every fact that a close can depend on, in order of arrival, since the first.

Closes read no trades, only dated facts and sealed TWAP windows. So this small, compressed record is enough
to calculate any index's whole history again.
"""

import zlib
from collections.abc import Iterator

from msgspec import Struct

from engine.market.records import Fact
from engine.messages.inputs import Correction, Instrument
from engine.packing import pack, unpacker

Line = tuple[int, Fact | Instrument]
"""When a fact was received, and the fact."""

_PAGE_LENGTH = 2000
_unpack = unpacker(list[Line])


class Ledger(Struct):
    pages: list[bytes] = []
    open_page: list[Line] = []
    corrections: list[tuple[int, Correction]] = []
    """Each with the number of lines that came before it."""

    def __len__(self) -> int:
        return len(self.pages) * _PAGE_LENGTH + len(self.open_page)

    def __iter__(self) -> Iterator[Line]:
        for page in self.pages:
            yield from _unpack(zlib.decompress(page))
        yield from self.open_page

    def note(self, fact: Fact | Instrument, received: int) -> None:
        self.open_page.append((received, fact))
        if len(self.open_page) == _PAGE_LENGTH:
            self.pages.append(zlib.compress(pack(self.open_page), 1))
            self.open_page = []
