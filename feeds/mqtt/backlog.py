"""Messages that have arrived and are not yet in the journal, within a fixed size."""

import asyncio
from collections import deque
from collections.abc import Callable

from paho.mqtt.client import MQTTMessage

_MOST_BYTES = 64 << 20
_OVERHEAD = 2000  # what the library's objects weigh, for each message
# Small enough for the NATS client to write in one piece, so that a broken connection leaves no hole.
_BATCH_BYTES = 512 << 10


class Backlog:
    def __init__(self, on_loss: Callable[[], None]) -> None:
        self.overflowed = False
        """A QoS 1 message found no room. It and all later ones stay with the broker until we reconnect."""
        self.arrived = asyncio.Event()
        self._messages: deque[MQTTMessage] = deque()
        self._bytes = 0
        self._on_loss = on_loss

    def add(self, message: MQTTMessage) -> None:
        if self._bytes < _MOST_BYTES and not self.overflowed:
            self._messages.append(message)
            self._bytes += _weight(message)
            self.arrived.set()
        elif message.qos:
            self.overflowed = True
        else:
            self._on_loss()

    def take(self) -> list[MQTTMessage]:
        """The oldest few. A retained message comes first or not at all, as it is checked against the rest."""
        batch: list[MQTTMessage] = []
        size = 0
        while self._messages and size < _BATCH_BYTES and not (batch and self._messages[0].retain):
            batch.append(self._messages.popleft())
            size += _weight(batch[-1])
        self._bytes -= size
        if not self._messages:
            self.arrived.clear()
        return batch


def _weight(message: MQTTMessage) -> int:
    return len(message.payload) + len(message._topic) + _OVERHEAD
