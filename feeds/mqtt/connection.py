"""One connection to an MQTT broker: version 5 where the broker has it, else 3.1.1.

aiomqtt acknowledges a message on arrival, queues without limit or drops in silence, takes a refused
publication for a success, and lets one wait out its timeout on a dead connection. It has no public hooks
for any of these, so `Connection` replaces its callbacks.
"""

import asyncio
import logging
import socket
import ssl
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

import aiomqtt
from aiomqtt import MqttError, ProtocolVersion
from aiomqtt.exceptions import MqttConnectError
from paho.mqtt.client import ConnectFlags, MQTTMessage
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

T = TypeVar("T")

_KEEPALIVE_SECONDS = 10
_SESSION_SECONDS = 30 * 24 * 3600
# Mosquitto's own window is 20, and it drops what its queue of 1,000 behind that cannot hold.
_RECEIVE_WINDOW = 20_000
_UNSUPPORTED_VERSION = (1, 132)
_WRONG_CREDENTIALS = (4, 5, 134, 135)

_library_log = logging.Logger("mqtt", logging.CRITICAL)  # each of its complaints also comes as an error


@dataclass(frozen=True)
class Endpoint:
    host: str
    port: int
    username: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


class CredentialsError(MqttError):
    """The broker does not take the credentials."""


class _VersionError(MqttError):
    """The broker may not know the version. Some just hang up."""


class Connection(aiomqtt.Client):
    def __init__(
        self,
        endpoint: Endpoint,
        version: ProtocolVersion,
        session: str | None,
        receive: Callable[[MQTTMessage], None],
    ) -> None:
        options: dict[str, Any] = {"clean_session": not session}
        if version is ProtocolVersion.V5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.ReceiveMaximum = _RECEIVE_WINDOW
            properties.SessionExpiryInterval = _SESSION_SECONDS if session else 0
            options = {"clean_start": not session, "properties": properties}
        super().__init__(
            endpoint.host,
            endpoint.port,
            username=endpoint.username,
            password=endpoint.password,
            tls_context=endpoint.tls,
            identifier=session,
            protocol=version,
            keepalive=_KEEPALIVE_SECONDS,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_library_log,
            **options,
        )
        self.resumed = False
        """Whether the broker still had the session."""
        self._receive = receive
        self._receipts: dict[int, asyncio.Future[str | None]] = {}
        self._client.manual_ack_set(True)

    def acknowledge(self, message: MQTTMessage) -> None:
        self._client.ack(message.mid, message.qos)

    async def listen_to(self, topic: str, qos: int) -> bool:
        """Whether the broker grants that quality of service."""
        granted = await self.while_connected(asyncio.ensure_future(self.subscribe(topic, qos)))
        return bool(granted[0] == qos)

    async def send(self, messages: Iterable[tuple[str, bytes, bool]]) -> list[str]:
        """Publish each topic, payload and retain flag in order at QoS 1. Gives the broker's refusals."""
        receipts = []
        for topic, payload, retain in messages:
            receipts.append(receipt := self._loop.create_future())
            self._receipts[self._client.publish(topic, payload, 1, retain).mid] = receipt
        for receipt in receipts:
            if not receipt.done():
                await self.while_connected(receipt)
        return [refusal for receipt in receipts if (refusal := receipt.result())]

    async def while_connected(self, outcome: asyncio.Future[T]) -> T:
        """Raises `MqttError` if the connection ends first."""
        try:
            either: list[asyncio.Future[Any]] = [outcome, self._disconnected]
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
            if not outcome.done():
                self.check()
            return outcome.result()
        finally:
            outcome.cancel()

    def check(self) -> None:
        if self._disconnected.done():
            raise MqttError("the connection is lost")

    async def open(self) -> None:
        # A thread does the connecting and cannot be cancelled, so its socket is closed when it is done.
        opening = asyncio.ensure_future(self.__aenter__())
        disconnected = self._disconnected
        try:
            await asyncio.shield(opening)
        except BaseException:
            opening.add_done_callback(self._hang_up)
            raise
        # The library forgets an end that comes right behind the broker's answer, and would wait for ever.
        if disconnected.done():
            self._disconnected = disconnected

    async def close(self) -> None:
        try:
            if not self._disconnected.done():
                self._client.disconnect()
                await asyncio.wait([self._disconnected], timeout=1)
        finally:
            self._hang_up()

    def _hang_up(self, opening: asyncio.Future[Any] | None = None) -> None:
        self._client._sock_close()
        for outcome in (opening, self._connected, self._disconnected):
            if outcome and outcome.done() and not outcome.cancelled():
                outcome.exception()  # or asyncio would print it

    def _on_connect(
        self, client: Any, userdata: Any, flags: ConnectFlags, reason_code: ReasonCode, properties: Any = None
    ) -> None:
        self.resumed = flags.session_present
        # The library ignores the broker's limit, and its setter refuses once connected.
        if limit := getattr(properties, "ReceiveMaximum", None):
            self._client._max_inflight_messages = min(limit, self._client.max_inflight_messages)
        super()._on_connect(client, userdata, flags, reason_code, properties)

    def _on_disconnect(
        self, client: Any, userdata: Any, flags: Any, reason_code: ReasonCode, properties: Any = None
    ) -> None:
        if not self._connected.done():
            self._connected.set_exception(_VersionError("the broker hangs up"))
        elif not self._disconnected.done():
            self._disconnected.set_result(None)

    def _on_message(self, client: Any, userdata: Any, message: MQTTMessage) -> None:
        self._receive(message)

    def _on_publish(
        self, client: Any, userdata: Any, mid: int, reason_code: ReasonCode, properties: Any
    ) -> None:
        if (receipt := self._receipts.pop(mid, None)) and not receipt.done():
            receipt.set_result(str(reason_code) if reason_code.is_failure else None)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        def write() -> None:
            try:
                client.loop_write()
            except OSError:
                self._hang_up()
                self._on_disconnect(client, userdata, None, ReasonCode(PacketTypes.DISCONNECT))

        def watch() -> None:
            # By now the socket may be closed, and its number another's.
            if client.socket() is sock:
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(watch)


@asynccontextmanager
async def connect(
    endpoint: Endpoint,
    session: str | None = None,
    receive: Callable[[MQTTMessage], None] = lambda message: None,
) -> AsyncIterator[Connection]:
    """`session` is the client id of a persistent session. Each message received must be acknowledged."""
    connection = None
    with suppress(_VersionError):
        connection = await _open(Connection(endpoint, ProtocolVersion.V5, session, receive))
    connection = connection or await _open(Connection(endpoint, ProtocolVersion.V311, session, receive))
    try:
        yield connection
    finally:
        await connection.close()


async def _open(connection: Connection) -> Connection:
    try:
        await connection.open()
    except MqttConnectError as error:
        if error.rc in _UNSUPPORTED_VERSION:
            raise _VersionError("the broker speaks neither MQTT 5 nor 3.1.1") from None
        if error.rc in _WRONG_CREDENTIALS:
            raise CredentialsError("the broker refuses the credentials, or needs some") from None
        raise
    return connection
