"""Connections to NATS."""

import asyncio
import logging
import re
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar
from urllib.parse import unquote, urlsplit

from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.errors import Error as NatsError

from engine.errors import InputError

log = logging.getLogger(__name__)

T = TypeVar("T")

_MOST_SILENCES = 5
_OPTIONS: dict[str, Any] = {
    "name": "tickdex",
    "connect_timeout": 2,
    "reconnect_time_wait": 0.25,
    "max_reconnect_attempts": -1,
    "ping_interval": 2,
    "max_outstanding_pings": 3,
}


class _SturdyClient(Client):
    """Mends the library, above all where one odd message or broker error would deafen it for good.

    It has no public hooks for these. Each override has its test in tests/bus/test_connections.py.
    """

    def _build_message(self, sid: int, subject: bytes, reply: bytes, data: bytes, headers: Any) -> Msg:
        # The broker stores subjects that are not UTF-8, and the journal would deliver one again and again.
        if not subject.isascii():
            subject = subject.decode(errors="replace").encode()
        if not reply.isascii():
            reply = reply.decode(errors="replace").encode()
        message: Msg = super()._build_message(sid, subject, reply, data, headers)
        return message

    async def _process_headers(self, headers: bytes | None) -> dict[str, str] | None:
        try:
            return await super()._process_headers(headers) if headers else None
        except (ValueError, IndexError):
            return None

    async def _process_err(self, err_msg: str) -> None:
        # The library closes for good on most errors. If the broker hangs up, it reconnects as it should.
        self._err = NatsError("nats: " + err_msg.strip("'"))
        await self._error_cb(self._err)

    async def _attempt_reconnect(self) -> None:
        # The library waits until the old socket has sent all it holds, which a frozen peer never takes.
        if writer := getattr(self._transport, "_io_writer", None):
            writer.transport.abort()
        await super()._attempt_reconnect()

    async def flush(self, timeout: int = 10) -> None:
        # A ping overtakes commands that are still buffered, so only a second one proves that they arrived.
        await super().flush(timeout)
        await super().flush(timeout)

    def _setup_server_pool(self, connect_url: Any) -> None:
        super()._setup_server_pool(connect_url)
        for server in self._server_pool:
            if server.url_credentials:
                user, password = server.url_credentials
                server.url_credentials = unquote(user), password and unquote(password)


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
            if "@" in parts.path + parts.query + parts.fragment:  # part of a password would pass for the host
                raise ValueError
            if parts.port is None and parts.scheme in ("nats", "tls"):
                servers[number] = f"{server.rstrip('/')}:4222"
        except ValueError:
            hint = "; percent-encode any of / ? # , in the credentials" if "@" in url else ""
            raise InputError(
                f"{redacted(url)!r} is not a NATS address such as nats://127.0.0.1:4222{hint}"
            ) from None
    if len({server.startswith("ws") for server in servers}) > 1:
        raise InputError(f"{redacted(url)!r} mixes WebSocket addresses with others")
    return servers


def describe(error: BaseException | None) -> str:
    return str(error or "") or "no answer"


class _Troubles:
    """Takes a client's errors, and logs each new kind once."""

    def __init__(self, url: str, *, quiet_at_first: bool) -> None:
        self.last: Exception | None = None
        self.has_connected = False
        self._url = redacted(url)
        self._quiet_at_first = quiet_at_first
        self._seen: set[str] = set()

    async def note(self, error: Exception) -> None:
        self.last, trouble = error, describe(error)
        if not self.has_connected:
            # These calls come from within `connect`, whose attempts can swallow a cancellation.
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError
            if "authorization violation" in trouble.lower():
                raise _RefusedError(trouble)
            if self._quiet_at_first:
                return
        if trouble not in self._seen and len(self._seen) < 20:
            self._seen.add(trouble)
            log.warning("NATS at %s: %s", self._url, trouble)

    async def note_reconnect(self) -> None:
        self._seen.clear()
        log.info("reconnected to NATS at %s", self._url)


class _RefusedError(Exception):
    """The broker does not take the credentials."""


@asynccontextmanager
async def connect_patiently(
    url: str, on_reconnect: Callable[[], None] = lambda: None, **options: Any
) -> AsyncIterator[Client]:
    """Keeps trying, at the start and ever after, unless the credentials are wrong from the start."""
    troubles = _Troubles(url, quiet_at_first=False)

    async def note_reconnect() -> None:
        await troubles.note_reconnect()
        on_reconnect()

    client = _SturdyClient()
    try:
        try:
            await client.connect(
                _servers(url), error_cb=troubles.note, reconnected_cb=note_reconnect, **_OPTIONS | options
            )
        except _RefusedError:
            raise InputError(
                f"NATS at {redacted(url)} refuses the credentials, or needs some; "
                "set TICKDEX_NATS_USER and TICKDEX_NATS_PASSWORD, or others under [nats]"
            ) from None
        troubles.has_connected = True
        yield client
    finally:
        await _close(client)


@asynccontextmanager
async def connect_once(url: str, **options: Any) -> AsyncIterator[Client]:
    """Raises `ConnectionError` unless a broker answers soon; reconnects after that."""
    troubles = _Troubles(url, quiet_at_first=True)
    callbacks: dict[str, Any] = {"error_cb": troubles.note, "reconnected_cb": troubles.note_reconnect}
    client = _SturdyClient()
    try:
        try:
            async with asyncio.timeout(3):
                await client.connect(_servers(url), **_OPTIONS | callbacks | options)
        except (NatsError, OSError, _RefusedError) as error:
            raise ConnectionError(
                f"cannot reach NATS at {redacted(url)}: {describe(troubles.last or error)}"
            ) from None
        troubles.has_connected = True
        yield client
    finally:
        await _close(client)


async def _close(client: Client) -> None:
    # The client cannot close cleanly if it never connected, or if the broker has stopped reading.
    with suppress(NatsError, OSError, AssertionError, AttributeError):
        async with asyncio.timeout(2):
            await client.close()


async def unless_forbidden(client: Client, ask: Callable[[], Awaitable[T]]) -> T | None:
    """A forbidden request gets no answer, but nor does one to a busy broker, which is asked again."""
    for _ in range(_MOST_SILENCES):
        try:
            return await ask()
        except TimeoutError:
            await client.flush()  # any refusal has come by then
            if "permissions violation" in str(client.last_error).lower():
                return None
    return await ask()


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
