"""Whatever befalls the broker or the service, subscribers get what a replay gives, or the service stops."""

import asyncio
import json
import shutil
import signal
import socket
from contextlib import aclosing

import nats
import pytest

from feeds.nats.follower import Follower
from feeds.nats.journal import JOURNAL, append, journal_config
from publishers.nats import RESULTS as RESULTS_STREAM
from tests.support.messages import clock, json_lines, settlement, trade
from tests.support.processes import NatsServer, listening, stored_results, until
from tests.support.short_day import MESSAGES, RESULTS, send

MORNING, REST = MESSAGES[:42], MESSAGES[42:]
MORNING_RESULTS = 1 + 20


async def delete_consumer(client):
    consumers = await client.jsm().consumers_info(JOURNAL)  # an attempt that timed out leaves one too
    assert consumers
    for consumer in consumers:
        await client.jsm().delete_consumer(JOURNAL, consumer.name)


async def exit_code(running):
    await until(lambda: running.process.poll() is not None, "the service to stop")
    assert "Traceback" not in running.log
    return running.process.returncode


async def test_entries_51_to_100_are_read_once_when_the_consumer_is_deleted_after_50(broker):
    async with await nats.connect(broker.url) as client:
        await client.jsm().add_stream(journal_config("feed"))
        for number in range(1, 51):
            await append(client, "market.test", b"%d" % number)
        read = []
        async with aclosing(Follower(client, JOURNAL, 0).batches()) as batches:
            while len(read) < 50:
                read += await anext(batches)
            await delete_consumer(client)
            for number in range(51, 101):
                await append(client, "market.test", b"%d" % number)
            while len(read) < 100:
                read += await anext(batches)
    assert [(entry.position, int(entry.payload)) for entry in read] == [(n, n) for n in range(1, 101)]


async def test_subscribers_notice_nothing_of_a_deleted_consumer(broker, worker, day):
    running = worker(broker.url).start()
    async with listening(broker.url) as listener:
        await send(listener, MORNING)
        await listener.count(MORNING_RESULTS)
        await delete_consumer(listener.client)
        await send(listener, REST)
        await listener.count(RESULTS)
    assert listener.payloads == day.replayed()
    # The price rises by 4 from 4000 in each cycle, and settles at 4400.
    levels = [json.loads(payload)["level"] for payload in listener.payloads]
    assert levels == [100, *(round(100 + cycle / 10, 2) for cycle in range(41)), 110]
    assert f"tickdex_messages_received_total {len(MESSAGES)}.0" in running.get("/metrics")[1]


async def test_nothing_is_dropped_when_the_service_stalls_under_a_burst(broker, worker, day):
    running = worker(broker.url).start()
    other = json_lines([trade("2026-03-03 09:05", "GCM2026", 4000, note="x" * 1000)])
    burst = 20_000  # more entries, and more bytes, than one pull takes
    async with listening(broker.url) as listener:
        await send(listener, MORNING)
        running.process.send_signal(signal.SIGSTOP)
        stall = asyncio.create_task(asyncio.sleep(2))
        for _ in range(burst // 1000):
            for _ in range(999):
                await listener.client.publish("market.gold", other)
            await append(listener.client, "market.gold", other)
        await send(listener, REST)
        await stall
        running.process.send_signal(signal.SIGCONT)
        await listener.count(RESULTS)
    assert listener.payloads == day.replayed()
    assert f"tickdex_messages_received_total {len(MESSAGES) + burst}.0" in running.get("/metrics")[1]


async def test_the_service_waits_for_a_broker_that_is_down_at_the_start(tmp_path, owned, worker, day):
    broker = owned(NatsServer(tmp_path / "nats"))
    running = worker(broker.url).launch()
    await until(lambda: "WARNING" in running.log, "a failed attempt")
    assert (running.get("/healthz")[0], running.get("/readyz")[0]) == (200, 503)
    broker.start()
    running.ready()
    async with listening(broker.url) as listener:
        await send(listener, MESSAGES)
        await listener.count(RESULTS)
    assert listener.payloads == day.replayed()


@pytest.mark.parametrize("ending", ["stop", "kill"])
async def test_a_broker_restart_with_results_in_flight_loses_and_doubles_none(broker, worker, day, ending):
    worker(broker.url).start()
    async with listening(broker.url) as listener:
        await send(listener, MORNING[:4])
        await listener.count(2)
        await append(listener.client, "market.gold", json_lines(MORNING[4:]))
        getattr(broker, ending)()
    broker.start()
    async with listening(broker.url, "index.close.>") as listener:
        await send(listener, REST)
        await listener.count(1)
    assert await stored_results(broker.url) == day.replayed()


async def test_a_listener_that_never_answers_is_given_up_for_the_broker(tmp_path, owned, worker):
    broker = owned(NatsServer(tmp_path / "nats"))
    with socket.create_server(("127.0.0.1", broker.port)) as mute:
        running, interrupted = worker(broker.url).launch(), worker(broker.url).launch()
        held, _ = await asyncio.to_thread(mute.accept)
        await until(lambda: "no answer" in running.log and "no answer" in interrupted.log, "timeouts")
        assert running.get("/readyz") == (503, "connecting to the broker\n")
        assert interrupted.stop() == 0
    with held:
        broker.start()
        running.ready()
    assert "Traceback" not in running.log + interrupted.log


async def test_a_restarted_service_and_a_standby_publish_nothing_twice(broker, worker, day):
    first, second = worker(broker.url).launch(), worker(broker.url).launch()
    first.ready(), second.ready()
    async with listening(broker.url) as listener:
        await send(listener, MORNING)
        first.kill()
        await send(listener, REST[:20])
        second.kill()
        first.start()
        await send(listener, REST[20:])
        await listener.count(RESULTS)
    assert listener.payloads == await stored_results(broker.url) == day.replayed()


async def roll_back(tmp_path, broker, running, stream):
    """Plays the morning, then puts one stream back as it stood early on. Leaves the service stalled."""
    store, copy = tmp_path / "nats/jetstream/$G/streams" / stream, tmp_path / "copy"
    async with listening(broker.url) as listener:
        await send(listener, MORNING[:10])
        await listener.count(5)
        shutil.copytree(store, copy)
        await send(listener, MORNING[10:])
        await listener.count(MORNING_RESULTS)
    running.process.send_signal(signal.SIGSTOP)
    broker.kill()
    shutil.rmtree(store)
    copy.rename(store)
    broker.start()


async def test_a_journal_that_lost_its_end_and_grew_again_stops_the_service(tmp_path, broker, worker):
    running = worker(broker.url).start()
    await roll_back(tmp_path, broker, running, JOURNAL)
    async with listening(broker.url) as listener:
        await send(listener, REST)
        running.process.send_signal(signal.SIGCONT)
        await until(lambda: listener.heard or running.process.poll() is not None, "an outcome")
    assert listener.payloads == []
    assert await exit_code(running) == 1
    assert "entry 43 of TICKDEX_JOURNAL is not the one that was read" in running.log


async def test_results_that_the_broker_lost_are_published_again(tmp_path, broker, worker, day):
    running = worker(broker.url).start()
    await roll_back(tmp_path, broker, running, RESULTS_STREAM)
    async with listening(broker.url, "index.close.>") as listener:
        await send(listener, REST)
        running.process.send_signal(signal.SIGCONT)
        await until(lambda: listener.heard or running.process.poll() is not None, "an outcome")
        await listener.count(1)
    assert "calculating them again" in running.log
    assert await stored_results(broker.url) == day.replayed()


@pytest.mark.parametrize("change", [("--level", 200), ("--start", "2026-03-03")])
async def test_a_restart_on_another_base_is_refused(broker, worker, change):
    running = worker(broker.url).start()
    async with listening(broker.url) as listener:
        await send(listener, [*MESSAGES, settlement("2026-03-04", "GCJ2026", 1), clock("2026-03-04 09:10")])
        await listener.count(RESULTS + 42)
    running.stop()
    changed = worker(broker.url, *change).launch()
    await until(lambda: changed.process.poll() is not None or changed.get("/readyz")[0] == 200, "an outcome")
    assert changed.process.poll() == 2
    assert "has changed (`base`)" in changed.log


async def test_a_full_journal_makes_the_service_unready_until_there_is_room(broker, service, day):
    async with await nats.connect(broker.url) as client:
        config = journal_config("wall")
        await client.jsm().add_stream(config.evolve(max_msgs=2))
        running = service(
            "--nats", broker.url, "--index", day.definition, "--start", "2099-01-05", "--level", 1
        )
        running.launch()
        await until(lambda: "no heartbeat" in running.log, "a refused heartbeat")
        await until(lambda: running.get("/readyz")[1].startswith(("ready", "the journal")), "an answer")
        status, reason = running.get("/readyz")
        assert status == 503
        assert "maximum messages exceeded" in reason
        await client.jsm().update_stream(config)
        running.ready()
