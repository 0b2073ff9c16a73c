"""The simulated market, through the real broker and the real service."""

import asyncio
import sys
from collections.abc import Iterable
from datetime import date
from itertools import chain, islice
from pathlib import Path
from tempfile import TemporaryDirectory

from rich.console import Console
from rich.live import Live

from engine.definitions.reading import builtin_ids
from engine.definitions.rulebook import Rulebook
from engine.instants import SECOND
from engine.messages.inputs import Message
from engine.methodologies.volatility_target.definition import VolatilityTarget
from feeds.nats.journal import append, payloads
from feeds.simulator.market import HEAD_START, SimulatedMarket
from publishers.files import write_table
from publishers.terminal import overview_table
from tickdex.rulebooks import load_rulebooks
from tickdex.service.service import Service
from tickdex.settings import Settings
from tickdex.tasks import first_of

BASE_DATE = date(2026, 2, 20)
"""A Friday on which every market is open, in the middle of a roll."""

_TITLE = "SIMULATED market: made-up prices, real engine"


def demo_rulebooks() -> list[Rulebook]:
    rulebooks = load_rulebooks(builtin_ids(), BASE_DATE, 1000)
    return [
        load_rulebooks([rulebook.id], BASE_DATE - HEAD_START, 1000)[0]
        if isinstance(rulebook.original, VolatilityTarget)
        else rulebook
        for rulebook in rulebooks
    ]


async def run_demo(speed: float | None, seed: int, http: str | None) -> None:
    """With no speed, plays one day as fast as it can and ends."""
    rulebooks = demo_rulebooks()
    market = SimulatedMarket([rulebook.original for rulebook in rulebooks], seed)
    with TemporaryDirectory(prefix="tickdex-demo-") as folder:
        service = Service(Settings(clock="feed", http=http, data_dir=Path(folder)), rulebooks)
        service.telemetry.overview.is_simulated = True
        await first_of(service.run(), _present(service, market, speed))


async def _present(service: Service, market: SimulatedMarket, speed: float | None) -> None:
    await service.until_ready()
    print(_introduction(service, speed), file=sys.stderr)
    await _send(service, market.history())
    console, overview = Console(), service.telemetry.overview
    await first_of(_play(service, market, speed), _show(service, console))
    console.print(overview_table(overview, f"Closes of the {_TITLE}"))


def _introduction(service: Service, speed: float | None) -> str:
    pace = "one day, as fast as possible" if speed is None else f"at {speed:g}× speed, until Ctrl-C"
    return (
        f"Playing a simulated market, {pace}.\n"
        f"  Subscribe from another terminal:  tickdex watch --nats {service.nats_url}\n"
        f"  Open the page:                    {service.http_url}/\n"
    )


async def _play(service: Service, market: SimulatedMarket, speed: float | None) -> None:
    loop = asyncio.get_running_loop()
    for day in market.days():
        cycles = market.day(day)
        if speed is None:
            while hour := list(islice(cycles, 240)):
                await _send(service, chain.from_iterable(messages for _, messages in hour))
            return
        # Hurry to where every index ticks.
        all_open = max(rulebook.original.hours.open.on(day) for rulebook in service.rulebooks)
        started = loop.time()
        for boundary, messages in cycles:
            if boundary <= all_open:
                started = loop.time()
            else:
                await asyncio.sleep(started + (boundary - all_open) / SECOND / speed - loop.time())
            await _send(service, messages)


async def _send(service: Service, messages: Iterable[Message]) -> None:
    """Publish, and wait until the results are out."""
    position = 0
    for payload, _ in payloads(messages):
        position = await append(service.client, "market.simulated", payload)
    while service.worker and service.worker.position < position:
        await asyncio.sleep(0.002)


async def _show(service: Service, console: Console) -> None:
    overview = service.telemetry.overview
    if not console.is_terminal:
        while True:
            await asyncio.sleep(1)
            write_table([latest.current for latest in overview.values() if latest.current], sys.stdout.buffer)
            sys.stdout.flush()
    with Live(console=console, auto_refresh=False, transient=True) as live:
        while True:
            live.update(overview_table(overview, _TITLE), refresh=True)
            await asyncio.sleep(0.25)
