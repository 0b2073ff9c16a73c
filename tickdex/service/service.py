"""Puts the parts of the service together, and takes them apart in the opposite order."""

import asyncio
import logging
from contextlib import AsyncExitStack
from functools import partial
from typing import Any

from nats.aio.client import Client

from engine.definitions.rulebook import Rulebook
from engine.errors import InputError
from engine.instants import NEVER
from feeds.files.timeline import Timeline
from feeds.intake import ClockMode
from feeds.nats.follower import GapError
from feeds.nats.journal import Heartbeat, beat
from feeds.nats.rules import add_roots, set_rules
from publishers.latest import answer_late_joiners
from publishers.nats import DivergenceError, LostResultsError
from publishers.telemetry import Telemetry
from publishers.web.server import serve_http
from tickdex.broker import embedded_broker
from tickdex.connection import connect_patiently, persistently, redacted
from tickdex.errors import ServiceError
from tickdex.listening import address_of, listen
from tickdex.rulebooks import roots_of
from tickdex.service.capacity import CapacityWatch
from tickdex.service.history import journal_history, read_history
from tickdex.service.mqtt import MqttBridge
from tickdex.service.retention import keep_trimming_ticks
from tickdex.service.snapshotting import Snapshotter
from tickdex.service.streams import prepare_streams
from tickdex.service.worker import Worker
from tickdex.settings import Settings
from tickdex.store.definitions import Registry
from tickdex.store.format import Snapshot
from tickdex.store.snapshots import SnapshotStore, group_of
from tickdex.tasks import first_of

log = logging.getLogger(__name__)

HTTP_PORT = 8600
_DEFINITION_POLL_SECONDS = 2


class Service:
    client: Client

    def __init__(self, settings: Settings, rulebooks: list[Rulebook]) -> None:
        self.settings = settings
        self.rulebooks = rulebooks
        self.telemetry = Telemetry()
        self.nats_url = settings.nats.url or ""
        self.http_url = ""
        self.worker: Worker | None = None
        self._heartbeat: Heartbeat | None = None
        self._capacity: CapacityWatch | None = None
        self._mqtt = MqttBridge(settings.mqtt, self.telemetry) if settings.mqtt.url else None

    def unready(self) -> str | None:
        if not self.worker:
            return "connecting to the broker"
        if self._capacity and self._capacity.problem:
            return self._capacity.problem
        heartbeat_problem = self._heartbeat.problem if self._heartbeat else None
        return self.worker.unready() or heartbeat_problem or (self._mqtt.unready() if self._mqtt else None)

    async def until_ready(self) -> None:
        while self.unready():
            await asyncio.sleep(0.01)

    async def run(self) -> None:
        """Runs until cancelled."""
        try:
            async with AsyncExitStack() as stack:
                await self._run(stack)
        except GapError as error:
            raise ServiceError(f"{error}, so no level can be proved; restore the broker's store") from None
        except DivergenceError as error:
            raise ServiceError(f"{error}; run the definitions and the release that published it") from None

    async def _run(self, stack: AsyncExitStack) -> None:
        settings = self.settings
        options = settings.nats.connect_options()
        history = stack.enter_context(read_history(settings))
        listener = stack.enter_context(listen(settings.http, HTTP_PORT, "HTTP"))
        self.http_url = f"http://{address_of(listener)}"
        await stack.enter_async_context(serve_http(listener, self.telemetry, self.unready))
        watches = []
        if not self.nats_url:
            if options:
                raise InputError(
                    "NATS credentials or TLS are set, but the embedded broker has neither; "
                    "name your broker with --nats, `nats.url` or TICKDEX_NATS_URL"
                )
            broker = await stack.enter_async_context(embedded_broker(settings.data_dir, settings.broker))
            self.nats_url = broker.url
            watches.append(broker.fail_when_gone())
        log.info("NATS at %s, HTTP at %s", redacted(self.nats_url), self.http_url)
        await first_of(self._calculate(history, options), *watches)

    async def _calculate(self, history: Timeline, options: dict[str, Any]) -> None:
        async with connect_patiently(self.nats_url, self._count_reconnect, **options) as client:
            self.client = client
            clock = await persistently("set up the streams", lambda: prepare_streams(client, self.settings))
            registry = Registry(client)
            self.rulebooks = await persistently("store the definitions", lambda: self._register(registry))
            if rules := self.settings.input:
                await persistently("journal the input rules", lambda: set_rules(client, rules))
            await persistently("journal the roots", lambda: add_roots(client, roots_of(self.rulebooks)))
            if self.settings.history:
                await journal_history(client, history, self.rulebooks, clock)
            self._capacity = CapacityWatch(client)
            jobs = [
                self._keep_working(registry, clock),
                self._capacity.run(),
                answer_late_joiners(client, self.telemetry),
            ]
            if keep := self.settings.retention.ticks_per_index:
                jobs.append(keep_trimming_ticks(client, [rulebook.id for rulebook in self.rulebooks], keep))
            if clock == "wall":
                await persistently("append a heartbeat", lambda: beat(client))
                self._heartbeat = Heartbeat(client)
                jobs.append(self._heartbeat.run())
            if self._mqtt:
                jobs.append(self._mqtt.run(client))
            log.info("calculating %s on the %s clock", _listed(self.rulebooks), clock)
            await first_of(*jobs)

    async def _register(self, registry: Registry) -> list[Rulebook]:
        await registry.refresh()
        if registry.registered and self.settings.names_no_index:
            return registry.rulebooks()
        return await registry.register(self.rulebooks, rebased=self.settings.start is not None)

    async def _keep_working(self, registry: Registry, clock: ClockMode) -> None:
        """Starts a worker anew when a definition is amended, or from further back when results are lost."""
        store = await persistently("open the snapshots", lambda: SnapshotStore.open(self.client))
        before = NEVER
        while True:
            start = await persistently("load a snapshot", partial(self._restore, store, clock, before))
            position = start.intake.position
            snapshotter = Snapshotter(store, self.settings.snapshots, self.telemetry)
            self.worker = Worker(self.client, self.rulebooks, start, snapshotter, self.telemetry)
            try:
                await first_of(self.worker.run(), snapshotter.run(), self._until_amended(registry))
                before = NEVER
            except LostResultsError as error:
                log.error("%s; calculating them again", error)
                before = position
            self.worker = None

    async def _restore(self, store: SnapshotStore, clock: ClockMode, before: int) -> Snapshot:
        group = group_of(rulebook.id for rulebook in self.rulebooks)
        snapshot = await store.newest(
            lambda label: label.group == group and label.position < before,
            lambda snapshot: all(map(snapshot.fits, self.rulebooks)),
        )
        if snapshot:
            log.info("going on from the snapshot at journal entry %d", snapshot.intake.position)
        return snapshot or Snapshot.blank(clock)

    async def _until_amended(self, registry: Registry) -> None:
        """Another worker may store an amendment, and this one must not go on without it."""
        indices = [rulebook.id for rulebook in self.rulebooks]
        while not (await persistently("read the definitions", registry.refresh)).intersection(indices):
            await asyncio.sleep(_DEFINITION_POLL_SECONDS)
        self.rulebooks = registry.rulebooks(indices)
        log.info("taking over an amended definition from the broker")

    def _count_reconnect(self) -> None:
        self.telemetry.reconnects += 1


def _listed(rulebooks: list[Rulebook]) -> str:
    return (
        ", ".join(rulebook.id for rulebook in rulebooks)
        if len(rulebooks) <= 10
        else f"{len(rulebooks):,} indices"
    )
