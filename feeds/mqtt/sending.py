"""Publishing payloads to an MQTT broker, as a feed does."""

from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import asynccontextmanager
from itertools import islice

from aiomqtt import MqttError

from feeds.mqtt.connection import Endpoint, connect

_AT_ONCE = 256


@asynccontextmanager
async def mqtt_sender(endpoint: Endpoint) -> AsyncIterator[Callable[[str, Iterable[bytes]], Awaitable[None]]]:
    """Gives `send(topic, payloads)`, which returns once the broker has acknowledged them all, in order.

    Any failure or refusal raises `ConnectionError`.
    """
    try:
        async with connect(endpoint) as connection:

            async def send(topic: str, payloads: Iterable[bytes]) -> None:
                remaining = ((topic, payload, False) for payload in payloads)
                while group := list(islice(remaining, _AT_ONCE)):
                    if refusals := await connection.send(group):
                        raise MqttError(f"the broker refuses {topic}: {refusals[0]}")

            yield send
    except MqttError as error:
        raise ConnectionError(f"cannot publish to {endpoint}: {error}") from None
