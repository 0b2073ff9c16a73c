"""Snapshots in the broker's object store. They only save time: the journal alone is enough."""

import asyncio
import hashlib
import logging
from base64 import urlsafe_b64encode
from collections.abc import Callable, Iterable
from typing import NamedTuple

from nats.aio.client import Client
from nats.errors import Error as NatsError
from nats.js.api import ObjectStoreConfig
from nats.js.errors import BucketNotFoundError, NotFoundError
from nats.js.object_store import ObjectStore

from engine.instants import DAY
from tickdex.errors import ServiceError
from tickdex.store.format import DamagedSnapshotError, NewerSnapshotError, Snapshot, unseal

log = logging.getLogger(__name__)

SNAPSHOTS = "TICKDEX_SNAPSHOTS"

_KEPT_SPAN = 7 * DAY
_PATIENCE = 10
_SLOWEST_BYTES_A_SECOND = 2 << 20


class Label(NamedTuple):
    """A snapshot's name."""

    group: str
    """Stands for the set of indices."""
    position: int
    clock: int

    def __str__(self) -> str:
        return f"{self.group}/{self.position}/{self.clock}"

    @classmethod
    def parse(cls, name: str) -> "Label | None":
        group, *numbers = name.split("/")
        return (
            cls(group, *map(int, numbers)) if len(numbers) == 2 and all(map(str.isdecimal, numbers)) else None
        )


def group_of(indices: Iterable[str]) -> str:
    return hashlib.sha256(" ".join(sorted(indices)).encode()).hexdigest()[:16]


class SnapshotStore:
    def __init__(self, bucket: ObjectStore) -> None:
        self._bucket = bucket

    @classmethod
    async def open(cls, client: Client, replicas: int = 1) -> "SnapshotStore":
        jetstream = client.jetstream()
        try:
            return cls(await jetstream.object_store(SNAPSHOTS))
        except BucketNotFoundError:
            config = ObjectStoreConfig(SNAPSHOTS, description="Workers' state", replicas=replicas)
            return cls(await jetstream.create_object_store(SNAPSHOTS, config))

    async def labels(self) -> list[Label]:
        """Newest first."""
        try:
            async with asyncio.timeout(_PATIENCE):
                objects = await self._bucket.list(ignore_deletes=True)
        except NotFoundError:
            return []
        labels = filter(None, (Label.parse(entry.name) for entry in objects))
        return sorted(labels, key=lambda label: -label.position)

    async def load(self, label: Label) -> Snapshot | None:
        """None if it is damaged."""
        try:
            size = (await self._bucket.get_info(str(label))).size or 0
            # With a chunk missing, the library waits for ever.
            async with asyncio.timeout(_PATIENCE + size / _SLOWEST_BYTES_A_SECOND):
                stored = await self._bucket.get(str(label))
            return unseal(stored.data or b"")
        except (DamagedSnapshotError, NatsError, TimeoutError) as error:
            log.warning(
                "the snapshot %s is damaged (%s); trying an older one",
                label,
                str(error) or type(error).__name__,
            )
            return None
        except NewerSnapshotError as error:
            raise ServiceError(
                f"the snapshot {label} {error}; upgrade tickdex to the release that wrote it"
            ) from None

    async def newest(
        self, is_wanted: Callable[[Label], bool], fits: Callable[[Snapshot], bool]
    ) -> Snapshot | None:
        for label in filter(is_wanted, await self.labels()):
            if (snapshot := await self.load(label)) and fits(snapshot):
                return snapshot
        return None

    async def save(self, label: Label, data: bytes, keep: int) -> None:
        """Keeps the latest few, and the first of each week as a starting point for `tickdex explain`."""
        await self._bucket.put(str(label), data)
        labels = [other for other in await self.labels() if other.group == label.group]
        weekly = {other.clock // _KEPT_SPAN: other for other in labels}
        for old in labels[keep:]:
            if old not in weekly.values():
                await self._drop(old)

    async def _drop(self, label: Label) -> None:
        """Deleting alone would leave a marker behind for each snapshot ever taken."""
        await self._bucket.delete(str(label))
        marker = f"$O.{SNAPSHOTS}.M.{urlsafe_b64encode(str(label).encode()).decode()}"
        await self._bucket._js.purge_stream(f"OBJ_{SNAPSHOTS}", subject=marker)
