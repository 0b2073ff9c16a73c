"""A standby pair on the wall clock, where each worker also appends the heartbeats that move time."""

import os
import sys
import time
from datetime import datetime, timedelta

from engine.instants import SECOND
from tests.support.messages import json_lines, settlement, trade
from tests.support.processes import TICKDEX, listening, stored_results, until
from tests.support.short_day import RESULTS, ShortDay


async def test_a_pair_on_the_wall_clock_misses_and_doubles_no_tick_when_one_dies(tmp_path, broker, service):
    day, history, go = ShortDay(tmp_path), tmp_path / "history.jsonl", tmp_path / "go"
    history.write_bytes(json_lines([settlement("2026-03-02", "GCJ2026", 4000)]))
    environment = os.environ | {"TICKDEX_TEST_GO": str(go)}
    first, second = pair = [service("--nats", broker.url, "--history", history, *day.flags) for _ in range(2)]
    async with listening(broker.url) as listener:
        for each in pair:
            each.command[: len(TICKDEX)] = [sys.executable, "-m", "tests.cluster.hurried"]
            each.launch(env=environment)
        first.ready(), second.ready()
        day_prices = [
            trade("2026-03-03 08:59:45", "GCJ2026", 4200),
            settlement("2026-03-03", "GCJ2026", 4400),
        ]
        await listener.client.jetstream().publish("market.gold", json_lines(day_prices))
        (tmp_path / "soon").write_text(str(time.time_ns() + SECOND // 2))
        (tmp_path / "soon").rename(go)
        await listener.count(10)
        assert first.process.poll() is None
        first.kill()
        await until(lambda: len(listener.of_type("close")) == 2, "the close")
        first.start(env=environment)  # it calculates the rest of the day again
        assert await stored_results(broker.url) == listener.payloads

    opening = datetime.fromisoformat("2026-03-03T08:00Z")
    ticks = [
        (tick["seq"], datetime.fromisoformat(tick["ts"]), tick["level"]) for tick in listener.of_type("tick")
    ]
    assert ticks == [(n + 1, opening + timedelta(seconds=15 * n), 100 * 4200 / 4000) for n in range(41)]
    assert [close["level"] for close in listener.of_type("close")] == [100, 100 * 4400 / 4000]
    assert len(listener.heard) == RESULTS
    assert second.process.poll() is None
