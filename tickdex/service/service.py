"""Puts the parts of the service together, and takes them apart in the opposite order."""

import asyncio
import logging
from collections.abc import Coroutine
from contextlib import AsyncExitStack
from typing import Any

from nats.aio.client import Client

from engine.definitions.rulebook import Rulebook
from feeds.nats.follower import GapError
from feeds.nats.journal import beat, keep_beating
from publishers.metrics import Telemetry
from publishers.nats import DivergenceError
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

    def unready(self) -> str | None:
        return self.worker.unready() if self.worker else "connecting to the broker"

    async def until_ready(self) -> None:
        while self.unready():
            await asyncio.sleep(0.01)

    async def run(self) -> None:
        """Runs until cancelled."""
        try:
            async with AsyncExitStack() as stack:
                await first_of(*await self._start(stack))
        except GapError as error:
            raise ServiceError(f"{error}, so no level can be proved; restore the broker's store") from None
        except DivergenceError as error:
            raise ServiceError(f"{error}; run the definitions and the release that published it") from None

    async def _start(self, stack: AsyncExitStack) -> list[Coroutine[Any, Any, None]]:
        settings = self.settings
        history = stack.enter_context(read_history(settings.history))
        listener = stack.enter_context(listen(settings.http, HTTP_PORT, "HTTP"))
        self.http_url = f"http://{address_of(listener)}"
        await stack.enter_async_context(serve_http(listener, self.telemetry, self.unready))
        broker = None
        if not self.nats_url:
            broker = await stack.enter_async_context(embedded_broker(settings.data_dir, settings.broker))
            self.nats_url = broker.url
        log.info("NATS at %s, HTTP at %s", redacted(self.nats_url), self.http_url)
        client = self.client = await stack.enter_async_context(
            connect_patiently(self.nats_url, self._count_reconnect)
        )
        clock = await persistently("set up the streams", lambda: prepare_streams(client, settings))
        if settings.history:
            await journal_history(client, history, self.rulebooks, clock)
        if clock == "wall":
            await persistently("append a heartbeat", lambda: beat(client))
        self.worker = Worker(client, self.rulebooks, clock, self.telemetry)
        log.info("calculating %s on the %s clock", _listed(self.rulebooks), clock)

        jobs = [self.worker.run()]
        if clock == "wall":
            jobs.append(keep_beating(client))
        if broker:
            jobs.append(broker.fail_when_gone())
        return jobs

    def _count_reconnect(self) -> None:
        self.telemetry.reconnects += 1


def _listed(rulebooks: list[Rulebook]) -> str:
    return (
        ", ".join(rulebook.id for rulebook in rulebooks)
        if len(rulebooks) <= 10
        else f"{len(rulebooks):,} indices"
    )
