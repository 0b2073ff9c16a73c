"""Wall time is the broker's store time. Either that or the worker's own clock may step."""

import asyncio
import json
import sys
from datetime import UTC, datetime, timedelta

import nats
import pytest

from engine.core import Engine
from engine.instants import HOUR, SECOND, from_datetime
from engine.messages.codec import encode
from feeds.intake import HEARTBEAT, Entry, Intake, IntakeState
from feeds.nats import journal
from tests.support.messages import json_lines, settlement
from tests.support.processes import TICKDEX, stored_results
from tests.support.short_day import MESSAGES
from tickdex.rulebooks import load_rulebooks


def on_the_wall_clock(day, step):
    """The short day as a journal, with a heartbeat for each clock. `step` shifts an entry's store time."""
    stored_at = from_datetime(datetime.fromisoformat("2026-03-02T08:00Z"))
    entries = [Entry(1, stored_at, HEARTBEAT, b"")]
    for number, message in enumerate(MESSAGES):
        if "ts" in message:
            stored_at = from_datetime(datetime.fromisoformat(message["ts"])) + 1000
        content = (HEARTBEAT, b"") if message["type"] == "clock" else ("market.gold", json_lines([message]))
        entries.append(Entry(number + 2, stored_at + step(number), *content))
    rejections = []
    engine = Engine(load_rulebooks([str(day.definition)], datetime(2026, 3, 2, tzinfo=UTC).date(), 100))
    results = list(engine.run(Intake(IntakeState("wall"), rejections.append).read(entries)))
    assert rejections == []
    return [encode(result) for result in results]


def test_a_broker_clock_that_steps_back_delays_ticks_and_changes_none(day):
    assert on_the_wall_clock(day, lambda number: -300 * SECOND * (20 <= number < 60)) == day.replayed()


def test_a_broker_clock_that_steps_forward_brings_out_each_tick_once_on_the_prices_so_far(day):
    # From the trade of cycle 20 on, the broker is an hour ahead, which is past the close.
    results = on_the_wall_clock(day, lambda number: HOUR * (number >= 42))
    assert results == day.replayed([*MESSAGES[:42], MESSAGES[-1]])


class EnoughError(Exception):
    pass


async def test_heartbeats_neither_spin_nor_stall_when_the_broker_clock_steps(broker, monkeypatch, caplog):
    # Seconds by the broker: in step, an hour back, a day ahead, then stuck on a boundary.
    times = [1_800_000_000 + seconds for seconds in (1, 15.5, -3595, 86_414, 86_415, 86_415, 86_415)]
    waits = []

    async def note(seconds):
        waits.append(seconds)
        if not times:
            raise EnoughError

    monkeypatch.setattr(journal, "from_datetime", lambda _: int(times.pop(0) * 1000) * (SECOND // 1000))
    monkeypatch.setattr(journal, "sleep", note)
    async with await nats.connect(broker.url) as client:
        await client.jsm().add_stream(journal.journal_config("wall"))
        with pytest.raises(EnoughError):
            await asyncio.wait_for(journal.Heartbeat(client).run(), 60)
    assert waits[:4] == pytest.approx([14, 14.5, 10, 1], abs=0.01)
    assert all(0 < wait <= 15.01 for wait in waits)
    assert waits[-1] >= 1
    assert caplog.text.count("stepped back by 3610 s") == 1


@pytest.mark.parametrize("days", [-30, 30])
async def test_the_workers_own_clock_decides_no_close(tmp_path, broker, service, day, days):
    day.definition.write_text(day.definition.read_text().replace("XNYM", "EVERY_DAY"))
    dates = [datetime.now(UTC).date() + timedelta(offset) for offset in (-3, -2, 2, 3)]
    contracts = [f"GC{letter}{dates[0].year + later}" for letter in "GJMQZ" for later in (0, 1)]
    history = tmp_path / "history.jsonl"
    history.write_bytes(json_lines(settlement(date, name, 4000) for date in dates for name in contracts))
    start = ("--index", day.definition, "--start", dates[0], "--level", 100)
    running = service("--nats", broker.url, "--history", history, *start)
    shifted = (
        f"import time; true = time.time_ns; time.time_ns = lambda: true() + {days} * 86400 * 10**9; "
        "time.time = lambda: time.time_ns() / 1e9; from tickdex.cli import main; main()"
    )
    running.command[: len(TICKDEX)] = [sys.executable, "-c", shifted]
    running.start()
    results = [json.loads(payload) for payload in await stored_results(broker.url)]
    closes = [result["date"] for result in results if result["type"] == "close"]
    assert closes[:2] == [str(date) for date in dates[:2]]
    assert max(datetime.fromisoformat(result["ts"]) for result in results) <= datetime.now(UTC)
