import json
import signal
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import nats
import pytest

from tests.support.data import ROOT
from tests.support.messages import clock, json_lines, settlement, trade
from tests.support.processes import PATIENCE, free_port, is_listening, listening, tickdex, until, wait_for

START = ("--index", "SOLSIER", "--start", "2026-03-02", "--level", "100")
BASE = settlement("2026-03-02", "SIK2026", 30)
DAY = [
    BASE,
    *(trade(f"2026-03-03 {hour}:07:01", "SIK2026", 30 + hour / 10) for hour in range(10, 22)),
    settlement("2026-03-03", "SIK2026", 33),
    clock("2026-03-03 22:30"),
]


async def test_a_plain_client_gets_a_days_ticks_and_close_equal_to_the_replays(tmp_path, broker, service):
    service("--nats", broker.url, "--clock", "feed", *START).start()
    client = await nats.connect(broker.url)
    subscription = await client.subscribe("index.>")
    for message in DAY:
        await client.publish("market.silver", json.dumps(message).encode())
    heard = [await subscription.next_msg(60) for _ in range(3123)]
    await client.close()

    close, tick = "index.close.SOLSIER", "index.tick.SOLSIER"
    assert [message.subject for message in heard] == [close, *[tick] * 3121, close]
    assert json.loads(heard[-1].data)["level"] == 110
    (tmp_path / "day.jsonl").write_bytes(json_lines(DAY[:-1]))
    replayed = tickdex("replay", tmp_path / "day.jsonl", *START).stdout
    assert [message.data.decode() for message in heard] == replayed.splitlines()


async def test_the_wall_clock_ticks_in_a_silent_market(tmp_path, broker, service):
    # An index that is open at every hour, in a zone where it is not about to close.
    now = datetime.now(UTC)
    zone, offset = ("UTC", 0) if 1 <= now.hour < 23 else ("Etc/GMT-12", 12)
    yesterday = (now + timedelta(hours=offset - 24)).date()
    text = (ROOT / "examples/gold.toml").read_text().replace("XNYM", "EVERY_DAY")
    text = text.replace("09:00 Europe/Berlin", f"00:00 {zone}").replace(
        "22:30 Europe/Berlin", f"23:59 {zone}"
    )
    (tmp_path / "always.toml").write_text(text)
    contracts = [f"GC{letter}{yesterday.year + later}" for letter in "GJMQZ" for later in (0, 1)]
    (tmp_path / "history.jsonl").write_bytes(
        json_lines(settlement(yesterday, name, 4000) for name in contracts)
    )

    async with listening(broker.url) as listener:
        start = ("--index", tmp_path / "always.toml", "--start", yesterday, "--level", 100)
        service("--nats", broker.url, "--history", tmp_path / "history.jsonl", *start).launch()
        await listener.count(3)
    first, second = listener.of_type("tick")[:2]
    times = [datetime.fromisoformat(tick["ts"]) for tick in (first, second)]
    assert (first["level"], first["stale_weight"], second["seq"]) == (100, 1, 2)
    assert now < times[0] == times[1] - timedelta(seconds=15) < datetime.now(UTC)


async def test_bad_messages_are_set_aside_and_the_rest_of_their_batch_is_used(broker, service):
    running = service("--nats", broker.url, "--clock", "feed", *START).start()
    good = trade("2026-03-03 09:30:01", "SIK2026", 33)
    bad = [
        b"{broken\n",
        b"\xff\xfe\n",
        json_lines([good | {"price": "dear"}]),
        json_lines([good | {"price": float("nan")}]),
        json_lines([good | {"price": -1}]),
        json_lines([trade("2062-03-03 10:00", "SIK2026", 99)]),
        json_lines([trade("2016-03-03 10:00", "SIK2026", 99)]),
        json_lines([clock("2062-03-03 10:00")]),
    ]
    async with listening(broker.url) as results, listening(broker.url, "tickdex.rejected") as rejected:
        await results.send(json_lines([BASE, clock("2026-03-03 09:30")]))
        await results.send(b"".join(bad) + json_lines([good]))
        await results.send(json.dumps(clock("2026-03-03 09:30:15"), indent=2).encode())
        await results.count(3)
        await rejected.count(len(bad))
    assert [tick["level"] for tick in results.of_type("tick")] == [100, 110]
    kinds = ["malformed"] * 4 + ["unusable_price"] + ["far_from_clock"] * 3
    assert [rejection["kind"] for rejection in rejected.of_type("rejected")] == kinds
    assert 'tickdex_messages_disregarded_total{reason="malformed"} 4.0' in running.get("/metrics")[1]


def embedded(tmp_path, service):
    port = free_port()
    (tmp_path / "settings.toml").write_text(f'[broker]\nlisten = "127.0.0.1:{port}"')
    return port, service("--config", tmp_path / "settings.toml", "--clock", "feed", *START).start()


async def test_an_oversized_message_is_set_aside(tmp_path, service):
    port, _ = embedded(tmp_path, service)
    async with listening(f"nats://127.0.0.1:{port}", ">") as listener:
        await listener.send(
            json_lines([BASE | {"price": 1, "note": "x" * 2_000_000}, BASE, clock("2026-03-03 09:30")])
        )
        await until(lambda: listener.of_type("rejected") and listener.of_type("tick"), "both")
    assert "longer than the limit" in listener.of_type("rejected")[0]["reason"]


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 0), (signal.SIGTERM, 0), (signal.SIGKILL, -9)])
def test_the_embedded_broker_ends_with_the_service(tmp_path, service, number, code):
    if number == signal.SIGKILL and sys.platform != "linux":
        pytest.skip("only Linux tells a child that its parent was killed")
    port, running = embedded(tmp_path, service)
    assert is_listening(port)
    assert running.get("/healthz")[0] == 200
    running.process.send_signal(number)
    assert running.process.wait(PATIENCE) == code
    wait_for(lambda: not is_listening(port), "the broker to stop")
    assert "Traceback" not in running.log


async def test_an_index_that_lacks_its_base_says_so_and_starts_when_it_comes(broker, service):
    service("--nats", broker.url, "--clock", "feed", *START).start()
    async with listening(broker.url) as listener:
        await listener.send(json_lines([clock("2026-03-03 10:00")]))
        await listener.count(1)
        await listener.send(json_lines([BASE, clock("2026-03-03 10:00:15")]))
        await listener.count(3)
    assert listener.of_type("status")[0]["reason"] == "cannot start: no settlement for SIK2026 on 2026-03-02"
    assert [tick["ts"] for tick in listener.of_type("tick")] == ["2026-03-03T09:00:15Z"]


def test_a_journal_keeps_its_clock(broker, service):
    service("--nats", broker.url, "--clock", "feed", *START).start().stop()
    other = service("--nats", broker.url, "--clock", "wall", *START).launch()
    assert other.process.wait(PATIENCE) == 2
    assert "runs on the feed clock" in other.log


async def test_the_subscribe_example_prints_ticks_and_the_close(tmp_path, broker, service):
    (tmp_path / "history.jsonl").write_bytes(json_lines([BASE]))
    service("--nats", broker.url, "--clock", "feed", "--history", tmp_path / "history.jsonl", *START).start()
    command = [sys.executable, ROOT / "examples/subscribe.py", broker.url]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as example:
        assert example.stdout.readline() == "listening\n"
        async with listening(broker.url) as listener:
            await listener.send(json_lines(DAY[1:]))
        lines = example.stdout.read().splitlines()
    assert (len(lines), lines[0], lines[-1]) == (3122, "08:30:00 UTC 100.00", "2026-03-03 closed at 110.00")
