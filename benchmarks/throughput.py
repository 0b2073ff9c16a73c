"""How fast a worker gets through a journal, against a bare consumer that only decodes it."""

import asyncio
import time
from datetime import datetime
from pathlib import Path
from statistics import median

import msgspec
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.js.api import ConsumerConfig, DeliverPolicy

from benchmarks import market
from benchmarks.bus import ANY_PORT, SUBJECT, fresh_broker, send
from benchmarks.measuring import report, spread
from engine.instants import CYCLE
from feeds.nats.journal import JOURNAL, journal_config
from tickdex.nats_settings import NatsSettings
from tickdex.rulebooks import load_rulebooks
from tickdex.service.service import Service
from tickdex.settings import Settings
from tickdex.tasks import first_of

_SYMBOLS = market.shares(40)
_TRADES_A_CYCLE = 100_000


class _Trade(msgspec.Struct, tag="trade", gc=False):
    ts: datetime
    symbol: str
    price: float
    size: float


async def throughput(folder: Path, rounds: int) -> None:
    for at_once, count, target in ((1, 300_000, 0.8), (1000, 2_000_000, 0.3)):
        bare, ours = [], []
        for _ in range(rounds):
            async with fresh_broker(folder) as (url, client):
                first, head = await _fill(client, count, at_once)
                bare.append(await _bare_consumer(client, first, count // at_once))
                ours.append(await _worker(url, head))
        share, name = median(bare) / median(ours), f"{at_once:,} trade(s) a message"
        report(f"bare consumer, {name}", f"{spread(bare)}, {count / median(bare):,.0f} trades/s")
        figure = f"{spread(ours)}, {count / median(ours):,.0f} trades/s, {share:.0%} of bare"
        report(f"live, {name}", figure, f"{target:.0%}", share >= target)


async def _fill(client: Client, count: int, at_once: int) -> tuple[int, int]:
    """Gives the positions of the first trade and of the last entry."""
    await client.jsm().add_stream(journal_config("feed"))
    facts = [*market.instruments(_SYMBOLS), *market.official_prices(_SYMBOLS, market.BASE_DATE)]
    head = start = await send(
        client, [*facts, market.composition("SOLGLOSI", _SYMBOLS), market.clock(market.OPEN)]
    )
    for cycle in range(count // _TRADES_A_CYCLE):
        after = market.OPEN + cycle * CYCLE
        lines = market.Trades(_SYMBOLS, _TRADES_A_CYCLE, after, after + CYCLE).json_lines()
        for first in range(0, len(lines), at_once):
            await client.publish(SUBJECT, b"".join(lines[first : first + at_once]))
        head = (
            await client.jetstream().publish(
                "market.clock", market.json_lines([market.clock(after + CYCLE)]), timeout=60
            )
        ).seq
    return start + 1, head


async def _bare_consumer(client: Client, first: int, messages: int) -> float:
    decode, done, left = msgspec.json.Decoder(_Trade).decode_lines, asyncio.Event(), messages

    async def take(message: Msg) -> None:
        nonlocal left
        decode(message.data)
        left -= 1
        if not left:
            done.set()

    config = ConsumerConfig(deliver_policy=DeliverPolicy.BY_START_SEQUENCE, opt_start_seq=first)
    began = time.perf_counter()
    subscription = await client.jetstream().subscribe(
        SUBJECT, cb=take, stream=JOURNAL, config=config, ordered_consumer=True
    )
    await done.wait()
    seconds = time.perf_counter() - began
    await subscription.unsubscribe()
    return seconds


async def _worker(url: str, head: int) -> float:
    """From when it begins to read until the last tick is acknowledged."""
    rulebooks = load_rulebooks(["SOLGLOSI"], market.BASE_DATE, 1000)
    service, times = Service(Settings(http=ANY_PORT, nats=NatsSettings(url=url)), rulebooks), []

    async def watch() -> None:
        for position in (0, head):
            while not service.worker or service.worker.position < position:
                await asyncio.sleep(0.002)
            times.append(time.perf_counter())

    await first_of(service.run(), watch())
    assert not service.telemetry.disregarded
    assert service.telemetry.overview["SOLGLOSI"].tick
    return times[1] - times[0]
