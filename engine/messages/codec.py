"""Messages to and from JSON."""

import re
from collections.abc import Mapping
from itertools import accumulate
from typing import Any

import msgspec

from engine.errors import InputError
from engine.instants import Instant, format_instant
from engine.messages.fields import read_field
from engine.messages.inputs import MESSAGE_TYPES, Message
from engine.messages.outputs import Result
from engine.patterns import cause_of

LONGEST_LINE = 1 << 20
DEEPEST_NESTING = 32
RECORDING_MARK = "tickdex recording"
"""The name in a recording's gzip header."""

_STRING = re.compile(rb'"(?:[^"\\]|\\.)*+"?')
_NOT_BRACKETS = bytes(byte for byte in range(256) if byte not in b"[]{}")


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
    if line.count(b"{") + line.count(b"[") > DEEPEST_NESTING and _depth(line) > DEEPEST_NESTING:
        raise InputError(f"the JSON is nested deeper than the limit of {DEEPEST_NESTING}")
    try:
        message: Message = _decode_message(line)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise InputError(cause_of(error)[:500]) from None
    return message


def _depth(line: bytes) -> int:
    """The decoder's own limit moves with the call stack, and workers must agree on what is too deep."""
    brackets = _STRING.sub(b"", line).translate(None, _NOT_BRACKETS)
    return max(accumulate(1 if bracket in b"[{" else -1 for bracket in brackets), default=0)


def convert_message(fields: Mapping[str, Any]) -> Message:
    # Naming the type spares msgspec from working through the whole union for every call.
    kind = MESSAGE_TYPES.get(str(fields.get("type"))) if isinstance(fields, dict) else None
    try:
        message: Message = msgspec.convert(fields, kind or Message, dec_hook=read_field)
    except msgspec.ValidationError as error:
        raise InputError(cause_of(error)[:500]) from None
    return message


def decode_result(payload: bytes) -> Result:
    result: Result = _decode_result(payload)
    return result
