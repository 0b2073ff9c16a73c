"""Notices when a broker may be sitting on messages that it believes it has sent.

When a socket is backed up, Mosquitto drops packets and counts them, yet keeps their QoS 1 messages in the
session. It sends those again only on a new connection, which might otherwise be days away.
"""

from paho.mqtt.client import MQTTMessage

_LAST_PACKET_ID = 65_535
_LONG_REDELIVERY = 100


class HoleWatch:
    def __init__(self) -> None:
        self.broker_has_dropped = False
        self._last_id: int | None = None
        self._ids_jumped = False
        self._redelivered = 0

    def note(self, message: MQTTMessage) -> None:
        if message.dup:
            self._redelivered += 1
        elif message.qos:
            self._ids_jumped |= (
                self._last_id is not None and message.mid != self._last_id % _LAST_PACKET_ID + 1
            )
            self._last_id = message.mid

    @property
    def suspects_holes(self) -> bool:
        """The count alone may be another client's."""
        return self.broker_has_dropped and (self._ids_jumped or self._redelivered > _LONG_REDELIVERY)
