"""Puts the parts of the service together, and takes them apart in the opposite order."""

import asyncio
import logging
from contextlib import AsyncExitStack

from nats.aio.client import Client

from engine.definitions.rulebook import Rulebook
from feeds.files.timeline import Timeline
from feeds.nats.follower import GapError
from feeds.nats.journal import Heartbeat, beat
from publishers.metrics import Telemetry
from publishers.nats import DivergenceError, LostResultsError
from publishers.web.server import serve_http
from tickdex.broker import embedded_broker
from tickdex.connection import connect_patiently, persistently, redacted
from tickdex.errors import ServiceError
from tickdex.listening import address_of, listen
from tickdex.service.history import journal_history, read_history
from tickdex.service.streams import prepare_streams
from tickdex.service.worker import Worker
from tickdex.settings import Settings
from tickdex.tasks import first_of

log = logging.getLogger(__name__)

HTTP_PORT = 8600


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

    def unready(self) -> str | None:
        if not self.worker:
            return "connecting to the broker"
        return self.worker.unready() or (self._heartbeat.problem if self._heartbeat else None)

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
        except LostResultsError as error:
            raise ServiceError(f"{error}; restart the service, which publishes them again") from None
        except DivergenceError as error:
            raise ServiceError(f"{error}; run the definitions and the release that published it") from None

    async def _run(self, stack: AsyncExitStack) -> None:
        settings = self.settings
        history = stack.enter_context(read_history(settings.history))
        listener = stack.enter_context(listen(settings.http, HTTP_PORT, "HTTP"))
        self.http_url = f"http://{address_of(listener)}"
        await stack.enter_async_context(serve_http(listener, self.telemetry, self.unready))
        watches = []
        if not self.nats_url:
            broker = await stack.enter_async_context(embedded_broker(settings.data_dir, settings.broker))
            self.nats_url = broker.url
            watches.append(broker.fail_when_gone())
        log.info("NATS at %s, HTTP at %s", redacted(self.nats_url), self.http_url)
        await first_of(self._calculate(history), *watches)

    async def _calculate(self, history: Timeline) -> None:
        async with connect_patiently(self.nats_url, self._count_reconnect) as client:
            self.client = client
            clock = await persistently("set up the streams", lambda: prepare_streams(client, self.settings))
            if self.settings.history:
                await journal_history(client, history, self.rulebooks, clock)
            if clock == "wall":
                await persistently("append a heartbeat", lambda: beat(client))
                self._heartbeat = Heartbeat(client)
            self.worker = Worker(client, self.rulebooks, clock, self.telemetry)
            log.info("calculating %s on the %s clock", _listed(self.rulebooks), clock)
            await first_of(*(part.run() for part in (self.worker, self._heartbeat) if part))

    def _count_reconnect(self) -> None:
        self.telemetry.reconnects += 1


def _listed(rulebooks: list[Rulebook]) -> str:
    return (
        ", ".join(rulebook.id for rulebook in rulebooks)
        if len(rulebooks) <= 10
        else f"{len(rulebooks):,} indices"
    )
