"""Follows the results stream, and publishes it on MQTT from where the last connection left off."""

import logging
from collections.abc import Callable
from contextlib import aclosing

from nats.aio.client import Client

from feeds.mqtt.connection import Connection, Endpoint, connect
from feeds.nats.follower import Follower, GapError
from publishers.mqtt import MqttPublications, Publication
from publishers.nats import RESULTS
from tickdex.service.mqtt_store import BridgeStore

log = logging.getLogger(__name__)

_AT_ONCE = 256  # and so the most that can come twice after a crash


class Forwarder:
    def __init__(
        self,
        endpoint: Endpoint,
        client: Client,
        session: str,
        store: BridgeStore,
        on_refused: Callable[[int, str], None],
    ) -> None:
        self._endpoint = endpoint
        self._client = client
        self._session = session
        self._store = store
        self._on_refused = on_refused

    async def run(self, on_connected: Callable[[], None]) -> None:
        """Raises `MqttError` when the connection is lost."""
        async with connect(self._endpoint, self._session) as connection:
            # A broker that has forgotten the session has most likely forgotten what it retained.
            if not connection.resumed:
                await self._store.write("retained", False)
            on_connected()
            while True:
                position, _ = await self._store.read("position", 0)
                try:
                    await self._follow(connection, position)
                except GapError as error:
                    # Lost results are calculated again, but where they will stand is not known.
                    stored = (await self._client.jsm(timeout=2).stream_info(RESULTS)).state
                    position, _ = await self._store.read("position", 0)
                    log.error("%s; MQTT subscribers may see a gap in `seq`", error)
                    await self._store.write("retained", False)
                    await self._store.write("position", min(position, stored.last_seq))

    async def _follow(self, connection: Connection, position: int) -> None:
        publications = MqttPublications(self._client)
        is_retained, _ = await self._store.read("retained", False)
        if not is_retained:
            async for publication in publications.retained_at(position):
                await self._send(connection, [publication])
            await self._store.write("retained", True)
        async with aclosing(Follower(self._client, RESULTS, position, allow_gaps=True).batches()) as batches:
            async for entries in batches:
                connection.check()
                for first in range(0, len(entries), _AT_ONCE):
                    group = entries[first : first + _AT_ONCE]
                    if (missing := group[-1].position - position - len(group)) > 0:
                        log.error("%d results left %s before MQTT could take them", missing, RESULTS)
                    await self._send(
                        connection,
                        [
                            await publications.of(entry.position, entry.subject, entry.payload)
                            for entry in group
                        ],
                    )
                    position = group[-1].position
                    await self._store.write("position", position)

    async def _send(self, connection: Connection, publications: list[Publication]) -> None:
        if refusals := await connection.send(publications):
            self._on_refused(len(refusals), refusals[0])
