import signal

import pytest

from tests.mqtt.brokers import Mosquitto, journal, losses, peer, retained
from tests.support.messages import json_lines
from tests.support.processes import listening, wait_for
from tests.support.short_day import MESSAGES, RESULTS, send


def test_a_stopped_service_gets_what_came_meanwhile_and_repeats_nothing(mosquitto, bridged, day):
    worker = bridged(mosquitto.url).start()
    with peer(mosquitto.port) as client:
        client.send(MESSAGES[:42])
        client.count(1 + 20)
        assert worker.stop() == 0
        client.send(MESSAGES[42:])
        worker.start()
        wait_for(lambda: day.replayed()[-1] in client.payloads, "the close")
    # The stop may fall between the last publication and the note of it.
    assert list(dict.fromkeys(client.payloads)) == day.replayed()
    assert client.payloads.count(day.replayed()[-1]) == 1


async def test_two_workers_journal_once_and_a_killed_bridge_loses_nothing(mosquitto, bridged, broker, day):
    first = bridged(mosquitto.url).start()
    second = bridged(mosquitto.url).start()
    assert "standing by" in second.log
    with peer(mosquitto.port) as client:
        client.send(MESSAGES[:42])
        client.count(1 + 20)
        assert client.payloads == day.replayed()[:21]
        # These reach the bridge, which dies before it can hear whether NATS has stored them.
        broker.process.send_signal(signal.SIGSTOP)
        client.send(MESSAGES[42:60])
        first.get("/healthz")
        first.kill()
        broker.process.send_signal(signal.SIGCONT)
        client.send(MESSAGES[60:])
        wait_for(lambda: day.replayed()[-1] in client.payloads, "the close")
    sent = [json_lines([message]) for message in MESSAGES]
    assert [payload for _, payload in await journal(broker.url, sent[-1])] == sent
    assert list(dict.fromkeys(client.payloads)) == day.replayed()


async def test_inputs_wait_while_nats_restarts(mosquitto, bridged, broker):
    worker = bridged(mosquitto.url).start()
    sent = [b" " * number for number in range(1, 600)]
    with peer(mosquitto.port) as client:
        client.publish("market/x", *sent[:300])
        await journal(broker.url, sent[0])  # so the bridge is past recording its session
        broker.kill()
        client.publish("market/x", *sent[300:])
    wait_for(lambda: "waiting for the journal" in worker.log, "the complaint")
    broker.start()
    assert [payload for _, payload in await journal(broker.url, sent[-1])] == sent


@pytest.mark.parametrize("fault", [signal.SIGSTOP, signal.SIGTERM])
async def test_a_mute_or_dead_broker_delays_no_nats_result_and_gets_them_later(
    tmp_path, owned, bridged, broker, day, fault
):
    config = f"allow_anonymous true\npersistence true\npersistence_location {tmp_path}/"
    mosquitto = owned(Mosquitto(tmp_path, config)).start()
    worker = bridged(mosquitto.url).start()
    with peer(mosquitto.port, session="durable"):
        pass
    mosquitto.process.send_signal(fault)
    async with listening(broker.url) as listener:
        await send(listener, MESSAGES)
        await listener.count(RESULTS)
    if fault == signal.SIGSTOP:
        mosquitto.process.send_signal(signal.SIGCONT)
    else:
        mosquitto.process.wait()
        wait_for(lambda: worker.get("/readyz")[0] == 503, "unreadiness")
        mosquitto.start()
    with peer(mosquitto.port, session="durable") as client:
        wait_for(lambda: len(set(client.payloads)) == RESULTS, "all results")
    assert set(client.payloads) == set(day.replayed())
    worker.ready()
    assert losses(worker, "session_lost") == 0


def test_a_broker_that_forgets_is_reported_resubscribed_and_given_its_retained_again(mosquitto, bridged, day):
    worker = bridged(mosquitto.url).start()
    with peer(mosquitto.port) as client:
        client.send(MESSAGES[:42])
        client.count(1 + 20)
    mosquitto.kill()
    mosquitto.start()
    wait_for(lambda: losses(worker, "session_lost") == 1, "the loss to be counted")
    worker.ready()
    expected = day.replayed()
    wait_for(lambda: set(retained(mosquitto.port).values()) == {expected[0], expected[20]}, "the retained")
    with peer(mosquitto.port) as client:
        client.send(MESSAGES[42:])
        wait_for(lambda: expected[-1] in client.payloads, "the close")
    assert "forgotten the session" in worker.log


async def test_readiness_waits_for_a_broker_that_is_down_at_the_start(tmp_path, owned, bridged, broker):
    mosquitto = owned(Mosquitto(tmp_path))
    worker = bridged(mosquitto.url).launch()
    wait_for(lambda: "MQTT input" in worker.get("/readyz")[1], "the reason")
    mosquitto.start()
    worker.ready()
    with peer(mosquitto.port) as client:
        client.publish("market/x", b"first", qos=0)
    assert await journal(broker.url, b"first") == [("market.x", b"first")]


async def test_a_retained_input_is_journaled_once(mosquitto, bridged, broker):
    with peer(mosquitto.port) as client:
        client.publish("market/a", b"before", retain=True)
        worker = bridged(mosquitto.url).start()
        client.publish("market/b", b"during", retain=True)
        client.publish("market/a", b"passing")
        await journal(broker.url, b"passing")
        worker.stop()
        client.publish("market/c", b"between", retain=True)
        worker.start()
        client.publish("market/a", b"end")
    payloads = [payload for _, payload in await journal(broker.url, b"end")]
    assert payloads == [b"before", b"during", b"passing", b"between", b"end"]
