"""Reads a stream in order, each entry once, through restarts of the broker and loss of the consumer.

The position is ours, not the broker's: the consumer is a throwaway, made anew from the position at any
sign of trouble. Entries are pulled, so a stalled reader is never dropped as a slow consumer.

A broker that loses the end of a stream gives those positions to new entries. So each new consumer
starts with the last entry read, which must still bear the same store time.
"""

import asyncio
import logging
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress

import msgspec
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.errors import Error as NatsError
from nats.js.api import AckPolicy, ConsumerConfig, DeliverPolicy

from feeds.intake import Entry

log = logging.getLogger(__name__)

_BATCH = 5000
_BATCH_BYTES = 16 << 20
_PULL_SECONDS = 2.0
_PATIENCE = _PULL_SECONDS + 2.0


class GapError(Exception):
    """The stream no longer holds the entry that comes next, or those that were read."""


class _ConsumerLostError(Exception):
    pass


class Follower:
    def __init__(self, client: Client, stream: str, position: int, *, allow_gaps: bool = False) -> None:
        self.position = position
        self.stored_at: int | None = None
        """The store time of the entry at the position, once one has been read."""
        self.head: int | None = None
        """The stream's last position, as far as is known. None while not consuming."""
        self._client = client
        self._stream = stream
        self._allow_gaps = allow_gaps

    async def batches(self) -> AsyncGenerator[list[Entry], None]:
        """Entries after the position. An empty batch comes on attaching, and now and then when idle."""
        problem = None
        while True:
            try:
                async with aclosing(self._consume()) as batches:
                    async for batch in batches:
                        problem = None
                        yield batch
            except (NatsError, TimeoutError, _ConsumerLostError) as error:
                if problem != (problem := str(error) or "no answer"):
                    log.warning("cannot read %s after entry %d: %s", self._stream, self.position, problem)
                self.head = None
                await asyncio.sleep(0.2)

    async def _consume(self) -> AsyncGenerator[list[Entry], None]:
        client = self._client
        consumer = await self._attach()
        inbox = client.new_inbox()
        delivered: list[Msg] = []
        arrived = asyncio.Event()

        async def collect(message: Msg) -> None:
            delivered.append(message)
            arrived.set()

        subscription = await client.subscribe(inbox, cb=collect)
        subject = f"$JS.API.CONSUMER.MSG.NEXT.{self._stream}.{consumer}"
        most_bytes = max(_BATCH_BYTES, 2 * client.max_payload)
        pull = msgspec.json.encode(
            {"batch": _BATCH, "max_bytes": most_bytes, "expires": int(_PULL_SECONDS * 1e9)}
        )
        deliveries = _Deliveries()
        try:
            yield []
            await client.publish(subject, pull, reply=inbox)
            while True:
                if not delivered:
                    arrived.clear()
                    async with asyncio.timeout(_PATIENCE):
                        await arrived.wait()
                messages = delivered.copy()
                delivered.clear()
                entries = self._unread(deliveries.read(messages))
                if deliveries.pull_is_over():
                    await client.publish(subject, pull, reply=inbox)
                if entries:
                    self._move_past(entries)
                    self.head = self.position + deliveries.pending
                yield entries
        finally:
            with suppress(NatsError):
                await subscription.unsubscribe()
                await client.publish(f"$JS.API.CONSUMER.DELETE.{self._stream}.{consumer}", reply=inbox)

    async def _attach(self) -> str:
        if not self._client.is_connected:
            raise _ConsumerLostError("not connected")
        manager = self._client.jsm(timeout=2)
        report = await manager.stream_info(self._stream)
        stored = report.state
        if report.cluster and report.cluster.replicas and not report.cluster.leader:
            raise _ConsumerLostError(
                "the cluster is electing a leader"
            )  # any node answers, however far behind
        if stored.last_seq < self.position:
            raise GapError(
                f"{self._stream} ends at entry {stored.last_seq}, but entry {self.position} was read"
            )
        if stored.first_seq > self.position + 1 and not self._allow_gaps:
            raise self._gap(self.position, stored.first_seq)
        config = ConsumerConfig(
            deliver_policy=DeliverPolicy.BY_START_SEQUENCE,
            opt_start_seq=self.position + (self.stored_at is None),
            ack_policy=AckPolicy.NONE,
            inactive_threshold=60,
            num_replicas=1,
            mem_storage=True,
        )
        consumer = await manager.add_consumer(self._stream, config)
        self.head = stored.last_seq
        return consumer.name

    def _unread(self, entries: list[Entry]) -> list[Entry]:
        if entries and entries[0].position < self.position:  # from a replica that is catching up
            entries = [entry for entry in entries if entry.position >= self.position]
        if not entries or entries[0].position != self.position:
            return entries
        if self.stored_at not in (None, entries[0].stored_at):
            raise GapError(f"entry {self.position} of {self._stream} is not the one that was read")
        return entries[1:]

    def _move_past(self, entries: list[Entry]) -> None:
        if entries[-1].position != self.position + len(entries) and not self._allow_gaps:
            before = self.position
            for entry in entries:
                if entry.position != before + 1:
                    raise self._gap(before, entry.position)
                before = entry.position
        self.position, self.stored_at = entries[-1].position, entries[-1].stored_at

    def _gap(self, before: int, after: int) -> GapError:
        return GapError(f"entries {before + 1} to {after - 1} are missing from {self._stream}")


class _Deliveries:
    """Follows one consumer's numbering, which shows any delivery lost on the way."""

    def __init__(self) -> None:
        self.pending = 0
        self._count = 0
        self._left_in_pull = _BATCH

    def read(self, messages: list[Msg]) -> list[Entry]:
        entries = []
        for message in messages:
            if not message.reply:
                self._read_status(message)
                continue
            # $JS.ACK.[domain.account.]stream.consumer.attempt.position.count.time.pending
            tokens = message.reply.split(".")
            position, count, stored_at, pending = tokens[5:9] if len(tokens) == 9 else tokens[7:11]
            self._count += 1
            if int(count) != self._count:
                raise _ConsumerLostError("a delivery was lost")
            self._left_in_pull -= 1
            self.pending = int(pending)
            entries.append(Entry(int(position), int(stored_at), message.subject, message.data))
        return entries

    def pull_is_over(self) -> bool:
        if self._left_in_pull > 0:
            return False
        self._left_in_pull = _BATCH
        return True

    def _read_status(self, message: Msg) -> None:
        headers = message.headers or {}
        status, description = headers.get("Status"), headers.get("Description", "")
        if status == "408" or "MaxBytes" in description:
            self._left_in_pull = 0
        elif "Batch Completed" not in description:  # a full pull is already counted as over
            raise _ConsumerLostError(f"{status} {description}")
