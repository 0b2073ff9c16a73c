"""Appends MQTT messages to the journal, each once, waiting out any outage."""

import asyncio
import hashlib
import logging
import secrets
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import msgspec
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.errors import Error as NatsError
from paho.mqtt.client import MQTTMessage

from feeds.mqtt.subjects import subject_of
from feeds.nats.journal import last_entry

log = logging.getLogger(__name__)

_HEADER_BYTES = 64
_ACKNOWLEDGEMENT_SECONDS = 2.0
_TOO_LARGE = 10054


class _Refusal(msgspec.Struct):
    err_code: int = 0
    description: str = "the journal does not answer"


class _Receipt(msgspec.Struct):
    duplicate: bool = False
    error: _Refusal | None = None


_read_receipt = msgspec.json.Decoder(_Receipt).decode


@dataclass(slots=True)
class _Write:
    subject: str
    payload: bytes | bytearray
    identity: str
    may_be_stored: bool


class Journaler:
    def __init__(
        self, client: Client, session: str, is_bridge: Callable[[], bool], on_oversized: Callable[[str], None]
    ) -> None:
        self.problem: str | None = None
        """Why messages are stuck, while they are."""
        self._client = client
        self._session = session.encode()
        self._is_bridge = is_bridge
        self._on_oversized = on_oversized

    async def last_on(self, subject: str) -> tuple[int, bytes | None]:
        """The last entry's position and payload."""
        while True:
            try:
                entry = await last_entry(self._client, subject)
                self.problem = None
                return (entry.seq or 0, entry.data or b"") if entry else (0, None)
            except (NatsError, TimeoutError) as error:
                await self._note_problem(str(error))

    async def append(self, messages: list[MQTTMessage]) -> None:
        writes = []
        for message in messages:
            subject = subject_of(message._topic)
            if len(message.payload) + _HEADER_BYTES > self._client.max_payload:
                self._on_oversized(subject)
            else:
                writes.append(_Write(subject, message.payload, self._identity(message), bool(message.dup)))
        while writes:
            try:
                writes = await self._unstored(writes, await self._send(writes))
            except NatsError as error:
                for write in writes:
                    write.may_be_stored = True
                await self._note_problem(str(error))
        self.problem = None

    def _identity(self, message: MQTTMessage) -> str:
        """The same for a redelivery, to whichever worker, so the journal drops it."""
        if not message.qos:
            return secrets.token_hex(16)
        parts = self._session, b"%d" % message.mid, message._topic, message.payload
        return hashlib.sha256(b"\0".join(parts)).hexdigest()[:32]

    async def _send(self, writes: list[_Write]) -> dict[int, bytes]:
        client = self._client
        # A successor may have journaled these longer ago than the journal remembers.
        while not (client.is_connected and self._is_bridge()):
            await self._note_problem(
                "the lease has lapsed" if client.is_connected else "not connected to NATS"
            )
        replies: dict[int, bytes] = {}
        all_replied = asyncio.Event()

        async def collect(reply: Msg) -> None:
            replies[int(reply.subject.rpartition(".")[2])] = reply.data
            if len(replies) == len(writes):
                all_replied.set()

        inbox = client.new_inbox()
        subscription = await client.subscribe(f"{inbox}.*", cb=collect)
        try:
            for number, write in enumerate(writes):
                headers = {"Nats-Msg-Id": write.identity}
                await client.publish(write.subject, bytes(write.payload), f"{inbox}.{number}", headers)
            with suppress(TimeoutError):
                async with asyncio.timeout(_ACKNOWLEDGEMENT_SECONDS):
                    await all_replied.wait()
        finally:
            with suppress(NatsError):
                await subscription.unsubscribe()
        return replies

    async def _unstored(self, writes: list[_Write], replies: dict[int, bytes]) -> list[_Write]:
        left, problem = [], None
        for number, write in enumerate(writes):
            reply = replies.get(number)
            receipt = _read_receipt(reply) if reply else _Receipt(error=_Refusal())
            if receipt.error and receipt.error.err_code == _TOO_LARGE:
                self._on_oversized(write.subject)
            elif receipt.error:
                problem, write.may_be_stored = receipt.error.description, True
                left.append(write)
            elif receipt.duplicate and not write.may_be_stored:
                # No redelivery: the feed repeats itself, and the broker has used the packet id again.
                write.identity = secrets.token_hex(16)
                left.append(write)
        if problem:
            await self._note_problem(problem)
        return left

    async def _note_problem(self, problem: str) -> None:
        problem = f"MQTT messages are waiting for the journal: {problem or 'no answer'}"
        if problem != self.problem:
            log.error(problem)
        self.problem = problem
        await asyncio.sleep(0.25)
