"""10,000 indices of 100 names over 5,000 shares in 8 currencies, under 20,000 trades a second."""

import asyncio
import json
import re
import time
from collections.abc import Iterator
from pathlib import Path
from random import Random
from statistics import median

from nats.aio.client import Client

from benchmarks import market
from benchmarks.bus import Worker, fresh_broker, running, send, trickle
from benchmarks.measuring import p99, report, spread
from engine.instants import CYCLE, to_datetime
from engine.messages.codec import encode
from engine.messages.outputs import Tick
from feeds.nats.journal import JOURNAL
from publishers.nats import RESULTS

INDICES = [f"I{number:05}" for number in range(10_000)]
SYMBOLS = market.shares(5000)

_TRADES_A_SECOND = 20_000
_SECONDS_A_CYCLE = 3  # boundaries come five times as often as they really do, to get more samples
_DEFINITION = """id = "{}"
name = "One of ten thousand"
methodology = "equity_basket"
form = "divisor"
currency = "USD"
base = {{ date = 2026-03-02, level = 1000 }}
hours = {{ open = "09:00 Europe/Berlin", close = "22:30 Europe/Berlin" }}
rounding = {{ shares = 0, prices = 6, fx = 6, divisor = 6 }}
"""


def write_settings(folder: Path) -> Path:
    for index in INDICES:
        (folder / f"{index}.toml").write_text(_DEFINITION.format(index))
    (folder / "settings.toml").write_text(f"indices = {json.dumps([f'{index}.toml' for index in INDICES])}")
    return folder / "settings.toml"


def first_facts() -> Iterator[market.Fields]:
    random = Random(1)
    yield from market.instruments(SYMBOLS, currencies=8)
    yield from market.official_prices(SYMBOLS, market.BASE_DATE)
    yield from (market.composition(index, random.sample(SYMBOLS, 100)) for index in INDICES)


async def ten_thousand(folder: Path, rounds: int) -> None:
    settings = write_settings(folder)
    async with fresh_broker(folder) as (url, client):
        await client.jsm().add_stream(name="BARE", subjects=["bare.>"])
        with running(url, "--config", settings) as worker:
            await worker.until_ready()
            await send(client, first_facts())
            base = await _boundary(client, market.OPEN - CYCLE, results=2 * len(INDICES))
            first_tick = await _boundary(client, market.OPEN)
            bare, ours, calculations = await _cycles(client, worker, 8 * rounds)
            await send(
                client,
                [*market.official_prices(SYMBOLS, market.DAY), market.clock(market.CLOSE - CYCLE, False)],
            )
            close = await _boundary(client, market.CLOSE, results=2 * len(INDICES))
            snapshot = await _metric(worker, "tickdex_snapshot_duration_seconds")
            peak = worker.megabytes()
        began = time.perf_counter()
        with running(url, "--config", settings) as worker:
            await worker.until_ready()
            restart, peak = time.perf_counter() - began, max(peak, worker.megabytes())

    ratio = p99(ours) / p99(bare)
    report("10,000 bare acknowledged publishes", f"{spread(bare)}, p99 {p99(bare):.3g} s")
    figure = f"{spread(ours)}, p99 {p99(ours):.3g} s, {ratio:.1f}× bare"
    report("10,000 indices, boundary to last tick stored", figure, "2× at p99", ratio <= 2)
    report(
        "10,000 indices, the calculation",
        spread(calculations, "ms"),
        "under 20 ms",
        median(calculations) < 0.02,
    )
    report("10,000 indices, peak memory", f"{peak:.0f} MB", "under 1 GB", peak < 1000)
    once = {
        "base close": base,
        "first tick of the day": first_tick,
        "last tick and close": close,
        "snapshot": snapshot,
        "restart": restart,
    }
    for name, seconds in once.items():
        report(f"10,000 indices, {name}", f"{seconds:.3g} s, once", "under 15 s", seconds < 15)


async def _cycles(client: Client, worker: Worker, count: int) -> tuple[list[float], list[float], list[float]]:
    bare, ours, calculations = [], [], []
    for boundary in range(market.OPEN + CYCLE, market.OPEN + (count + 1) * CYCLE, CYCLE):
        lines = market.Trades(
            SYMBOLS, _TRADES_A_SECOND * _SECONDS_A_CYCLE, boundary - CYCLE, boundary
        ).json_lines()
        later = market.Trades(SYMBOLS, _TRADES_A_SECOND // 2, boundary, boundary + 1_000_000).json_lines()
        quotes = [
            {"type": "fx", "ts": boundary, "pair": f"USD{name}", "rate": rate}
            for name, rate in list(market.CURRENCIES.items())[1:]
        ]
        await send(client, quotes)
        before = await _metric(worker, "tickdex_cycle_seconds_sum")
        await trickle(client, lines, _SECONDS_A_CYCLE, at_once=100)
        # Trading goes on while the ticks are published.
        seconds, _ = await asyncio.gather(
            _boundary(client, boundary), trickle(client, later, 0.5, at_once=100)
        )
        ours.append(seconds)
        calculations.append(await _metric(worker, "tickdex_cycle_seconds_sum") - before)
        bare.append(await _bare_publishes(client))
    return bare, ours, calculations


async def _boundary(client: Client, boundary: int, results: int = len(INDICES)) -> float:
    """From when the broker stored the clock until it stored the last result, both by its own clock."""
    manager = client.jsm(timeout=60)
    last = (await manager.stream_info(RESULTS)).state.last_seq + results
    position = await send(client, [market.clock(boundary)])
    while (await manager.stream_info(RESULTS)).state.last_seq < last:
        await asyncio.sleep(0.1)
    clock, result = await manager.get_msg(JOURNAL, position), await manager.get_msg(RESULTS, last)
    assert clock.time and result.time  # noqa: PT018
    return (result.time - clock.time).total_seconds()


async def _bare_publishes(client: Client) -> float:
    payload = encode(Tick(INDICES[0], to_datetime(market.OPEN), 1, 1000.0, False, 0.0))
    jetstream, began = client.jetstream(), time.perf_counter()
    receipts = [await jetstream.publish_async(f"bare.{index}", payload) for index in INDICES]
    await asyncio.gather(*receipts)
    return time.perf_counter() - began


async def _metric(worker: Worker, name: str) -> float:
    match = re.search(rf"^{name} (\S+)", await worker.get("/metrics"), re.MULTILINE)
    assert match, f"the worker has no {name}"
    return float(match[1])
