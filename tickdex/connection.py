"""Connections to NATS."""

import asyncio
import logging
import re
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar
from urllib.parse import urlsplit

from nats.aio.client import Client
from nats.errors import Error as NatsError

from engine.errors import InputError

log = logging.getLogger(__name__)

T = TypeVar("T")

_OPTIONS: dict[str, Any] = {
    "name": "tickdex",
    "connect_timeout": 2,
    "reconnect_time_wait": 0.25,
    "max_reconnect_attempts": -1,
    "ping_interval": 3,
    "max_outstanding_pings": 3,
}


def redacted(url: str) -> str:
    """The address without the credentials that it may hold."""
    return re.sub(r"(^|,)(\s*\w+://)?(?:(?!,\s*\w+://).)*@", r"\1\2", url)


def _servers(url: str) -> list[str]:
    servers = [server if "://" in server else f"nats://{server}" for server in map(str.strip, url.split(","))]
    for number, server in enumerate(servers):
        try:
            parts = urlsplit(server)
            if not parts.hostname or parts.scheme not in ("nats", "tls", "ws", "wss"):
                raise ValueError
            if parts.port is None and parts.scheme in ("nats", "tls"):
                servers[number] = f"{server.rstrip('/')}:4222"
        except ValueError:
            raise InputError(
                f"{redacted(url)!r} is not a NATS address such as nats://127.0.0.1:4222"
            ) from None
    return servers


def describe(error: BaseException | None) -> str:
    return str(error or "") or "no answer"


@asynccontextmanager
async def connect_patiently(
    url: str, on_reconnect: Callable[[], None] = lambda: None, **options: Any
) -> AsyncIterator[Client]:
    """Keeps trying, at the start and ever after. Each new kind of trouble is logged once."""
    seen: set[str] = set()

    async def note_error(error: Exception) -> None:
        if describe(error) not in seen and len(seen) < 20:
            seen.add(describe(error))
            log.warning("NATS at %s: %s", redacted(url), describe(error))

    async def note_reconnect() -> None:
        seen.clear()
        log.info("reconnected to NATS at %s", redacted(url))
        on_reconnect()

    client = Client()
    try:
        await client.connect(
            _servers(url), error_cb=note_error, reconnected_cb=note_reconnect, **_OPTIONS | options
        )
        yield client
    finally:
        await _close(client)


@asynccontextmanager
async def connect_once(url: str, **options: Any) -> AsyncIterator[Client]:
    """Raises `ConnectionError` unless a broker answers soon; reconnects after that."""
    errors: list[Exception | None] = [None]

    async def note_error(error: Exception) -> None:
        errors[0] = error

    client = Client()
    try:
        try:
            async with asyncio.timeout(3):
                await client.connect(_servers(url), **{**_OPTIONS, "error_cb": note_error, **options})
        except (NatsError, OSError) as error:
            raise ConnectionError(
                f"cannot reach NATS at {redacted(url)}: {describe(errors[0] or error)}"
            ) from None
        yield client
    finally:
        await _close(client)


async def _close(client: Client) -> None:
    # The client cannot close cleanly if it never connected, or if the broker has stopped reading.
    with suppress(NatsError, OSError, AssertionError, AttributeError):
        async with asyncio.timeout(2):
            await client.close()


async def persistently(purpose: str, attempt: Callable[[], Awaitable[T]]) -> T:
    """Repeat a request for as long as the broker is away, or is still electing its leaders."""
    last_problem = None
    while True:
        try:
            return await attempt()
        except (NatsError, TimeoutError) as error:
            if describe(error) != last_problem:
                last_problem = describe(error)
                log.warning("still trying to %s: %s", purpose, last_problem)
            await asyncio.sleep(0.25)
