"""Answers a late joiner: a request on `tickdex.latest.<ID>` gets that index's last tick and close."""

import asyncio
from contextlib import suppress

from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.errors import Error as NatsError
from nats.js.errors import NotFoundError

from engine.messages.codec import decode_result, encode
from engine.messages.outputs import Close, Result
from publishers.nats import RESULTS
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
            with suppress(NatsError):
                await client.publish(request.reply, await _latest(client, telemetry, index))

    await client.subscribe(LATEST + "*", cb=answer, pending_msgs_limit=20_000)
    await asyncio.Future()


async def _latest(client: Client, telemetry: Telemetry, index: str) -> bytes:
    """The stream is asked, since this worker may be behind what subscribers have already been sent."""
    tick, stored = await _last_stored(client, "tick", index), await _last_stored(client, "close", index)
    # The last close stored may restate an older day.
    known = (telemetry.overview.get(index) or Latest()).close
    closes = [close for close in (stored, known) if isinstance(close, Close)]
    close = max(closes, key=lambda close: (close.date, close.revision), default=None)
    return encode({"tick": tick, "close": close})


async def _last_stored(client: Client, kind: str, index: str) -> Result | None:
    try:
        message = await client.jsm().get_last_msg(RESULTS, f"index.{kind}.{index}")
    except NotFoundError:
        return None
    return decode_result(message.data or b"")
