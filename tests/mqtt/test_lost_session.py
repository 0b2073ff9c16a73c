"""The input side runs in the test's process, so that it can crash at a chosen step."""

import asyncio

import nats
import pytest
from aiomqtt import MqttError
from msgspec.structs import replace

from feeds.mqtt.connection import Endpoint
from feeds.mqtt.subscriber import Loss, SessionState, Subscriber
from feeds.nats.journal import journal_config
from tests.mqtt.brokers import journal, peer
from tests.mqtt.proxy import proxy_to
from tickdex.tasks import first_of


class CrashError(Exception):
    pass


def crash(*_):
    raise CrashError


class Installation:
    """Nothing but the saved state passes from one subscriber to the next."""

    def __init__(self, client, url, port):
        self.losses = []
        self._client, self._url, self._port = client, url, port
        self._state = SessionState()

    def subscriber(self, on_loss=None, port=None):
        async def save(state):
            self._state = replace(state)

        on_loss = on_loss or (lambda loss, *_: self.losses.append(loss))
        endpoint, state = Endpoint("127.0.0.1", port or self._port), replace(self._state)
        return Subscriber(endpoint, self._client, "session", "", state, save, lambda: True, on_loss)

    def publish(self, topic, payload, **options):
        with peer(self._port) as feed:
            feed.publish(topic, payload, **options)
            feed.publish("elsewhere", b"")  # so that one at QoS 0 has arrived too

    async def run_until(self, payload, topic="market/end"):
        """Publishes that once subscribed, and gives what the journal then holds."""
        subscribed = asyncio.Event()

        async def finish():
            await subscribed.wait()
            self.publish(topic, payload)
            await journal(self._url, payload)

        await first_of(self.subscriber().run(subscribed.set), finish())
        return [stored for _, stored in await journal(self._url, payload)]


@pytest.fixture
async def site(broker, mosquitto):
    async with await nats.connect(broker.url) as client:
        await client.jetstream().add_stream(journal_config("feed"))
        yield Installation(client, broker.url, mosquitto.port)


@pytest.mark.parametrize("qos", [0, 1])
@pytest.mark.parametrize("step", ["connected", "subscribed"])
async def test_a_crash_after_a_lost_session_skips_no_retained_input(site, mosquitto, step, qos):
    await site.run_until(b"old", "market/a")
    mosquitto.kill()
    mosquitto.start()
    site.publish("market/a", b"new", qos=qos, retain=True)
    doomed = site.subscriber(on_loss=crash if step == "connected" else None)
    doomed.journaler.append = crash
    with pytest.raises(CrashError):
        await doomed.run(lambda: None)
    assert await site.run_until(b"end") == [b"old", b"new", b"end"]
    assert site.losses == [Loss.SESSION_LOST]


async def test_a_restart_while_the_broker_is_away_repeats_no_retained_input(site, mosquitto):
    site.publish("market/a", b"retained", retain=True)
    await site.run_until(b"passing", "market/a")
    async with proxy_to(mosquitto.port) as link:
        await link.cut()
        with pytest.raises(MqttError):
            await site.subscriber(port=link.port).run(lambda: None)
    assert await site.run_until(b"end") == [b"retained", b"passing", b"end"]
    assert site.losses == []
