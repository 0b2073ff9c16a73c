"""What one simulated day of the five built-in indices adds to each stream: python benchmarks/disk_use.py"""

import asyncio
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from engine.messages.codec import encode
from engine.messages.inputs import Clock
from feeds.nats.journal import append, payloads
from feeds.simulator.market import SimulatedMarket
from tickdex.demo import demo_rulebooks
from tickdex.service.service import Service
from tickdex.settings import BrokerSettings, Settings, SnapshotSettings
from tickdex.store.snapshots import SNAPSHOTS
from tickdex.tasks import first_of


async def holdings(service: Service, position: int) -> tuple[Counter[str], Counter[str]]:
    while not service.worker or service.worker.position < position:
        await asyncio.sleep(0.05)
    states = {str(each.config.name): each.state for each in await service.client.jsm().streams_info()}
    return (
        Counter({name: state.messages for name, state in states.items()}),
        Counter({name: state.bytes for name, state in states.items()}),
    )


async def measure(service: Service, market: SimulatedMarket, folder: Path) -> None:
    await service.until_ready()
    for payload, _ in payloads(market.history()):
        position = await append(service.client, "market.simulated", payload)
    counts_before, sizes_before = await holdings(service, position)
    for _, messages in market.day(next(market.days())):
        for message in messages:  # an entry for each, which is the dearest way
            if isinstance(message, Clock):
                position = await append(service.client, "market.simulated", encode(message))
            else:
                await service.client.publish("market.simulated", encode(message))
    counts, sizes = await holdings(service, position)
    for name, size in (sizes - sizes_before).items():
        count = counts[name] - counts_before[name]
        print(f"{name:<24}{count:>+10,} messages{size / 1e6:>+9.2f} MB")
    on_disk = sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())
    print(f"in all {sizes.total() / 1e6:.2f} MB in streams, {on_disk / 1e6:.2f} MB in files")
    snapshots = await (await service.client.jetstream().object_store(SNAPSHOTS)).list()
    print(f"the largest snapshot takes {max(each.size or 0 for each in snapshots) / 1e6:.2f} MB")


async def main() -> None:
    rulebooks = demo_rulebooks()
    market = SimulatedMarket([rulebook.original for rulebook in rulebooks], seed=1)
    with TemporaryDirectory() as folder:
        settings = Settings(
            clock="feed",
            http="127.0.0.1:0",
            data_dir=Path(folder),
            broker=BrokerSettings(listen="127.0.0.1:0"),
            snapshots=SnapshotSettings(every_seconds=1),
        )
        service = Service(settings, rulebooks)
        await first_of(service.run(), measure(service, market, Path(folder)))


if __name__ == "__main__":
    asyncio.run(main())
