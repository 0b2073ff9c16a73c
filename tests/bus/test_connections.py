"""Odd traffic, odd brokers and mistaken addresses."""

import asyncio
import signal
import socket

import pytest

import tickdex
from tests.support.messages import json_lines, settlement
from tests.support.processes import PATIENCE, NatsServer, free_port, listening, until
from tests.support.short_day import MESSAGES, RESULTS, send
from tickdex.connection import connect_once


def guarded(password):
    return f'authorization {{ user: worker, password: "{password}" }}'


@pytest.mark.parametrize(
    ("subject", "headers"),
    [
        ("market.münchen".encode("latin-1"), b"NATS/1.0\r\n\r\n"),
        (b"market.gold", "NATS/1.0 200 geprüft\r\n\r\n".encode("latin-1")),
        (b"market.gold", b"a:b\r\n\r\n"),
    ],
    ids=["latin-1 subject", "latin-1 header", "header without a version"],
)
async def test_a_badly_wrapped_message_is_used_and_holds_nothing_up(broker, worker, day, subject, headers):
    running = worker(broker.url).start()
    body = headers + json_lines(MESSAGES[:1])
    async with listening(broker.url) as listener:
        with socket.create_connection(("127.0.0.1", broker.port)) as feed, feed.makefile("rb") as replies:
            feed.sendall(b'CONNECT {"headers":true,"verbose":false}\r\n')
            feed.sendall(b"HPUB %b %d %d\r\n%b\r\nPING\r\n" % (subject, len(headers), len(body), body))
            assert (replies.readline()[:4], replies.readline()) == (b"INFO", b"PONG\r\n")
        await send(listener, MESSAGES[1:])
        await until(lambda: len(listener.heard) >= RESULTS or "Traceback" in running.log, "an outcome")
    assert listener.payloads == day.replayed()


async def test_a_flush_waits_for_all_that_was_sent_before_it(broker):
    async with connect_once(broker.url) as client:
        await client.subscribe("echo")
        for number in range(1, 1001):
            await client.publish("echo")
            await client.flush()
            assert client.stats["in_msgs"] == number


async def test_a_connection_comes_back_after_a_protocol_error(broker, caplog):
    async with connect_once(broker.url) as client:
        await client.publish("too.long." + "x" * 5000)
        await until(lambda: client.is_closed or client.stats["reconnects"], "an outcome")
        assert not client.is_closed
    assert "maximum control line exceeded" in caplog.text


async def test_a_frozen_broker_with_writes_stuck_on_their_way_is_left_for_another(tmp_path, owned, broker):
    other = owned(NatsServer(tmp_path / "other")).start()

    async def relent():  # or a spare that is merely busy would be left too
        client.options["ping_interval"] = 30

    async with connect_once(f"{broker.url},{other.url}", ping_interval=0.1, disconnected_cb=relent) as client:
        frozen, spare = (broker, other) if client.connected_url.port == broker.port else (other, broker)
        frozen.process.send_signal(signal.SIGSTOP)
        client.options["connect_timeout"] = 0.5

        async def write():
            for _ in range(40):  # more than the sockets hold
                await client.publish("void", bytes(500_000))

        writing = asyncio.create_task(write())
        await until(lambda: client.is_connected and client.connected_url.port == spare.port, "the spare")
        await writing


async def test_the_service_comes_back_when_its_password_is_restored(tmp_path, owned, worker, day):
    broker = owned(NatsServer(tmp_path / "nats", guarded("s3cret"))).start()
    url = broker.url.replace("//", "//worker:s3cret@")
    running = worker(url).start()
    for config, outcome in ((guarded("another"), 503), (guarded("s3cret"), 200)):
        (tmp_path / "nats/nats.conf").write_text(config)
        broker.process.send_signal(signal.SIGHUP)
        await until(lambda outcome=outcome: running.get("/readyz")[0] == outcome, f"status {outcome}")
    async with listening(url) as listener:
        await send(listener, MESSAGES)
        await listener.count(RESULTS)
    assert listener.payloads == day.replayed()
    assert "s3cret" not in running.log


async def test_a_password_may_be_percent_encoded(tmp_path, owned):
    broker = owned(NatsServer(tmp_path / "nats", guarded("a/b,c@d"))).start()
    async with connect_once(broker.url.replace("//", "//worker:a%2Fb%2Cc%40d@")) as client:
        assert client.is_connected


def test_the_service_stops_when_its_embedded_broker_does_so_during_the_start(tmp_path, service, day):
    binary = tmp_path / "short-lived"
    binary.write_text("#!/bin/sh\necho Server is ready\nsleep 0.5\n")
    binary.chmod(0o755)
    settings = tmp_path / "settings.toml"
    settings.write_text(f'[broker]\nbinary = "{binary}"\nlisten = "127.0.0.1:{free_port()}"')
    running = service("--config", settings, *day.flags).launch()
    assert running.process.wait(PATIENCE) == 1
    assert "error: the embedded broker has stopped" in running.log


async def test_a_wrong_password_is_an_error_that_does_not_show_it(tmp_path, owned, worker):
    broker = owned(NatsServer(tmp_path / "nats", guarded("right"))).start()
    url = broker.url.replace("//", "//worker:s3cret@")
    running = worker(url).launch()
    assert running.process.wait(PATIENCE) == 2
    assert f"error: NATS at {broker.url} refuses the credentials" in running.log
    assert "s3cret" not in running.log
    with pytest.raises(ConnectionError, match=f"NATS at {broker.url}: .*Authorization Violation"):
        async with tickdex.subscribe(url):
            pass


@pytest.mark.parametrize(
    "url",
    [
        "nats://127.0.0.1:{port},ws://127.0.0.1:{port}",
        "nats://127.0.0.1:{port}/s3cret@127.0.0.1:{port}",  # a password with a bare slash reads so
        "nats://worker:s3cret@127.0.0.1:port",
        "http://worker:s3cret@127.0.0.1:{port}",
    ],
)
async def test_a_mistaken_address_is_refused_without_showing_its_password(broker, url):
    with pytest.raises(tickdex.InputError) as refusal:
        async with tickdex.subscribe(url.format(port=broker.port)):
            pass
    assert "s3cret" not in str(refusal.value)


async def test_subscribe_gives_up_on_a_listener_that_never_answers():
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(ConnectionError, match="no answer"):
        async with tickdex.subscribe(f"127.0.0.1:{mute.getsockname()[1]}"):
            pass


async def test_a_subscriber_is_told_when_it_may_not_subscribe(tmp_path, owned, caplog):
    users = 'authorization { users: [{user: a, password: b, permissions: {subscribe: {deny: ">"}}}] }'
    broker = owned(NatsServer(tmp_path / "nats", users)).start()
    async with tickdex.subscribe(broker.url, user="a", password="b"):
        assert "permissions violation" in caplog.text


async def test_history_fits_a_broker_with_a_small_payload_limit(tmp_path, owned, worker):
    broker = owned(NatsServer(tmp_path / "nats", "max_payload: 4096")).start()
    history = tmp_path / "history.jsonl"
    history.write_bytes(json_lines(settlement("2026-03-02", f"GCJ{2026 + n}", 4000) for n in range(200)))
    running = worker(broker.url, "--history", history).launch()
    await until(lambda: "the history" in running.log, "an outcome")
    assert "loaded the history" in running.log


def test_a_host_name_that_cannot_be_one_is_an_error(broker, worker):
    running = worker(broker.url, "--http", "ü" * 70 + ":8600").launch()
    assert running.process.wait(PATIENCE) == 2
    assert "is not an address" in running.log
