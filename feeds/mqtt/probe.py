"""Finds out whether an MQTT port and a NATS connection are two doors to the same subjects."""

import asyncio
import secrets
from contextlib import suppress

from nats.aio.client import Client

from feeds.mqtt.connection import Endpoint, connect

_ATTEMPTS = 3
_ECHO_SECONDS = 0.15  # a cluster takes a moment to spread a subscription


async def shares_subjects(endpoint: Endpoint, client: Client) -> bool:
    """Tries the very loop that a bridge would close, so it needs no permission that the bridge does not."""
    levels = "market", "tickdex-probe", secrets.token_hex(8)
    echoed = asyncio.Event()
    async with connect(endpoint, receive=lambda message: echoed.set()) as connection:
        await connection.listen_to("/".join(levels), 0)
        for _ in range(_ATTEMPTS):
            # Subscribers get it, while the journal refuses it as meant for another stream.
            await client.request(".".join(levels), timeout=2, headers={"Nats-Expected-Stream": "none"})
            with suppress(TimeoutError):
                await asyncio.wait_for(echoed.wait(), _ECHO_SECONDS)
                return True
        await connection.listen_to("/".join(levels), 0)  # any echo comes before the answer to this
        return echoed.is_set()
