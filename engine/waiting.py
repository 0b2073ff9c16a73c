"""Messages stamped beyond the coming boundary, kept under the boundary that releases them."""

from sortedcontainers import SortedList

from engine.disregard import MOST_WAITING
from engine.instants import NEVER
from engine.messages.blocks import Batched, TradeBlock, is_plain


def _count(message: Batched) -> int:
    return len(message) if isinstance(message, TradeBlock) else 1


class WaitingRoom:
    """Plain trades have a limit of their own, since batching may move other messages past them."""

    def __init__(self, waiting: dict[int, list[Batched]]) -> None:
        self._waiting = waiting
        self._releases = SortedList(waiting)
        self._room = {True: MOST_WAITING, False: MOST_WAITING}
        for messages in waiting.values():
            for message in messages:
                self._room[is_plain(message)] -= _count(message)

    def has_room_for(self, message: Batched) -> bool:
        return _count(message) <= self._room[is_plain(message)]

    @property
    def next_release(self) -> int:
        return self._releases[0] if self._waiting else NEVER

    def hold_until(self, boundary: int, message: Batched) -> None:
        if boundary not in self._waiting:
            self._waiting[boundary] = []
            self._releases.add(boundary)
        self._waiting[boundary].append(message)
        self._room[is_plain(message)] -= _count(message)

    def release(self, boundary: int) -> list[Batched]:
        released = self._waiting.pop(boundary, [])
        if released:
            self._releases.remove(boundary)
        for message in released:
            self._room[is_plain(message)] += _count(message)
        return released
