"""Snapshots in the broker's object store. They only save time: the journal alone is enough.

The library only writes them. Its `get` and `list` wait for ever when a chunk or a description is damaged,
`get` takes quadratic time, and `delete` leaves a marker behind, so those jobs use the bucket's stream.
"""

import hashlib
import logging
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import timedelta
from typing import NamedTuple

from nats.aio.client import Client
from nats.js.api import ObjectMeta, ObjectMetaOptions, ObjectStoreConfig
from nats.js.errors import BadObjectMetaError, BucketNotFoundError, NotFoundError
from nats.js.object_store import ObjectStore

from engine.instants import DAY
from tickdex.errors import ServiceError
from tickdex.store.format import DamagedSnapshotError, NewerSnapshotError, Snapshot, unseal

log = logging.getLogger(__name__)

SNAPSHOTS = "TICKDEX_SNAPSHOTS"

_STREAM = f"OBJ_{SNAPSHOTS}"
_CHUNKS = f"$O.{SNAPSHOTS}.C."
_DESCRIPTIONS = f"$O.{SNAPSHOTS}.M."
_CHUNK_BYTES = 128 << 10
_KEPT_SPAN = 7 * DAY
_ABANDONED_AFTER = timedelta(minutes=10)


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
    """A broker that does not answer raises, and is never taken for a damaged snapshot."""

    def __init__(self, client: Client, bucket: ObjectStore) -> None:
        self._client = client
        self._manager = client.jsm(timeout=5)
        self._bucket = bucket

    @classmethod
    async def open(cls, client: Client, replicas: int = 1) -> "SnapshotStore":
        jetstream = client.jetstream()
        try:
            return cls(client, await jetstream.object_store(SNAPSHOTS))
        except BucketNotFoundError:
            config = ObjectStoreConfig(SNAPSHOTS, description="Workers' state", replicas=replicas)
            return cls(client, await jetstream.create_object_store(SNAPSHOTS, config))

    async def labels(self) -> list[Label]:
        """Newest first."""
        labels = filter(None, map(Label.parse, await self._names()))
        return sorted(labels, key=lambda label: -label.position)

    async def load(self, label: Label) -> Snapshot | None:
        """None if it is damaged, or has been deleted."""
        try:
            return unseal(await self._read(label))
        except DamagedSnapshotError as error:
            log.warning("the snapshot %s cannot be used: %s; trying an older one", label, error)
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
        options = ObjectMetaOptions(max_chunk_size=min(_CHUNK_BYTES, self._client.max_payload))
        try:
            await self._bucket.put(str(label), data, ObjectMeta(options=options))
        except BadObjectMetaError:  # the library cannot replace an object whose description is damaged
            await self._drop(label)
            await self._bucket.put(str(label), data, ObjectMeta(options=options))
        labels = [other for other in await self.labels() if other.group == label.group]
        weekly = {other.clock // _KEPT_SPAN: other for other in labels}
        for old in labels[keep:]:
            if old not in weekly.values():
                await self._drop(old)
        await self._drop_abandoned_chunks()

    async def _read(self, label: Label) -> bytes:
        try:
            info = await self._bucket.get_info(str(label))
        except (NotFoundError, BadObjectMetaError):
            raise DamagedSnapshotError("it is deleted, or its description is unreadable") from None
        chunks, position = [], 0
        for _ in range(info.chunks or 0):
            try:
                chunk = await self._manager.get_msg(_STREAM, position + 1, _CHUNKS + info.nuid, next=True)
            except NotFoundError:
                raise DamagedSnapshotError("a chunk is missing") from None
            chunks.append(chunk.data or b"")
            position = chunk.seq or 0
        return b"".join(chunks)

    async def _drop(self, label: Label) -> None:
        """Another worker may be doing the same."""
        chunks = await self._chunks_of(str(label))
        description = _DESCRIPTIONS + urlsafe_b64encode(str(label).encode()).decode()
        for subject in filter(None, (description, chunks)):
            await self._manager.purge_stream(_STREAM, subject=subject)

    async def _drop_abandoned_chunks(self) -> None:
        """They stay behind when a worker dies while storing, and when two store under one name."""
        subjects, names = await self._subjects(_CHUNKS), await self._names()
        if len(subjects) <= len(names):
            return
        now = (await self._manager.get_last_msg(_STREAM, _DESCRIPTIONS + "*")).time
        for subject in subjects - {await self._chunks_of(name) for name in names}:
            with suppress(NotFoundError):
                written = (await self._manager.get_last_msg(_STREAM, subject)).time
                if now and written and now - written > _ABANDONED_AFTER:
                    await self._manager.purge_stream(_STREAM, subject=subject)

    async def _chunks_of(self, name: str) -> str | None:
        try:
            return _CHUNKS + (await self._bucket.get_info(name)).nuid
        except (NotFoundError, BadObjectMetaError):
            return None

    async def _names(self) -> list[str]:
        subjects = await self._subjects(_DESCRIPTIONS)
        return [urlsafe_b64decode(subject.removeprefix(_DESCRIPTIONS)).decode() for subject in subjects]

    async def _subjects(self, prefix: str) -> set[str]:
        try:
            return set((await self._manager.stream_info(_STREAM, prefix + "*")).state.subjects or ())
        except NotFoundError:
            return set()
