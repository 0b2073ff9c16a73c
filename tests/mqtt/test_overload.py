"""Messages arrive at twice the rate at which the journal takes them.

A proxy in front of NATS sets that rate. `TICKDEX_OVERLOAD_SECONDS=30` runs the case at full length.
"""

import asyncio
import os
import time

import nats
import pytest

from feeds.mqtt.connection import Endpoint, connect
from feeds.nats.journal import JOURNAL
from tests.mqtt.brokers import Mosquitto, journal, losses, peer
from tests.support.processes import PATIENCE, until

SECONDS = float(os.environ.get("TICKDEX_OVERLOAD_SECONDS", 0))
DRAIN_BYTES = 10 << 20
PAYLOAD = 10 << 10


def resident_bytes(worker):
    lines = worker.get("/metrics")[1].splitlines()
    return next(
        int(float(line.split()[1])) for line in lines if line.startswith("process_resident_memory_bytes")
    )


def flood(port, qos, worker):
    """Gives the number sent and the worker's greatest size."""
    # The short form sends twice what the bridge holds, in one burst.
    rate, seconds = (2 * DRAIN_BYTES // PAYLOAD, SECONDS) if SECONDS else (7000, 2)
    peak, began = 0, time.monotonic()
    with peer(port) as client:
        for step in range(int(seconds * 4)):
            client.publish("market/x", *[b" " * PAYLOAD] * (rate // 4), qos=qos)
            peak = max(peak, resident_bytes(worker))
            time.sleep(max(0, began + (step + 1) / 4 - time.monotonic()))
    return int(seconds * 4) * (rate // 4), peak


@pytest.mark.parametrize(("qos", "queue"), [(0, 1000), (1, 1000), (1, 0)])  # 0 is a queue without limit
async def test_memory_is_bounded_and_each_message_is_journaled_or_counted(
    tmp_path, owned, broker, nats_link, service, day, qos, queue
):
    mosquitto = owned(Mosquitto(tmp_path, f"allow_anonymous true\nmax_queued_messages {queue}")).start()
    url = f"nats://127.0.0.1:{nats_link.port}"
    worker = service("--nats", url, "--mqtt", mosquitto.url, "--clock", "feed", *day.flags)
    await asyncio.to_thread(worker.start)
    before = await asyncio.to_thread(resident_bytes, worker)
    nats_link.bytes_a_second = DRAIN_BYTES if SECONDS else DRAIN_BYTES // 10
    sent, peak = await asyncio.to_thread(flood, mosquitto.port, qos, worker)
    nats_link.bytes_a_second = None

    async with await nats.connect(broker.url) as client:
        journaled = lost = 0
        deadline = time.monotonic() + PATIENCE
        # The short burst fits in the broker's window, so at QoS 1 all of it must come through.
        while journaled + (lost if SECONDS or not qos else 0) < sent:
            assert time.monotonic() < deadline, f"{sent=} {journaled=} {lost=}"
            await asyncio.sleep(0.2)
            was_logged = "MQTT loss" in worker.log
            lost = await asyncio.to_thread(
                lambda: losses(worker, "overflow") + losses(worker, "broker_dropped")
            )
            journaled = (await client.jetstream().stream_info(JOURNAL)).state.messages - 1  # the roots
    print(f"{qos=} {queue=} {sent=} {journaled=} {lost=:.0f}, grew by {(peak - before) >> 20} MiB")
    assert journaled <= sent
    assert queue or not qos or (journaled, lost) == (sent, 0)
    assert peak - before < 128 << 20
    assert qos or lost > 0
    # The broker may report a drop at any time, so the log is read both before and after the count.
    assert was_logged <= (lost > 0) <= ("MQTT loss" in worker.log)


async def test_a_burst_beyond_mosquittos_queue_arrives_whole_and_in_order(mosquitto, bridged, broker):
    worker = bridged(mosquitto.url).start()
    sent = [b"%d" % number for number in range(10_000)]
    with peer(mosquitto.port) as client:
        client.publish("market/x", *sent)
    assert [payload for _, payload in await journal(broker.url, sent[-1])] == sent
    assert "MQTT loss" not in worker.log


async def test_what_mosquitto_drops_while_the_service_is_stopped_is_counted(mosquitto, bridged, broker):
    worker = bridged(mosquitto.url).start()
    with peer(mosquitto.port) as client:
        client.publish("market/x", b"first")
        await journal(broker.url, b"first")  # the broker's count came before it, and is recorded by now
        worker.stop()
        client.publish("market/x", *[b" "] * 1500)
    worker.start()
    await until(lambda: losses(worker, "broker_dropped") >= 1500 - 1000, "the loss beyond Mosquitto's queue")
    assert "the broker has dropped messages" in worker.log


async def test_no_more_results_are_in_flight_than_the_broker_allows(tmp_path, owned):
    mosquitto = owned(Mosquitto(tmp_path, "allow_anonymous true\nmax_inflight_messages 2")).start()
    sent = [b"%d" % number for number in range(30)]
    with peer(mosquitto.port, qos=0) as client:
        async with connect(Endpoint("127.0.0.1", mosquitto.port)) as connection:
            # QoS 0 needs no turn, so the marker goes right behind all that is sent before the first answer.
            asyncio.get_running_loop().call_soon(connection._client.publish, "index/x", b"marker", 0)
            assert await connection.send(("index/x", payload, False) for payload in sent) == []
        client.count(len(sent) + 1)
    assert client.payloads == [*sent[:2], b"marker", *sent[2:]]
