"""Messages to and from JSON."""

from collections.abc import Mapping
from typing import Any

import msgspec

from engine.errors import InputError
from engine.instants import Instant, format_instant
from engine.messages.fields import read_field
from engine.messages.inputs import Message
from engine.messages.outputs import Result

LONGEST_LINE = 1 << 20


def _write_instant(value: Any) -> str:
    if isinstance(value, Instant):
        return format_instant(value)
    raise NotImplementedError(type(value))


_decode_message = msgspec.json.Decoder(Message, dec_hook=read_field).decode
_decode_result = msgspec.json.Decoder(Result).decode
_encoder = msgspec.json.Encoder(enc_hook=_write_instant)

encode = _encoder.encode
encode_lines = _encoder.encode_lines


def decode_message(line: bytes) -> Message:
    if len(line) > LONGEST_LINE:
        raise InputError(f"the message is longer than the limit of {LONGEST_LINE:,} bytes")
    try:
        message: Message = _decode_message(line)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise InputError(str(error)[:500]) from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    return message


def convert_message(fields: Mapping[str, Any]) -> Message:
    try:
        message: Message = msgspec.convert(fields, Message, dec_hook=read_field)
    except msgspec.ValidationError as error:
        raise InputError(str(error)[:500]) from None
    return message


def decode_result(payload: bytes) -> Result:
    result: Result = _decode_result(payload)
    return result
