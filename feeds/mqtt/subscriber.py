"""Carries `market/#` into the journal. A message is acknowledged only once the journal has it."""

import asyncio
from collections.abc import Awaitable, Callable
from enum import Enum
from functools import partial

import msgspec
from aiomqtt import MqttError
from nats.aio.client import Client
from paho.mqtt.client import MQTTMessage

from feeds.intake import MARKET
from feeds.mqtt.backlog import Backlog
from feeds.mqtt.connection import Connection, Endpoint, connect
from feeds.mqtt.holes import HoleWatch
from feeds.mqtt.journaling import Journaler
from feeds.mqtt.subjects import subject_of

TOPICS = "market/#"


class Loss(Enum):
    OVERFLOW = "QoS 0 messages came faster than the journal takes them, and were dropped"
    BROKER_DROPPED = "the broker has dropped messages, for tickdex or for another of its clients"
    SESSION_LOST = "the broker has forgotten the session, and with it any messages that were waiting"
    OVERSIZED = "a payload is larger than the journal allows, and was dropped"
    OUTPUT_REFUSED = "the broker refuses results"


class SessionState(msgspec.Struct):
    """What the next connection, by any worker, needs in order to notice a loss."""

    began_after: int | None = None
    """The position of the last market entry from before the session."""
    is_connecting: bool = False
    """Connecting replaces a forgotten session, and only the one who does it is told."""
    dropped: int | None = None
    """The broker's count of the messages that it has dropped."""


class Subscriber:
    def __init__(
        self,
        endpoint: Endpoint,
        client: Client,
        session: str,
        drop_counter: str,
        state: SessionState,
        save: Callable[[SessionState], Awaitable[None]],
        is_bridge: Callable[[], bool],
        on_loss: Callable[[Loss, int, str], None],
    ) -> None:
        self._endpoint = endpoint
        self._session = session
        self._drop_counter = drop_counter
        self._state = state
        self._saved = msgspec.structs.replace(state)
        self._save = save
        self._is_bridge = is_bridge
        self._on_loss = on_loss
        self._holes = HoleWatch()
        self.journaler = Journaler(client, session, is_bridge, partial(on_loss, Loss.OVERSIZED, 1))

    async def run(self, on_subscribed: Callable[[], None]) -> None:
        """One connection's worth. Raises `MqttError` when it is lost, and returns when it needs renewing."""
        self._holes = HoleWatch()
        backlog = Backlog(partial(self._on_loss, Loss.OVERFLOW, 1, ""))
        await self._record(is_connecting=True)
        try:
            if not self._is_bridge():  # recording waits out any outage
                raise MqttError("the lease has lapsed")
            async with connect(self._endpoint, self._session, partial(self._receive, backlog)) as connection:
                await self._take_up_session(connection.resumed)
                await self._carry(connection, backlog, on_subscribed)
        except MqttError:
            await self._record()
            raise

    async def _record(self, **changes: bool) -> None:
        if (state := msgspec.structs.replace(self._state, **changes)) != self._saved:
            self._saved = state
            await self._save(state)

    async def _take_up_session(self, is_resumed: bool) -> None:
        state = self._state
        if not is_resumed or state.is_connecting or state.began_after is None:
            if state.began_after is not None:
                doubt = "or it may have, as the last bridge stopped while connecting" if is_resumed else ""
                self._on_loss(Loss.SESSION_LOST, 1, doubt)
            state.began_after, _ = await self.journaler.last_on(f"{MARKET}>")
            state.is_connecting = False
        await self._record()

    async def _carry(
        self, connection: Connection, backlog: Backlog, on_subscribed: Callable[[], None]
    ) -> None:
        # The answer comes behind whatever is waiting, so the backlog must drain meanwhile.
        subscribing = asyncio.ensure_future(self._subscribe(connection, on_subscribed))
        subscribing.add_done_callback(lambda _: backlog.arrived.set())
        try:
            await self._drain(connection, backlog, subscribing)
        finally:
            if not subscribing.cancel():
                subscribing.exception()

    async def _subscribe(self, connection: Connection, on_subscribed: Callable[[], None]) -> None:
        if self._drop_counter:
            await connection.listen_to(self._drop_counter, 0)
        if not await connection.listen_to(TOPICS, 1):
            raise MqttError(f"the broker does not grant {TOPICS} at QoS 1")
        on_subscribed()

    def _receive(self, backlog: Backlog, message: MQTTMessage) -> None:
        if message._topic.partition(b"/")[0] == b"market":
            self._holes.note(message)
            backlog.add(message)
        elif message._topic == self._drop_counter.encode() and message.payload.isdigit():
            before, self._state.dropped = self._state.dropped, (dropped := int(message.payload[:30]))
            # A count that has fallen began again when the broker restarted.
            if before is not None and (more := dropped - before if dropped >= before else dropped):
                self._on_loss(Loss.BROKER_DROPPED, more, "")
                self._holes.broker_has_dropped = True
            backlog.arrived.set()

    async def _drain(
        self, connection: Connection, backlog: Backlog, subscribing: asyncio.Future[None]
    ) -> None:
        while True:
            while self._state != self._saved:  # it may change again meanwhile
                await self._record()
            if batch := backlog.take():
                is_replay = batch[0].retain and await self._is_journaled(batch[0])
                await self.journaler.append(batch[1:] if is_replay else batch)
                for message in batch:
                    connection.acknowledge(message)
            elif backlog.overflowed or self._holes.suspects_holes:
                return
            elif subscribing.done() and (error := subscribing.exception()):
                raise error
            else:
                await connection.while_connected(asyncio.ensure_future(backlog.arrived.wait()))

    async def _is_journaled(self, retained: MQTTMessage) -> bool:
        """A session's first message on a topic is the retained one, and it delivers any that replaces it."""
        position, last = await self.journaler.last_on(subject_of(retained._topic))
        return position > (self._state.began_after or 0) or last == retained.payload
