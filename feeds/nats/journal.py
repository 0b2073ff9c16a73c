"""Writing to the journal. Market messages need no code here: the stream captures `market.>` itself."""

import logging
from asyncio import sleep
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import islice

import msgspec
from nats.aio.client import Client
from nats.errors import Error as NatsError
from nats.js.api import DiscardPolicy, Header, RawStreamMsg, StorageType, StreamConfig
from nats.js.errors import APIError, NotFoundError

from engine.instants import CYCLE, SECOND, boundary_after, from_datetime
from engine.messages.codec import encode
from engine.messages.inputs import Clock, Message
from feeds.intake import HEARTBEAT, HISTORY, MARKET, OWN, ClockMode

log = logging.getLogger(__name__)

JOURNAL = "TICKDEX_JOURNAL"
CLOCK_KEY = "tickdex.clock"

_PAYLOAD_BYTES = 256 << 10
_HEADER_BYTES = 256
_LOADED = "Tickdex-Loaded"
_TIMER_SLACK = 0.002  # timers can fire a millisecond early, which would cost a second heartbeat
_NO_MESSAGE = 10037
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


class OutOfTurnError(NatsError):
    """Another writer appended on the subject first."""


async def append_in_turn(
    client: Client, subject: str, payload: bytes, after: int, headers: dict[str, str]
) -> int:
    """Like `append`, provided that the subject's last entry is still at the position `after`."""
    headers = headers | {Header.EXPECTED_LAST_SUBJECT_SEQUENCE.value: str(after)}
    try:
        return (await client.jetstream().publish(subject, payload, headers=headers)).seq
    except APIError as error:
        if error.err_code in _WRONG_LAST_SEQUENCE:
            raise OutOfTurnError from None
        raise


async def last_entry(client: Client, subject: str, stream: str = JOURNAL) -> RawStreamMsg | None:
    try:
        return await client.jsm(timeout=2).get_last_msg(stream, subject)
    except NotFoundError as error:
        if error.err_code != _NO_MESSAGE:  # a stream that is away is not an empty one
            raise
        return None


class _StreamReport(msgspec.Struct):
    ts: datetime | None = None


async def broker_time(client: Client) -> int:
    """The present by the clock that stamps the journal. The library's `stream_info` leaves it out."""
    reply = await client.request(f"$JS.API.STREAM.INFO.{JOURNAL}", timeout=2)
    now = msgspec.json.decode(reply.data, type=_StreamReport).ts
    if now is None:
        raise NatsError(f"the broker does not report on {JOURNAL}")
    return from_datetime(now)


async def beat(client: Client) -> int:
    """Append a heartbeat, and give its store time."""
    stored = await client.jsm().get_msg(JOURNAL, await append(client, HEARTBEAT, b""))
    assert stored.time is not None
    return from_datetime(stored.time)


class Heartbeat:
    """Beats just after each boundary. The host's own clock is never read, so it may be wrong or step."""

    def __init__(self, client: Client) -> None:
        self.problem: str | None = None
        """Why time stands still, while it does."""
        self._client = client
        self._last = 0

    async def run(self) -> None:
        while True:
            # A heartbeat buffered while disconnected would be harmless, but of no use.
            await sleep(await self._beat() if self._client.is_connected else 0.2)

    async def _beat(self) -> float:
        """Gives the seconds until the next is due."""
        try:
            stored_at = await beat(self._client)
        except (NatsError, TimeoutError) as error:
            problem = f"the journal takes no heartbeat, so time stands still: {error}"
            if problem != self.problem:
                log.error(problem)
            self.problem = problem
            return 1.0
        self.problem = None
        last, self._last = self._last, stored_at
        if last - stored_at > SECOND:
            log.error(
                "the broker's clock has stepped back by %.0f s or more; ticks wait until it has caught up",
                (last - stored_at) / SECOND,
            )
        if stored_at == last:
            return CYCLE / SECOND  # the broker's clock has stopped, and the next boundary comes no nearer
        return (boundary_after(stored_at) - stored_at) / SECOND + _TIMER_SLACK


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
    for payload, count in payloads(remaining, min(_PAYLOAD_BYTES, client.max_payload - _HEADER_BYTES)):
        loaded += count
        position = await append_in_turn(client, subject, payload, position, {_LOADED: str(loaded)})
    await append_in_turn(client, subject, b"", position, {_LOADED: "all"})
    return True


async def _history_progress(client: Client, subject: str) -> tuple[int, int | None]:
    last = await last_entry(client, subject)
    if last is None:
        return 0, 0
    loaded = (last.headers or {})[_LOADED]
    return last.seq or 0, None if loaded == "all" else int(loaded)
