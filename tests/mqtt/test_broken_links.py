"""The brokers stay up, and the network between fails."""

import asyncio
import signal

import pytest
from aiomqtt import MqttError

from feeds.mqtt.connection import Endpoint, connect
from tests.mqtt.brokers import journal, peer
from tests.mqtt.proxy import proxy_to
from tests.support.processes import PATIENCE, until


async def test_a_connection_that_ends_as_it_is_accepted_fails_rather_than_hangs(mosquitto):
    async with proxy_to(mosquitto.port) as link, asyncio.timeout(PATIENCE):
        link.hangs_up_after_answer = True
        with pytest.raises(MqttError, match="the connection is lost"):
            async with connect(Endpoint("127.0.0.1", link.port)) as connection:
                await connection.send([("index/tick/X", b"1", True)])


async def test_a_bridge_cut_off_from_nats_leaves_the_session_to_its_successor(
    mosquitto, broker, nats_link, service, bridged, day
):
    url = f"nats://127.0.0.1:{nats_link.port}"
    cut_off = service("--nats", url, "--mqtt", mosquitto.url, "--clock", "feed", *day.flags)
    await asyncio.to_thread(cut_off.start)
    successor = bridged(mosquitto.url).launch()
    await until(lambda: "standing by" in successor.log, "the standby")
    await nats_link.cut()
    await until(lambda: cut_off.log.count("the connection is lost"), "the takeover")
    await asyncio.sleep(1)  # twice the pause before a new connection
    with peer(mosquitto.port) as client:
        client.publish("market/x", b"once", b"end")
    assert [payload for _, payload in await journal(broker.url, b"end")] == [b"once", b"end"]
    assert "the connection is lost" not in successor.log
    assert cut_off.log.count(f"MQTT input at {mosquitto.url} is connected") == 1
    nats_link.is_cut = False
    await until(lambda: "standing by" in cut_off.log, "the old bridge to stand by")


async def test_a_bridge_that_wakes_after_a_takeover_journals_nothing_again(
    tmp_path, mosquitto, broker, bridged
):
    settings = tmp_path / "settings.toml"
    settings.write_text("[nats]\nduplicate_window_seconds = 0.1")
    frozen = bridged(mosquitto.url, "--config", settings).start()
    frozen.process.send_signal(signal.SIGSTOP)
    sent = [b"%d" % number for number in range(20)]
    with peer(mosquitto.port) as client:
        client.publish("market/x", *sent)  # these wait in the frozen bridge's socket
        bridged(mosquitto.url).start()
        await journal(broker.url, sent[-1])
        await asyncio.sleep(0.5)  # the journal forgets their ids
        frozen.process.send_signal(signal.SIGCONT)
        await until(lambda: "standing by" in frozen.log, "the old bridge to stand by")
        client.publish("market/x", b"end")
    assert [payload for _, payload in await journal(broker.url, b"end")] == [*sent, b"end"]
