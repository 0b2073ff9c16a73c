"""When a worker takes a snapshot. Storing it goes on beside the work, and a failure only costs a warning."""

import asyncio
import logging
import time

from nats.errors import Error as NatsError

from engine.packing import pack
from publishers.telemetry import Telemetry
from tickdex.connection import describe
from tickdex.settings import SnapshotSettings
from tickdex.store.format import Snapshot, seal
from tickdex.store.snapshots import Label, SnapshotStore, group_of

log = logging.getLogger(__name__)

_MOST_OF_THE_TIME = 0.02


class Snapshotter:
    def __init__(self, store: SnapshotStore, settings: SnapshotSettings, telemetry: Telemetry) -> None:
        self._store = store
        self._settings = settings
        self._telemetry = telemetry
        self._began = self._due = 0.0
        self._taken: asyncio.Queue[tuple[Label, bytes]] = asyncio.Queue()
        self._is_storing = False

    @property
    def is_due(self) -> bool:
        return not self._is_storing and time.monotonic() >= self._due

    def take(self, snapshot: Snapshot) -> None:
        began = self._began = time.monotonic()
        label = Label(group_of(snapshot.definitions), snapshot.intake.position, snapshot.engine.clock)
        try:
            self._taken.put_nowait((label, pack(snapshot)))
            self._is_storing = True
        except (OverflowError, ValueError) as error:  # a value that MessagePack cannot hold
            log.warning("could not take the snapshot %s: %s", label, error)
        self._due = began + max(self._settings.every_seconds, (time.monotonic() - began) / _MOST_OF_THE_TIME)

    async def run(self) -> None:
        while True:
            await self._save(*await self._taken.get())
            self._is_storing = False

    async def _save(self, label: Label, packed: bytes) -> None:
        try:
            await self._store.save(label, await asyncio.to_thread(seal, packed), self._settings.keep)
            self._telemetry.snapshot_at = time.time()
            self._telemetry.snapshot_seconds = time.monotonic() - self._began
        except (NatsError, TimeoutError) as error:
            log.warning("could not store the snapshot %s: %s", label, describe(error))
