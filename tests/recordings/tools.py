"""Recordings made and read inside the test's process, which spares the commands' start-up time."""

import asyncio
import gzip
import json
from contextlib import asynccontextmanager, suppress

from engine.messages.codec import encode
from feeds.files.reading import sources_at
from feeds.files.source import Reading
from tests.recovery.installed import BASE, Running
from tests.support.processes import stored_results, tickdex
from tickdex.installation import Installation
from tickdex.recording import recorder_in
from tickdex.replaying import Replay
from tickdex.service.service import Service
from tickdex.settings import NatsSettings, Settings


async def command(*arguments):
    return await asyncio.to_thread(tickdex, *arguments)


@asynccontextmanager
async def serving(site, **changes):
    fields = {"indices": (str(site.day.definition),), "clock": "feed", **BASE} | changes
    settings = Settings(http="127.0.0.1:0", nats=NatsSettings(url=site.url), **fields)
    running = Running(Service(settings, settings.rulebooks()))
    try:
        await running.until(lambda: not running.service.unready(), "readiness")
        yield running
    finally:
        running.task.cancel()
        with suppress(asyncio.CancelledError):
            await running.task


async def journal_length(site):
    return (await site.jetstream.stream_info("TICKDEX_JOURNAL")).state.last_seq


async def published(site, running):
    await running.reach(await journal_length(site))
    return await stored_results(site.url)


async def record(site, folder, **limits):
    installation = await Installation.open(site.client)
    with recorder_in(folder, installation.clock, **limits) as recorder:
        await recorder.run(installation, follow=False)
    return recorder.count


def replayed(folder, rulebooks):
    reading = Reading()
    return list(map(encode, Replay(rulebooks, reading).results(sources_at([folder], reading))))


def files_in(folder):
    return {path.name: gzip.decompress(path.read_bytes()) for path in sorted(folder.glob("*.gz"))}


def lines_in(folder):
    return [json.loads(line) for text in files_in(folder).values() for line in text.splitlines()]
