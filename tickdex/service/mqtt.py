"""MQTT beside the journal and the results.

Inputs and results each have a connection of their own, and the worker waits for neither.
"""

import asyncio
import logging
import secrets
import time
from collections.abc import Awaitable, Callable
from functools import partial
from typing import TypeVar

from aiomqtt import MqttError
from nats.aio.client import Client
from nats.errors import Error as NatsError

from engine.errors import InputError
from feeds.mqtt.connection import CredentialsError
from feeds.mqtt.probe import shares_subjects
from feeds.mqtt.subscriber import Loss, SessionState, Subscriber
from publishers.nats import RESULTS
from publishers.telemetry import Telemetry
from tickdex.connection import describe, persistently
from tickdex.mqtt_settings import MqttSettings
from tickdex.service.mqtt_output import Forwarder
from tickdex.service.mqtt_store import BridgeStore, Claim, Lease
from tickdex.tasks import first_of

log = logging.getLogger(__name__)

T = TypeVar("T")

_CONNECTING = "connecting to MQTT"
_RETRY_SECONDS = 0.5
_LOSS_LOG_SECONDS = 10


class MqttBridge:
    def __init__(self, settings: MqttSettings, telemetry: Telemetry) -> None:
        self._settings = settings
        self._endpoint = settings.endpoint()
        self._telemetry = telemetry
        telemetry.disregarded.update(
            dict.fromkeys(map(_reason_of, Loss), 0)
        )  # so that a rate shows the first
        self._problems: dict[str, str] = {"input": _CONNECTING}
        self._subscriber: Subscriber | None = None
        self._has_connected = False
        self._holder = ""
        self._sides_seen: set[str] = set()
        self._loss_logged_at: dict[Loss, float] = {}

    def unready(self) -> str | None:
        stuck = self._subscriber.journaler.problem if self._subscriber else None
        return next(iter(self._problems.values()), stuck)

    async def run(self, client: Client) -> None:
        """Whichever worker is the bridge carries the results of all indices, not only its own."""
        # Asked first, so that a new bridge begins before this worker's first result.
        results = await persistently(f"read {RESULTS}", lambda: client.jsm(timeout=2).stream_info(RESULTS))
        store = await BridgeStore.open(client, self._settings.client_id or "default")
        await store.read("position", results.state.last_seq)
        if await self._retrying("input", partial(shares_subjects, self._endpoint, client)):
            log.warning(
                "MQTT at %s shares its subjects with NATS, so the server itself carries the messages: "
                "results go out at QoS 0, not retained; give MQTT users an account of their own to have both",
                self._endpoint,
            )
            self._problems.clear()
            await asyncio.Event().wait()
        self._has_connected = True
        session, _ = await store.read(
            "session", self._settings.client_id or f"tickdex-{secrets.token_hex(5)}"
        )
        lease = Lease(store, str(self._endpoint))
        while True:
            await lease.acquire(self._stand_by)
            self._problems, self._holder = {"input": _CONNECTING}, ""
            try:
                await first_of(
                    lease.keep(self.unready),
                    self._carry_inputs(client, store, lease, session),
                    self._carry_results(client, store, lease, f"{session}-out"),
                )
            finally:
                await lease.release()
            self._problems, self._subscriber = {"input": _CONNECTING}, None

    def _stand_by(self, claim: Claim) -> None:
        problem = claim.problem
        if claim.broker != str(self._endpoint):
            problem = (
                f"another worker bridges {claim.broker} in place of {self._endpoint}; "
                "give both the same address, or each its own `mqtt.client_id`"
            )
        if claim.holder != self._holder:
            self._holder = claim.holder
            log.info("another worker is the bridge to MQTT at %s; standing by", claim.broker)
        self._problems = {"input": problem} if problem else {}

    async def _carry_inputs(self, client: Client, store: BridgeStore, lease: Lease, session: str) -> None:
        state, _ = await store.read("input", SessionState())
        save, drop_counter = partial(store.write, "input"), self._settings.drop_counter
        self._subscriber = Subscriber(
            self._endpoint, client, session, drop_counter, state, save, lease.is_held, self._lose
        )
        while True:
            await self._retrying(
                "input", partial(self._subscriber.run, partial(self._note_connected, "input")), lease
            )
            log.warning("MQTT messages come faster than the journal takes them; reconnecting for the rest")

    async def _carry_results(self, client: Client, store: BridgeStore, lease: Lease, session: str) -> None:
        forwarder = Forwarder(
            self._endpoint, client, session, store, partial(self._lose, Loss.OUTPUT_REFUSED)
        )
        await self._retrying("output", partial(forwarder.run, partial(self._note_connected, "output")), lease)

    async def _retrying(
        self, side: str, attempt: Callable[[], Awaitable[T]], lease: Lease | None = None
    ) -> T:
        while True:
            if lease:  # connecting would throw a successor out of the session
                await lease.until_held()
            try:
                return await attempt()
            except (MqttError, NatsError, TimeoutError) as error:
                if isinstance(error, CredentialsError) and not self._has_connected:
                    raise InputError(
                        f"MQTT at {self._endpoint}: {error}; set TICKDEX_MQTT_USER and TICKDEX_MQTT_PASSWORD"
                    ) from None
                problem = f"MQTT {side} at {self._endpoint}: {describe(error)}"
                if problem != self._problems.get(side):
                    log.warning("%s; still trying", problem)
                self._problems[side] = problem
            await asyncio.sleep(_RETRY_SECONDS)

    def _note_connected(self, side: str) -> None:
        if self._problems.pop(side, _CONNECTING) != _CONNECTING and side in self._sides_seen:
            self._telemetry.reconnects += 1
        self._sides_seen.add(side)
        log.info("MQTT %s at %s is connected", side, self._endpoint)

    def _lose(self, loss: Loss, count: int, detail: str) -> None:
        reason = _reason_of(loss)
        self._telemetry.disregarded[reason] += count
        if (
            loss not in self._loss_logged_at
            or time.monotonic() - self._loss_logged_at[loss] > _LOSS_LOG_SECONDS
        ):
            self._loss_logged_at[loss] = time.monotonic()
            total = self._telemetry.disregarded[reason]
            log.error("MQTT loss: %s%s (%s: %d so far)", loss.value, detail and f": {detail}", reason, total)


def _reason_of(loss: Loss) -> str:
    return f"mqtt_{loss.name.lower()}"
