"""Messages and state as MessagePack, for storing rather than for the bus."""

from collections.abc import Callable
from typing import Any

import msgspec

from engine.messages.fields import write_field

pack = msgspec.msgpack.Encoder(enc_hook=write_field).encode


def unpacker(kind: Any) -> Callable[[bytes], Any]:
    return msgspec.msgpack.Decoder(kind, dec_hook=lambda field_type, value: field_type(value)).decode
