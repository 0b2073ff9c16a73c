import json

import nats
import pytest

from feeds.mqtt.sending import mqtt_sender
from feeds.mqtt.subjects import subject_of
from tests.mqtt.brokers import journal, losses, peer, retained
from tests.support.messages import json_lines
from tests.support.processes import NatsServer, free_port, listening, stored_results, wait_for
from tests.support.short_day import MESSAGES, RESULTS
from tickdex.mqtt_settings import MqttSettings

OWN_ACCOUNT = """
accounts {
  ENGINE { jetstream: enabled, users: [{user: engine, password: e}] }
  MQTT { jetstream: enabled, users: [{user: mqtt, password: m}] }
}
no_auth_user: engine
"""


def assert_day_comes_back(port, day):
    expected = day.replayed()
    index = json.loads(expected[0])["index"]
    with peer(port) as client:
        client.send(MESSAGES)
        wait_for(lambda: expected[-1] in client.payloads, "the close")
    # The base needs a message too, so nothing came before the subscription.
    assert client.payloads == expected
    assert {message.qos for message in client.heard} == {1}
    assert retained(port) == {f"index/tick/{index}": expected[-2], f"index/close/{index}": expected[-1]}


def test_a_day_through_mosquitto_equals_the_replay(mosquitto, bridged, day):
    worker = bridged(mosquitto.url).start()
    assert_day_comes_back(mosquitto.port, day)
    assert worker.stop() == 0
    assert "WARNING" not in worker.log
    assert "Traceback" not in worker.log


@pytest.mark.parametrize("is_named", [False, True])
def test_the_embedded_port_needs_only_its_setting(tmp_path, service, day, is_named):
    port, settings = free_port(), tmp_path / "settings.toml"
    settings.write_text(f'[broker]\nlisten = ":{free_port()}"\nmqtt_listen = ":{port}"')
    flags = ("--mqtt", f"mqtt://127.0.0.1:{port}") if is_named else ()
    worker = service("--config", settings, "--clock", "feed", *day.flags, *flags).start()
    assert_day_comes_back(port, day)
    assert worker.stop() == 0


def test_another_account_of_the_same_nats_server_is_bridged(tmp_path, owned, service, day):
    port = free_port()
    config = f'server_name: one\n{OWN_ACCOUNT}\nmqtt {{ listen: "127.0.0.1:{port}", no_auth_user: mqtt }}'
    server = owned(NatsServer(tmp_path / "nats", config)).start()
    service("--nats", server.url, "--mqtt", f"127.0.0.1:{port}", "--clock", "feed", *day.flags).start()
    assert_day_comes_back(port, day)


async def test_the_same_account_of_the_same_nats_server_doubles_nothing(tmp_path, owned, service, day):
    port = free_port()
    server = owned(NatsServer(tmp_path / "nats", f'server_name: one\nmqtt {{ listen: "127.0.0.1:{port}" }}'))
    server.start()
    worker = service(
        "--nats", server.url, "--mqtt", f"127.0.0.1:{port}", "--clock", "feed", *day.flags
    ).start()
    async with listening(server.url) as listener:
        with peer(port) as client:
            client.send(MESSAGES)
            client.count(RESULTS)
            client.publish("market/end", b" ")
            entries = await journal(server.url, b" ")
        await listener.count(RESULTS)
    assert [payload for _, payload in entries[:-1]] == [json_lines([message]) for message in MESSAGES]
    assert client.payloads == listener.payloads == await stored_results(server.url) == day.replayed()
    assert "shares its subjects with NATS" in worker.log


@pytest.mark.parametrize(
    ("topic", "subject"),
    [
        ("market/cme/SIH2025", "market.cme.SIH2025"),
        ("market/committee.x", "market.committee%2Ex"),
        ("market/committee%2Ex", "market.committee%252Ex"),
        ("market//committee", "market.%.committee"),
        ("market/a b\r\n/*/>", "market.a%20b%0D%0A.%2A.%3E"),
        ("market", "market.%"),
    ],
)
def test_only_a_slash_makes_a_subject_level(topic, subject):
    assert subject_of(topic.encode()) == subject


async def test_odd_topics_and_payloads_do_not_stop_the_bridge(mosquitto, bridged, broker):
    worker = bridged(mosquitto.url).start()
    with peer(mosquitto.port) as client:
        client.publish("market/a.b c/é", b"\xff not JSON")
        client.publish("market/" + "x" * 9000, b"long")
        client.publish("market/large", b" " * (2 << 20))
        client.publish("market", b"end")
    entries = await journal(broker.url, b"end")
    assert [payload for _, payload in entries] == [b"\xff not JSON", b"long", b"end"]
    assert entries[0][0] == "market.a%2Eb%20c.%C3%A9"
    assert losses(worker, "oversized") == 1


async def test_a_feed_that_repeats_itself_is_journaled_each_time(tmp_path, service, broker, day):
    port, settings = free_port(), tmp_path / "settings.toml"
    settings.write_text(f'[broker]\nmqtt_listen = ":{port}"')
    service("--config", settings, "--nats", broker.url, "--clock", "feed", *day.flags).start()
    async with (
        listening(broker.url, "market.end") as listener,
        mqtt_sender(MqttSettings(url=f"127.0.0.1:{port}").endpoint()) as send,
    ):
        # This broker starts its packet ids again whenever all are acknowledged.
        for number in range(1, 6):
            await send("market/same", [b"same"])
            await send("market/end", [b"%d" % number])
            await listener.count(number)
        await send("market/end", [b"end"])
        assert [payload for _, payload in await journal(broker.url, b"end")].count(b"same") == 5


@pytest.mark.parametrize("revision", [0, 1])
async def test_a_restated_old_close_does_not_replace_the_retained_one(mosquitto, bridged, broker, revision):
    def close(seq, date, revision):
        fields = {"ts": "2026-03-04T22:00:00Z", "seq": seq, "date": date, "revision": revision}
        return json.dumps(fields).encode()

    async def publish(payload):
        async with await nats.connect(broker.url) as client:
            with peer(mosquitto.port) as subscriber:
                await client.jetstream().publish("tickdex.out.close.X", payload)
                wait_for(lambda: payload in subscriber.payloads, "the close")
        return retained(mosquitto.port)["index/close/X"]

    worker = bridged(mosquitto.url).start()
    latest = close(1, "2026-03-04", 0)
    assert await publish(latest) == latest
    assert await publish(close(2, "2026-03-03", revision)) == latest
    worker.stop()
    worker.start()
    assert await publish(close(3, "2026-03-02", revision)) == latest
    mosquitto.kill()
    mosquitto.start()
    assert wait_for(lambda: retained(mosquitto.port), "the retained close") == {"index/close/X": latest}
    assert await publish(close(4, "2026-03-04", 1)) == close(4, "2026-03-04", 1)
