"""Journal in, results out. The next entries are not read until the last ones' results are stored."""

import asyncio
import logging
import time
from collections.abc import Iterator
from contextlib import aclosing, suppress
from itertools import islice

from nats.aio.client import Client
from nats.errors import Error as NatsError

from engine.core import Engine
from engine.definitions.rulebook import Rulebook
from engine.disregard import Disregard
from engine.instants import SECOND
from engine.messages.blocks import Batched, TradeBlock
from engine.messages.codec import encode
from engine.messages.inputs import Message
from engine.messages.outputs import Result, Status
from feeds.intake import Entry, Intake, Rejection, excerpt_of
from feeds.nats.follower import Follower
from feeds.nats.journal import JOURNAL
from publishers.nats import REJECTED, NatsPublisher
from publishers.telemetry import Telemetry
from tickdex.service.snapshotting import Snapshotter
from tickdex.store.format import Snapshot, fingerprints

log = logging.getLogger(__name__)

_RESULTS_AT_ONCE = 20_000
_TOLERATED_LAG = 50_000
_REJECTIONS_AT_ONCE = 10_000


class Worker:
    def __init__(
        self,
        client: Client,
        rulebooks: list[Rulebook],
        start: Snapshot,
        snapshotter: Snapshotter,
        telemetry: Telemetry,
    ) -> None:
        self._client = client
        self._rulebooks = rulebooks
        self._snapshotter = snapshotter
        self._telemetry = telemetry
        self._rejections: list[Rejection] = []
        self._intake = Intake(start.intake, self._reject)
        self.engine = Engine(rulebooks, start.engine, on_disregard=self._disregard)
        self._follower = Follower(client, JOURNAL, start.intake.position)
        self._follower.stored_at = start.stored_at
        telemetry.engine, telemetry.is_on_wall_clock = self.engine, start.intake.clock_mode == "wall"
        telemetry.overview.clear()
        telemetry.overview.take(start.latest)
        self._publisher = NatsPublisher(client)
        self._first_head: int | None = None
        self.position = self._follower.position
        """The last entry whose results are all stored."""

    def unready(self) -> str | None:
        head = self._follower.head
        if not self._client.is_connected or head is None or self._first_head is None:
            return "not consuming the journal"
        if self.position < max(self._first_head, head - _TOLERATED_LAG):
            return f"catching up: at entry {self.position} of {head}"
        return self._publisher.problem

    async def run(self) -> None:
        async with aclosing(self._follower.batches()) as batches:
            async for entries in batches:
                head = self._follower.head or 0
                if self._first_head is None:
                    self._first_head = head
                self._telemetry.journal_lag = head - self.position
                clock = self.engine.state.clock
                await self._process(entries)
                self.position = self._follower.position
                self._telemetry.journal_lag = head - self.position
                # Just after a boundary, there is the most time until the next.
                if self.engine.state.clock > clock and self._snapshotter.is_due:
                    self._snapshotter.take(self._snapshot())

    def _snapshot(self) -> Snapshot:
        state = self.engine.state
        definitions = fingerprints(self._rulebooks, state.clock)
        latest = self._telemetry.overview.results()
        return Snapshot(state, self._intake.state, self._follower.stored_at, definitions, latest)

    async def _process(self, entries: list[Entry]) -> None:
        remaining = self.engine.run(self._messages(entries))
        began = time.perf_counter()
        while results := list(islice(remaining, _RESULTS_AT_ONCE)):
            calculated_in = time.perf_counter() - began
            await self._publisher.publish(results)
            self._time_cycle(results, calculated_in, entries[-1].stored_at)
            self._telemetry.note_published(results)
            for result in results:
                if isinstance(result, Status):
                    log.warning("%s on %s, %s: %s", result.index, result.date, result.status, result.reason)
            await asyncio.sleep(0)  # results that are already stored need no waiting, but HTTP wants a turn
            began = time.perf_counter()
        await self._announce_rejections()

    def _time_cycle(self, results: list[Result], calculated_in: float, stored_at: int) -> None:
        """On the feed clock, a boundary happens when its clock is stored. Catching up is left out."""
        if self.position >= (self._first_head or 0):
            telemetry, first, last = self._telemetry, results[0].ts.timestamp(), results[-1].ts.timestamp()
            boundaries = len({result.ts for result in results}) if last > first else 1
            telemetry.cycle_seconds.observe(calculated_in / boundaries)
            due_at = first if telemetry.is_on_wall_clock else stored_at / SECOND
            telemetry.latency_seconds.observe(max(time.time() - due_at, 0))

    def _messages(self, entries: list[Entry]) -> Iterator[Batched]:
        for message in self._intake.read_in_blocks(entries):
            self._telemetry.received += len(message) if isinstance(message, TradeBlock) else 1
            yield message

    def _disregard(self, message: Message, reason: Disregard) -> None:
        if reason.is_fault:
            self._reject(Rejection(reason.value, reason.explanation, excerpt_of(encode(message))))
        else:
            self._telemetry.disregarded[reason.value] += 1

    def _reject(self, rejection: Rejection) -> None:
        self._telemetry.disregarded[rejection.kind] += 1
        if len(self._rejections) < _REJECTIONS_AT_ONCE:
            self._rejections.append(rejection)

    async def _announce_rejections(self) -> None:
        rejections, self._rejections = self._rejections, []
        if rejections:
            first = rejections[0]
            log.warning(
                "set aside %d message(s), see %s; the first: %s", len(rejections), REJECTED, first.reason
            )
        with suppress(NatsError):  # they are counted, and the journal has them
            for rejection in rejections:
                await self._client.publish(REJECTED, encode(rejection))
