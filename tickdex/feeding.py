"""Plays a timeline onto a bus, in batches, at a chosen pace."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import groupby, islice

from nats.aio.client import Client
from nats.js.errors import NoStreamResponseError, NotFoundError

from engine.definitions.rulebook import Rulebook
from engine.errors import InputError
from engine.instants import CYCLE, DAY, HOUR, SECOND, Instant, boundary_before
from engine.messages.inputs import Cancel, Clock, Correction, Fx, Message, SetAside, Trade
from feeds.files.timeline import Timeline
from feeds.intake import CORRECTION, ClockMode, InputRules
from feeds.nats.journal import JOURNAL, append, payloads
from feeds.nats.rules import rules_in_force
from feeds.plausibility import AHEAD_OF_FEED, LONGEST_GAP
from tickdex.connection import unless_forbidden
from tickdex.errors import ServiceError
from tickdex.installation import connected
from tickdex.rulebooks import last_close
from tickdex.service.streams import clock_of
from tickdex.settings import Settings
from tickdex.store.definitions import Registry

Send = Callable[[str, Iterable[bytes]], Awaitable[None]]
"""Takes a subject and its payloads, and returns once the broker has them all."""

SUBJECT = "market.files"

_BATCH = 5000
_PAYLOAD_BYTES = 60_000  # within any broker's default limit
_PACE = 0.05
_LULL = HOUR


class Playing:
    def __init__(
        self, timeline: Timeline, settings: Settings, speed: float | None, clocks: bool | None
    ) -> None:
        """`clocks` is None to send a recording's own clocks, and no others."""
        self.notes: list[str] = []
        self._timeline = timeline
        self._settings = settings
        self._speed = speed
        self._clocks = timeline.has_recording if clocks is None else clocks

    async def onto_nats(self) -> int:
        async with connected(self._settings, may_start=False) as client:
            return await self.through(client)

    async def through(self, client: Client) -> int:
        async def send(subject: str, batch: Iterable[bytes]) -> None:
            for payload in batch:
                try:
                    await append(client, subject, payload)
                except NoStreamResponseError:
                    raise ServiceError(
                        "this broker has no journal; start `tickdex run` on it first"
                    ) from None

        rules, registry = self._settings.input or InputRules(), Registry(client)
        with suppress(NotFoundError):  # sending will tell that there is no journal
            if journal := await unless_forbidden(client, partial(client.jsm(timeout=1).stream_info, JOURNAL)):
                self._check_clock(clock_of(journal.config))
                rules = await unless_forbidden(client, partial(rules_in_force, client)) or rules
                await unless_forbidden(client, registry.refresh)
        return await self._play(send, rules, registry.rulebooks(), can_correct=True)

    async def onto_mqtt(self) -> int:
        from feeds.mqtt.sending import mqtt_sender

        async with mqtt_sender(self._settings.mqtt.endpoint()) as publish:

            async def send(subject: str, batch: Iterable[bytes]) -> None:
                await publish(subject.replace(".", "/"), batch)

            return await self._play(send, self._settings.input or InputRules(), [], can_correct=False)

    def _check_clock(self, clock: ClockMode) -> None:
        if clock == "wall" and self._clocks:
            raise InputError(
                "the service runs on the wall clock; run it with --clock feed, or give --no-clocks"
            )
        if clock == "feed" and not self._clocks:
            self.notes.append("the service runs on the feed clock, and no clock was sent; see --clocks")

    async def _play(self, send: Send, rules: InputRules, rulebooks: list[Rulebook], can_correct: bool) -> int:
        """Gives the number of messages sent."""

        def subject_of(message: Message) -> str:
            return CORRECTION if isinstance(message, Correction) else rules.subject_for(message) or SUBJECT

        end = self._timeline.end(partial(last_close, rulebooks or self._settings.rulebooks()))
        self._look_ahead(end, can_correct)
        left_out = (SetAside,) if self._clocks else (SetAside, Clock, Correction)
        messages = _with_steps(self._timeline.messages(end), evenly=bool(self._speed))
        loop, count = asyncio.get_running_loop(), 0
        began = loop.time()
        for due, batch in _paced(messages, self._speed) if self._speed else _unpaced(messages):
            if wanted := [message for message in batch if not isinstance(message, left_out)]:
                await asyncio.sleep(began + due - loop.time())
                for subject, run in groupby(wanted, subject_of):
                    await send(subject, (payload for payload, _ in payloads(run, _PAYLOAD_BYTES)))
                count += len(wanted)
        return count

    def _look_ahead(self, end: int, can_correct: bool) -> None:
        """What is sent cannot be taken back, so every refusal comes before the first message."""
        if not self._clocks and not self._timeline.has_recording:
            return
        clock = 0
        for message in self._timeline.messages(end):
            if isinstance(message, Correction):
                if not self._clocks:
                    self.notes.append(
                        self._placed("a correction is not sent without clocks; see `tickdex restate`")
                    )
                elif not can_correct:
                    raise InputError(self._placed("a correction can be sent only over NATS"))
            elif isinstance(message, Clock) and self._clocks:
                if message.ticks and clock and (gap := message.ts - clock) > LONGEST_GAP:
                    cause = f"this is {gap // DAY} days after everything before it; is its time right?"
                    raise InputError(self._placed(cause))
                clock = max(clock, message.ts)

    def _placed(self, text: str) -> str:
        source, line, _ = self._timeline.in_hand
        return f"{source}, line {line}: {text}"


def _with_steps(messages: Iterable[Message], evenly: bool) -> Iterator[Message]:
    """With further clocks, which change no result.

    A service refuses one long leap. `evenly` fills a short silence too, so that ticks do not come in a rush.
    """
    clock = 0
    for message in messages:
        if isinstance(message, Clock):
            if message.ticks and clock:
                step = CYCLE if evenly and message.ts - clock < _LULL else AHEAD_OF_FEED
                between = range(boundary_before(clock) + step, message.ts, step)
                yield from (Clock(Instant(boundary)) for boundary in between)
            clock = max(clock, message.ts)
        yield message


def _unpaced(messages: Iterator[Message]) -> Iterator[tuple[float, list[Message]]]:
    while batch := list(islice(messages, _BATCH)):
        yield 0.0, batch


def _paced(messages: Iterator[Message], speed: float) -> Iterator[tuple[float, list[Message]]]:
    """Batches, each with its seconds from the start. A lull of an hour or more takes no time."""
    batch: list[Message] = []
    batch_due = due = 0.0
    latest = clock = 0
    for message in messages:
        if isinstance(message, Clock):
            clock = max(clock, message.ts)
        # In a recording, a message stamped far ahead of its clock says nothing of when it came.
        if isinstance(message, Trade | Fx | Cancel | Clock) and latest < message.ts <= clock + CYCLE:
            if message.ts - latest < _LULL:
                due += (message.ts - latest) / SECOND / speed
            latest = message.ts
        if batch and (due - batch_due > _PACE or len(batch) == _BATCH):
            yield batch_due, batch
            batch = []
        batch_due = batch_due if batch else due
        batch.append(message)
    yield batch_due, batch
