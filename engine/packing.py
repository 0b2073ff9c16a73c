"""Messages and state as MessagePack, for storing rather than for the bus."""

from collections.abc import Callable
from typing import Any, get_origin

import msgspec
import numpy as np

from engine.messages.fields import write_field


def _write(value: Any) -> Any:
    """A column is its type, with the byte order, and its content."""
    if not isinstance(value, np.ndarray):
        return write_field(value)
    return value.dtype.str, value.tolist() if value.dtype == object else np.ascontiguousarray(value).data


def _read(kind: Any, value: Any) -> Any:
    if (get_origin(kind) or kind) is not np.ndarray:
        return kind(value)
    dtype, content = value
    return np.fromiter(content, object) if isinstance(content, list) else np.frombuffer(content, dtype).copy()


pack = msgspec.msgpack.Encoder(enc_hook=_write).encode


def unpacker(kind: Any) -> Callable[[bytes], Any]:
    return msgspec.msgpack.Decoder(kind, dec_hook=_read).decode
