"""The real service on a real broker, inside the test's process, where it starts in milliseconds."""

import asyncio
from contextlib import asynccontextmanager, suppress
from datetime import date

import pytest

from tests.support.messages import json_lines
from tests.support.processes import PATIENCE, free_port, stored_results, until
from tests.support.short_day import ShortDay
from tickdex.service.service import Service
from tickdex.settings import NatsSettings, Settings, SnapshotSettings
from tickdex.store.snapshots import SnapshotStore

BASE = {"start": date(2026, 3, 2), "level": 100.0}


class Running:
    def __init__(self, service):
        self.service = service
        self.task = asyncio.create_task(service.run())

    async def until(self, condition, what):
        await until(lambda: self.task.done() or condition(), what)
        if self.task.done():
            self.task.result()

    async def reach(self, position):
        service = self.service
        await self.until(lambda: service.worker and service.worker.position >= position, f"entry {position}")


class Site:
    def __init__(self, folder, url, client):
        self.folder, self.url, self.client = folder, url, client
        self.jetstream = client.jetstream()
        self.day = ShortDay(folder)

    def variant(self, name, old="", new="", amendment=""):
        """A copy of the short day's definition."""
        path = self.folder / f"{name}.toml"
        text = self.day.definition.read_text().replace(old, new)
        path.write_text(f"{text}\n[[amendments]]\n{amendment}" if amendment else text)
        return path

    @asynccontextmanager
    async def running(self, *indices, base=BASE):
        """Each such worker takes one snapshot, as soon as its clock moves."""
        settings = Settings(
            indices=tuple(map(str, indices)),
            clock="feed",
            http=f"127.0.0.1:{free_port()}",
            nats=NatsSettings(url=self.url),
            snapshots=SnapshotSettings(every_seconds=3600),
            **base,
        )
        running = Running(Service(settings, settings.rulebooks()))
        try:
            await running.until(lambda: not running.service.unready(), "readiness")
            yield running
        finally:
            running.task.cancel()
            with suppress(asyncio.CancelledError, Exception):
                await running.task

    async def send(self, messages):
        """As one entry, whose position it gives."""
        return (await self.jetstream.publish("market.gold", json_lines(messages), timeout=PATIENCE)).seq

    async def play(self, messages, *indices, base=BASE):
        """Runs a worker until it has taken the messages in and stored a snapshot."""
        position = await self.send(messages) if await self.jetstream.streams_info() else None
        async with self.running(*indices or [self.day.definition], base=base) as running:
            await running.reach(position or await self.send(messages))
            await running.until(lambda: running.service.telemetry.snapshot_at, "a snapshot")
        return running.service

    async def refusal(self, kind, *indices, base=BASE):
        with pytest.raises(kind) as refused:
            async with self.running(*indices or [self.day.definition], base=base) as running:
                await running.reach((await self.jetstream.stream_info("TICKDEX_JOURNAL")).state.last_seq)
        return str(refused.value)

    async def results(self, index="GOLD"):
        return [
            result for result in await stored_results(self.url) if f'"index":"{index}"'.encode() in result
        ]

    async def store(self):
        return await SnapshotStore.open(self.client)
