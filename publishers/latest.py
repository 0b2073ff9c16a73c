"""Answers a late joiner: a request on `tickdex.latest.<ID>` gets that index's last tick and close."""

import asyncio
from contextlib import suppress

from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.errors import Error as NatsError

from engine.messages.codec import encode
from publishers.overview import Latest
from publishers.telemetry import Telemetry

LATEST = "tickdex.latest."


async def answer_late_joiners(client: Client, telemetry: Telemetry) -> None:
    async def answer(request: Msg) -> None:
        index = request.subject.removeprefix(LATEST)
        # Another worker may have the index. And our rights are not lent to a reply subject that is no inbox.
        if (
            telemetry.engine
            and index in telemetry.engine.runners
            and request.reply.startswith(("_INBOX.", "_R_."))
        ):
            latest = telemetry.overview.get(index) or Latest()
            with suppress(NatsError):
                await client.publish(request.reply, encode({"tick": latest.tick, "close": latest.close}))

    await client.subscribe(LATEST + "*", cb=answer, pending_msgs_limit=20_000)
    await asyncio.Future()
