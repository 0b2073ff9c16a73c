"""History files, loaded through the journal so that every worker and every restart sees them."""

import hashlib
import logging
from collections.abc import Iterator
from functools import partial

from nats.aio.client import Client

from engine.definitions.rulebook import Rulebook
from engine.instants import NEVER
from engine.messages.codec import encode
from engine.messages.inputs import Clock, Message
from feeds.files.reading import sources_at
from feeds.files.source import Reading
from feeds.files.timeline import Timeline
from feeds.intake import ClockMode
from feeds.nats.journal import broker_time, load_history
from tickdex.connection import persistently
from tickdex.rulebooks import last_close
from tickdex.settings import Settings

log = logging.getLogger(__name__)


def read_history(settings: Settings) -> Timeline:
    reading = Reading(settings.files)
    timeline = Timeline(sources_at(settings.history, reading), reading)
    for note in (
        *reading.notes,
        *(f"skipped {count:,}: {reason}" for reason, count in reading.skipped.items()),
    ):
        log.info("history: %s", note)
    return timeline


async def journal_history(
    client: Client, timeline: Timeline, rulebooks: list[Rulebook], clock: ClockMode
) -> None:
    now = (
        await persistently("read the broker's clock", lambda: broker_time(client))
        if clock == "wall"
        else NEVER
    )

    def messages() -> Iterator[Message]:
        """History yields closes, but no ticks, and never runs ahead of the present."""
        for message in timeline.messages(timeline.end(partial(last_close, rulebooks))):
            if not isinstance(message, Clock):
                yield message
            elif message.ts <= now:
                yield Clock(message.ts, ticks=False)

    digest = hashlib.sha256()
    for message in messages():
        if not isinstance(message, Clock):
            digest.update(encode(message))
    fingerprint = digest.hexdigest()[:32]
    loaded = await persistently("load the history", lambda: load_history(client, fingerprint, messages()))
    log.info("loaded the history" if loaded else "the journal already holds this history")
