"""Drops old ticks from the results stream. A limit on the stream itself would take closes too."""

import asyncio
from functools import partial

from nats.aio.client import Client

from publishers.nats import RESULTS
from tickdex.connection import persistently

_EVERY_SECONDS = 3600


async def keep_trimming_ticks(client: Client, indices: list[str], keep: int) -> None:
    """By count, not age: a worker learns from an index's last tick which ones are already out."""
    purge = partial(client.jsm(timeout=30).purge_stream, RESULTS, keep=keep)
    while True:
        for index in indices:
            await persistently("drop old ticks", partial(purge, subject=f"index.tick.{index}"))
        await asyncio.sleep(_EVERY_SECONDS)
