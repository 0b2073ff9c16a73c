"""Publishes results on `index.>`, each exactly once and in order, however many workers try.

Workers write to a private subject; the stream stores the result and republishes it. Each write names
the stream position of the result before it on that subject, so the broker refuses a second copy or one
out of turn, with no time limit. An index has one write in flight at a time; indices go side by side.
"""

import asyncio
import logging
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

import msgspec
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.errors import Error as NatsError
from nats.js.api import DiscardPolicy, RePublish, StorageType, StreamConfig, SubjectTransform
from nats.js.errors import NotFoundError

from engine.messages.codec import encode
from engine.messages.outputs import Result, Tick

log = logging.getLogger(__name__)

RESULTS = "TICKDEX_RESULTS"
REJECTED = "tickdex.rejected"

_PRIVATE = "tickdex.out"
_WIDEST_WAVE = 4096  # well under the 10,000 writes that a stream queues by default
_ACKNOWLEDGEMENT_SECONDS = 2.0
_NO_MESSAGE = 10037
_OUT_OF_TURN = (10071, 10164, 10158)


class DivergenceError(Exception):
    """What this worker calculates is not what has been published."""


class LostResultsError(Exception):
    """The stream no longer holds results that it had acknowledged."""


def results_config() -> StreamConfig:
    return StreamConfig(
        name=RESULTS,
        description="Every published result",
        subjects=[f"{_PRIVATE}.>"],
        subject_transform=SubjectTransform(src=f"{_PRIVATE}.>", dest="index.>"),
        republish=RePublish(src="index.>", dest="index.>"),
        storage=StorageType.FILE,
        discard=DiscardPolicy.NEW,
    )


class _Stored(NamedTuple):
    """The last result on a subject. Its payload and time are known only if it was looked up."""

    number: int = 0
    position: int = 0
    payload: bytes | None = None
    ts: datetime | None = None

    def contradicts(self, result: Result) -> bool:
        """An earlier number with a later time would otherwise be dropped as a copy, perhaps for days."""
        if result.seq == self.number:
            return self.payload not in (None, encode(result))
        if self.ts is None:
            return False
        return (
            result.ts >= self.ts if isinstance(result, Tick) else result.ts > self.ts
        )  # closes can share one


class _Refusal(msgspec.Struct):
    err_code: int = 0
    description: str = ""


class _Numbered(msgspec.Struct):
    """An acknowledgement, or a result: both have a `seq`."""

    seq: int = 0
    ts: datetime | None = None
    error: _Refusal | None = None


_read_numbered = msgspec.json.Decoder(_Numbered).decode


class NatsPublisher:
    def __init__(self, client: Client) -> None:
        self.problem: str | None = None
        """Why results are stuck, while they are."""
        self._client = client
        self._inbox = ""
        self._stored: dict[str, _Stored] = {}
        self._tried: set[str] = set()
        self._replies: dict[str, bytes] = {}
        self._round = ""
        self._rounds = 0
        self._awaited = 0
        self._all_replied = asyncio.Event()

    async def publish(self, results: Iterable[Result]) -> None:
        """Returns once the stream holds every result. Waits out any outage."""
        for wave in _waves(results):
            while wave := self._unpublished(wave):
                try:
                    await self._send(wave)
                except (NatsError, TimeoutError) as error:
                    await self._note_problem(str(error) or "the broker does not answer")
        self.problem = None

    def _unpublished(self, wave: dict[str, Result]) -> dict[str, Result]:
        left = {}
        for topic, result in wave.items():
            stored = self._stored.get(topic)
            # A subject may be empty because its results have aged out.
            if stored is None or stored.number in (0, result.seq - 1):
                left[topic] = result
            elif result.seq > stored.number:
                raise LostResultsError(
                    f"{RESULTS} has lost numbers {stored.number + 1} to {result.seq - 1} of index.{topic}"
                )
            elif stored.contradicts(result):
                raise DivergenceError(
                    f"index.{topic} holds {(stored.payload or b'').decode()}, "
                    f"but this worker has {encode(result).decode()}"
                )
        return left

    async def _send(self, wave: dict[str, Result]) -> None:
        client = self._client
        if not client.is_connected:
            raise TimeoutError("not connected to the broker")
        # A first result needs no look-up, unless it is refused.
        firsts = {topic for topic, result in wave.items() if result.seq == 1} - self._tried
        self._tried |= firsts
        for topic in firsts:
            self._stored.setdefault(topic, _Stored())
        if unknown := [topic for topic in wave if topic not in self._stored]:
            await self._look_up(unknown)
            return
        await self._begin_round(len(wave))
        for topic, result in wave.items():
            payload = encode(result)
            headers = {
                # The id spares a standby a look-up, and a differing payload is never taken for a copy.
                "Nats-Msg-Id": f"{topic}.{result.seq}.{zlib.crc32(payload):x}",
                "Nats-Expected-Last-Subject-Sequence": str(self._stored[topic].position),
            }
            await client.publish(f"{_PRIVATE}.{topic}", payload, self._round + topic, headers)
        with suppress(TimeoutError):
            async with asyncio.timeout(_ACKNOWLEDGEMENT_SECONDS):
                await self._all_replied.wait()
        self._read_replies(wave)

    def _read_replies(self, wave: dict[str, Result]) -> None:
        problem = None
        for topic, result in wave.items():
            reply = self._replies.get(topic)
            acknowledgement = _read_numbered(reply) if reply else _Numbered(error=_Refusal())
            if acknowledgement.error is None:
                self._stored[topic] = _Stored(result.seq, acknowledgement.seq)
            elif acknowledgement.error.err_code in _OUT_OF_TURN:
                del self._stored[topic]
            else:
                problem = acknowledgement.error.description or f"{RESULTS} does not answer"
        if problem:
            raise TimeoutError(problem)

    async def _begin_round(self, awaited: int) -> None:
        if not self._inbox:
            inbox = self._client.new_inbox()
            await self._client.subscribe(f"{inbox}.>", cb=self._collect)
            self._inbox = inbox
        self._rounds += 1
        self._round = f"{self._inbox}.{self._rounds}."
        self._replies, self._awaited = {}, awaited
        self._all_replied.clear()

    async def _collect(self, reply: Msg) -> None:
        if reply.subject.startswith(self._round):
            self._replies[reply.subject[len(self._round) :]] = reply.data
            if len(self._replies) == self._awaited:
                self._all_replied.set()

    async def _look_up(self, topics: list[str]) -> None:
        manager = self._client.jsm(timeout=_ACKNOWLEDGEMENT_SECONDS)

        async def look_up(topic: str) -> None:
            try:
                last = await manager.get_last_msg(RESULTS, f"index.{topic}")
            except NotFoundError as error:
                if error.err_code != _NO_MESSAGE:  # a stream that is away is not an empty one
                    raise
                self._stored[topic] = _Stored()
            else:
                result = _read_numbered(last.data or b"")
                self._stored[topic] = _Stored(result.seq, last.seq or 0, last.data, result.ts)

        for first in range(0, len(topics), 256):
            await asyncio.gather(*map(look_up, topics[first : first + 256]))

    async def _note_problem(self, problem: str) -> None:
        if problem != self.problem:
            log.error("results are waiting to be published: %s", problem)
        self.problem = problem
        await asyncio.sleep(0.1)


def _waves(results: Iterable[Result]) -> Iterator[dict[str, Result]]:
    """Runs of results in which no index comes twice, each under `<type>.<index>`."""
    wave: dict[str, Result] = {}
    indices: set[str] = set()
    for result in results:
        if result.index in indices or len(wave) == _WIDEST_WAVE:
            yield wave
            wave, indices = {}, set()
        indices.add(result.index)
        wave[f"{result.type}.{result.index}"] = result
    yield wave
