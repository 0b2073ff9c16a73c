"""What the workers' MQTT bridges share through NATS: a few records, and whose turn it is."""

import asyncio
import math
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import msgspec
from nats.aio.client import Client
from nats.errors import Error as NatsError
from nats.js.errors import BucketNotFoundError, KeyNotFoundError, KeyWrongLastSequenceError
from nats.js.kv import KeyValue

from feeds.nats.journal import JOURNAL
from tickdex.connection import persistently

T = TypeVar("T")

BUCKET = "TICKDEX_MQTT"

_RENEWAL_SECONDS = 0.5
_LEASE_SECONDS = 5


class BridgeStore:
    """Every call waits out an outage."""

    def __init__(self, bucket: KeyValue, bridge: str) -> None:
        self._bucket = bucket
        self._bridge = bridge

    @classmethod
    async def open(cls, client: Client, bridge: str) -> "BridgeStore":
        async def open_bucket() -> KeyValue:
            jetstream = client.jetstream(timeout=2)
            try:
                return await jetstream.key_value(BUCKET)
            except BucketNotFoundError:
                replicas = (await jetstream.stream_info(JOURNAL)).config.num_replicas or 1
                return await jetstream.create_key_value(bucket=BUCKET, replicas=replicas)

        return cls(await persistently(f"open {BUCKET}", open_bucket), bridge)

    async def read(self, name: str, default: T) -> tuple[T, int]:
        """The record and its revision. The first to ask stores the default."""

        async def attempt() -> tuple[T, int]:
            key = f"{self._bridge}.{name}"
            while True:
                with suppress(KeyNotFoundError):
                    entry = await self._bucket.get(key)
                    return msgspec.json.decode(entry.value or b"", type=type(default)), entry.revision or 0
                with suppress(KeyWrongLastSequenceError):
                    return default, await self._bucket.create(key, msgspec.json.encode(default))

        return await persistently(f"read {BUCKET}", attempt)

    async def write(self, name: str, value: object) -> None:
        key, data = f"{self._bridge}.{name}", msgspec.json.encode(value)
        await persistently(f"write to {BUCKET}", lambda: self._bucket.put(key, data))

    async def replace(self, name: str, value: object, revision: int) -> bool:
        """False if another has written since, or if it is not known whether this was stored."""
        with suppress(NatsError, TimeoutError):
            await self._bucket.update(f"{self._bridge}.{name}", msgspec.json.encode(value), revision)
            return True
        return False


class Claim(msgspec.Struct, frozen=True):
    holder: str = ""
    broker: str = ""
    problem: str | None = None


class Lease:
    """One worker at a time is the bridge. No clocks are compared: a claim lapses when it stops changing."""

    def __init__(self, store: BridgeStore, broker: str) -> None:
        self._store = store
        self._broker = broker
        self._name = secrets.token_hex(8)
        self._held_until = -math.inf

    def is_held(self) -> bool:
        """False as soon as another worker may have taken over, as after a freeze or while NATS is away."""
        return time.monotonic() < self._held_until

    async def until_held(self) -> None:
        while not self.is_held():
            await asyncio.sleep(_RENEWAL_SECONDS)

    async def acquire(self, on_living_holder: Callable[[Claim], None]) -> None:
        seen, since = None, time.monotonic()
        while True:
            claim, revision = await self._store.read("lease", Claim())
            if revision != seen:
                if seen is not None and claim.holder not in ("", self._name):
                    on_living_holder(claim)
                seen, since = revision, time.monotonic()
            is_free = claim.holder in ("", self._name) or time.monotonic() - since > _LEASE_SECONDS
            if is_free and await self._put(Claim(self._name, self._broker, "connecting to MQTT"), revision):
                return
            await asyncio.sleep(_RENEWAL_SECONDS)

    async def keep(self, problem: Callable[[], str | None]) -> None:
        """Returns if another worker has taken over."""
        while await self._rewrite(Claim(self._name, self._broker, problem())):
            await asyncio.sleep(_RENEWAL_SECONDS)

    async def release(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(1):
                await self._rewrite(Claim())

    async def _rewrite(self, claim: Claim) -> bool:
        current, revision = await self._store.read("lease", Claim())
        if is_ours := current.holder == self._name:
            await self._put(claim, revision)
        return is_ours

    async def _put(self, claim: Claim, revision: int) -> bool:
        sent_at = time.monotonic()  # no other worker starts its count before this
        if is_stored := await self._store.replace("lease", claim, revision):
            self._held_until = sent_at + _LEASE_SECONDS if claim.holder else -math.inf
        return is_stored
