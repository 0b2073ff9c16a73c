"""A broker and an engine for other projects' tests. They run in a thread, beside any test's own loop."""

import asyncio
import threading
from collections.abc import Coroutine, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import aclosing, contextmanager
from pathlib import Path
from typing import Any, TypeVar

from engine.errors import InputError
from engine.messages.codec import decode_result
from engine.messages.outputs import Result
from feeds.files.timeline import Timeline
from feeds.nats.follower import Follower
from feeds.nats.journal import JOURNAL
from publishers.nats import RESULTS
from tickdex.api import FilePath, Messages, prepare
from tickdex.feeding import Playing
from tickdex.service.service import Service
from tickdex.settings import BrokerSettings, Settings
from tickdex.tasks import first_of

T = TypeVar("T")

_ANY_PORT = "127.0.0.1:0"


class RunningEngine:
    def __init__(self, service: Service, timeline: Timeline, loop: asyncio.AbstractEventLoop) -> None:
        self._service = service
        self._timeline = timeline
        self._loop = loop
        self._stop = asyncio.Event()
        self._has_played = False
        self._running = asyncio.run_coroutine_threadsafe(first_of(service.run(), self._stop.wait()), loop)

    @property
    def url(self) -> str:
        """The broker's address."""
        return self._service.nats_url

    @property
    def http_url(self) -> str:
        return self._service.http_url

    def play(self, speed: float | None = None) -> list[Result]:
        """Send the files with their clocks, only once, and give every result when all are published."""
        if speed is not None and not speed > 0:
            raise InputError(f"`speed` must be a number above zero or None, not {speed}")
        return self._wait_for(self._play(speed))

    async def _play(self, speed: float | None) -> list[Result]:
        service, manager = self._service, self._service.client.jsm()
        if not self._has_played:
            self._has_played = True
            await Playing(self._timeline, service.settings, speed, clocks=True).through(service.client)
        head = (await manager.stream_info(JOURNAL)).state.last_seq
        while not service.worker or service.worker.position < head:
            await asyncio.sleep(0.005)
        results: list[Result] = []
        count = (await manager.stream_info(RESULTS)).state.messages
        async with aclosing(Follower(service.client, RESULTS, 0).batches()) as batches:
            while len(results) < count:
                results += [decode_result(entry.payload) for entry in await anext(batches)]
        return results

    def _wait_for(self, job: Coroutine[Any, Any, T]) -> T:
        """Raises the service's own error if that ends first."""
        outcome = asyncio.run_coroutine_threadsafe(job, self._loop)
        either: list[Future[Any]] = [outcome, self._running]
        wait(either, return_when=FIRST_COMPLETED)
        if not outcome.done():
            outcome.cancel()
            self._running.result()
        return outcome.result()

    def _close(self) -> None:
        self._loop.call_soon_threadsafe(self._stop.set)
        wait([self._running])


@contextmanager
def running_engine(folder: Path, *sources: FilePath | Messages, **options: Any) -> Iterator[RunningEngine]:
    """Takes the arguments of `tickdex.replay`, except `closes_only`."""
    rulebooks, reading, opened = prepare(sources, **options)
    settings = Settings(
        clock="feed", http=_ANY_PORT, data_dir=folder, broker=BrokerSettings(listen=_ANY_PORT)
    )
    with Timeline(opened, reading) as timeline, _loop_in_a_thread() as loop:
        service = Service(settings, rulebooks)
        engine = RunningEngine(service, timeline, loop)
        try:
            engine._wait_for(service.until_ready())
            yield engine
        finally:
            engine._close()


@contextmanager
def _loop_in_a_thread() -> Iterator[asyncio.AbstractEventLoop]:
    loop, stop = asyncio.new_event_loop(), asyncio.Event()

    def run() -> None:
        with asyncio.Runner(loop_factory=lambda: loop) as runner:  # which ends whatever is left running
            runner.run(stop.wait())

    thread = threading.Thread(target=run, name="tickdex", daemon=True)
    thread.start()
    try:
        yield loop
    finally:
        loop.call_soon_threadsafe(stop.set)
        thread.join()
