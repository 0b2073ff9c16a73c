"""What the benchmarks on a broker share."""

import asyncio
import re
import subprocess
import urllib.request
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import nats
from nats.aio.client import Client

from benchmarks.market import Fields, json_lines
from benchmarks.measuring import TICKDEX
from tickdex.broker import embedded_broker
from tickdex.listening import address_of, listen
from tickdex.settings import BrokerSettings

SUBJECT = "market.bench"
ANY_PORT = "127.0.0.1:0"


@asynccontextmanager
async def fresh_broker(folder: Path) -> AsyncIterator[tuple[str, Client]]:
    """Set up as the embedded one is."""
    with TemporaryDirectory(dir=folder) as store:
        async with (
            embedded_broker(Path(store), BrokerSettings(listen=ANY_PORT)) as broker,
            await nats.connect(broker.url) as client,
        ):
            yield broker.url, client


async def send(client: Client, messages: Iterable[Fields], at_once: int = 200) -> int:
    """Gives the last entry's position."""
    listed, position = list(messages), 0
    for first in range(0, len(listed), at_once):
        position = (
            await client.jetstream().publish(SUBJECT, json_lines(listed[first : first + at_once]), timeout=60)
        ).seq
    return position


async def trickle(client: Client, lines: list[bytes], seconds: float, at_once: int) -> None:
    """Evenly over a time."""
    loop = asyncio.get_running_loop()
    began = loop.time()
    for first in range(0, len(lines), at_once):
        if (wait := began + seconds * first / len(lines) - loop.time()) > 0.002:
            await asyncio.sleep(wait)
        await client.publish(SUBJECT, b"".join(lines[first : first + at_once]))


class Worker:
    """`tickdex run`, as a process of its own."""

    def __init__(self, url: str, *arguments: object) -> None:
        with listen(ANY_PORT, 0, "a benchmark") as probe:
            self._http = address_of(probe)
        command = [
            *TICKDEX,
            "run",
            "--nats",
            url,
            "--clock",
            "feed",
            "--http",
            self._http,
            *map(str, arguments),
        ]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL)

    async def get(self, path: str) -> str:
        def fetch() -> str:
            with (
                suppress(OSError),
                urllib.request.urlopen(f"http://{self._http}{path}", timeout=60) as response,
            ):
                return str(response.read().decode())
            return ""

        return await asyncio.to_thread(fetch)

    async def until_ready(self) -> None:
        while not await self.get("/readyz"):
            assert self.process.poll() is None, "the worker has failed"
            await asyncio.sleep(0.05)

    def megabytes(self, which: str = "VmHWM") -> float:
        """Its peak, or with VmRSS its present memory. Linux only."""
        match = re.search(rf"{which}:\s*(\d+)", Path(f"/proc/{self.process.pid}/status").read_text())
        assert match
        return int(match[1]) * 1024 / 1e6


@contextmanager
def running(url: str, *arguments: object) -> Iterator[Worker]:
    worker = Worker(url, *arguments)
    try:
        yield worker
    finally:
        worker.process.kill()
        worker.process.wait()
