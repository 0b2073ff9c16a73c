"""Writing to the journal. Market messages need no code here: the stream captures `market.>` itself."""

import asyncio
import logging
from collections.abc import Iterable, Iterator
from itertools import islice

from nats.aio.client import Client
from nats.errors import Error as NatsError
from nats.js.api import DiscardPolicy, Header, StorageType, StreamConfig
from nats.js.errors import APIError, NotFoundError

from engine.instants import SECOND, boundary_after, from_datetime
from engine.messages.codec import encode
from engine.messages.inputs import Clock, Message
from feeds.intake import HEARTBEAT, HISTORY, MARKET, OWN, ClockMode

log = logging.getLogger(__name__)

JOURNAL = "TICKDEX_JOURNAL"
CLOCK_KEY = "tickdex.clock"

_PAYLOAD_BYTES = 256 << 10
_LOADED = "Tickdex-Loaded"
_WRONG_LAST_SEQUENCE = (10071, 10164)


def journal_config(clock_mode: ClockMode) -> StreamConfig:
    return StreamConfig(
        name=JOURNAL,
        description="Every input, in the order in which the engine takes it",
        subjects=[MARKET + ">", OWN + ">"],
        storage=StorageType.FILE,
        discard=DiscardPolicy.NEW,
        metadata={CLOCK_KEY: clock_mode},
    )


def payloads(messages: Iterable[Message], most_bytes: int = _PAYLOAD_BYTES) -> Iterator[tuple[bytes, int]]:
    """Messages as JSON Lines payloads, each with how many of its messages are not clocks."""
    lines: list[bytes] = []
    size = count = 0
    for message in messages:
        line = encode(message)
        if lines and size + len(line) > most_bytes:
            yield b"\n".join(lines), count
            lines, size, count = [], 0, 0
        lines.append(line)
        size += len(line) + 1
        count += not isinstance(message, Clock)
    if lines:
        yield b"\n".join(lines), count


async def append(client: Client, subject: str, payload: bytes) -> int:
    """Store one entry, and give its position."""
    return (await client.jetstream().publish(subject, payload, stream=JOURNAL)).seq


async def beat(client: Client) -> float:
    """Append a heartbeat, and give the seconds from it to the next boundary by the broker's clock."""
    stored = await client.jsm().get_msg(JOURNAL, await append(client, HEARTBEAT, b""))
    assert stored.time is not None
    stored_at = from_datetime(stored.time)
    return (boundary_after(stored_at) - stored_at) / SECOND


async def keep_beating(client: Client) -> None:
    """Beat just after each boundary. The host's own clock is never read, so it may be wrong or step."""
    while True:
        try:
            # A heartbeat buffered while disconnected would be harmless, but of no use.
            wait = await beat(client) if client.is_connected else 0.2
        except (NatsError, TimeoutError) as error:
            log.error("the journal took no heartbeat, so time stands still: %s", error)
            wait = 1.0
        await asyncio.sleep(wait)


async def load_history(client: Client, fingerprint: str, messages: Iterable[Message]) -> bool:
    """Append history once, and say whether any was left to append.

    Each part says how many messages have gone before and names the part before it, so a load that was
    cut short, or that another worker is doing too, goes on from where it stands.
    """
    subject = HISTORY + fingerprint
    position, loaded = await _history_progress(client, subject)
    if loaded is None:
        return False
    remaining = iter(messages)
    for _ in islice((message for message in remaining if not isinstance(message, Clock)), loaded):
        pass
    for payload, count in payloads(remaining):
        loaded += count
        position = await _append_part(client, subject, payload, position, str(loaded))
    await _append_part(client, subject, b"", position, "all")
    return True


class HistoryRaceError(NatsError):
    """Another worker appended a part first."""


async def _append_part(client: Client, subject: str, payload: bytes, after: int, loaded: str) -> int:
    headers = {_LOADED: loaded, Header.EXPECTED_LAST_SUBJECT_SEQUENCE.value: str(after)}
    try:
        return (await client.jetstream().publish(subject, payload, headers=headers)).seq
    except APIError as error:
        if error.err_code in _WRONG_LAST_SEQUENCE:
            raise HistoryRaceError from None
        raise


async def _history_progress(client: Client, subject: str) -> tuple[int, int | None]:
    try:
        last = await client.jsm().get_last_msg(JOURNAL, subject)
    except NotFoundError:
        return 0, 0
    loaded = (last.headers or {})[_LOADED]
    return last.seq or 0, None if loaded == "all" else int(loaded)
