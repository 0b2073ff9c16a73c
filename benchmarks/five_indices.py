"""The built-in indices on the simulated market: how soon a tick arrives, and whether a month takes memory."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from datetime import timedelta
from itertools import chain, islice
from pathlib import Path

from nats.aio.client import Client
from nats.aio.msg import Msg

from benchmarks import market
from benchmarks.bus import SUBJECT, Worker, fresh_broker, running, send, trickle
from benchmarks.measuring import p99, report, spread
from engine.definitions.reading import builtin_ids
from engine.instants import CYCLE, LocalTime
from engine.messages.inputs import Message, Price
from feeds.nats.journal import append, payloads
from feeds.simulator.market import SimulatedMarket
from tickdex.demo import BASE_DATE
from tickdex.rulebooks import load_rulebooks

_TRADES_A_SECOND = 20_000
_SECONDS_A_CYCLE = 0.5


@asynccontextmanager
async def _started(folder: Path) -> AsyncIterator[tuple[Client, Worker, SimulatedMarket, dict[str, float]]]:
    """After the base date's close, with each symbol's last official price."""
    simulated = SimulatedMarket(
        [book.original for book in load_rulebooks(builtin_ids(), BASE_DATE, 1000)], seed=1
    )
    history = list(simulated.history())
    prices = {
        fact.symbol: fact.price for fact in history if isinstance(fact, Price) and fact.date == BASE_DATE
    }
    async with fresh_broker(folder) as (url, client):
        with running(url, "--start", BASE_DATE, "--level", 1000) as worker:
            await worker.until_ready()
            await _play(client, history)
            yield client, worker, simulated, prices


async def _play(client: Client, messages: Iterable[Message]) -> None:
    for payload, _ in payloads(messages):
        await append(client, SUBJECT, payload)


async def latency(folder: Path, rounds: int) -> None:
    for at_once in (1, 100):
        samples = await _latencies(folder, 40 * rounds, at_once)
        figure = f"{spread(samples, 'ms')}, p99 {p99(samples) * 1000:.3g} ms"
        work = f"five indices, boundary to subscriber, {at_once} trade(s) a message"
        report(work, figure, "25 ms at p99", p99(samples) < 0.025)


async def _latencies(folder: Path, count: int, at_once: int) -> list[float]:
    arrivals: dict[bytes, list[float]] = {}

    async def note(message: Msg) -> None:
        arrivals.setdefault(message.data.split(b'"')[11], []).append(time.perf_counter())

    async with _started(folder) as (client, _, _, prices):
        noon = LocalTime("12:00 Europe/Berlin").on(BASE_DATE + timedelta(days=3))
        await send(client, [market.clock(noon - CYCLE, ticks=False)])
        await asyncio.sleep(3)
        await send(client, [market.clock(noon)])
        await asyncio.sleep(1)
        await client.subscribe("index.tick.*", cb=note)
        boundaries = range(noon + CYCLE, noon + (count + 1) * CYCLE, CYCLE)
        trades = int(_TRADES_A_SECOND * _SECONDS_A_CYCLE)
        cycles = [
            market.Trades(list(prices), trades, end - CYCLE, end, list(prices.values())).json_lines()
            for end in boundaries
        ]
        sent = []
        for boundary, lines in zip(boundaries, cycles, strict=True):
            await trickle(client, lines, _SECONDS_A_CYCLE, at_once)
            sent.append(time.perf_counter())
            await client.publish(SUBJECT, market.json_lines([market.clock(boundary)]))
        await asyncio.sleep(2)
    assert [len(times) for times in arrivals.values()] == [5] * count
    return [max(times) - began for times, began in zip(arrivals.values(), sent, strict=True)]


async def a_month(folder: Path, rounds: int) -> None:
    memory = []
    async with _started(folder) as (client, worker, simulated, _):
        closes = await client.subscribe("index.close.SOLSILV")
        for day in islice(simulated.days(), 22):
            await _play(client, chain.from_iterable(messages for _, messages in simulated.day(day)))
            while str(day).encode() not in (await closes.next_msg(timeout=120)).data:
                pass
            memory.append(worker.megabytes("VmRSS"))
    early, late = max(memory[2:7]), max(memory[-5:])
    report(
        "a simulated month, memory",
        f"{early:.0f} MB in its first week, {late:.0f} MB in its last",
        "flat",
        late < 1.1 * early,
    )
