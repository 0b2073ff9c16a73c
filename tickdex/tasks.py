"""Running coroutines side by side, and until a signal."""

import asyncio
import signal
from collections.abc import Awaitable, Coroutine, Iterable
from itertools import islice
from typing import Any, TypeVar

T = TypeVar("T")


async def first_of(*jobs: Coroutine[Any, Any, Any]) -> None:
    """Run jobs until one ends or fails, then stop the others."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()
    finally:
        await _stop(tasks)


async def _stop(tasks: list[asyncio.Task[Any]]) -> None:
    """Returns only when all have ended, even if cancelled meanwhile, so that none outlives what it uses."""
    cancellation = None
    while running := [task for task in tasks if not task.done()]:
        for task in running:
            task.cancel()
        try:
            # The NATS client swallows a cancellation in places, so one may not be enough.
            await asyncio.wait(running, timeout=5)
        except asyncio.CancelledError as error:
            cancellation = error
    for task in tasks:
        if not task.cancelled():
            task.exception()  # only the first failure is reported; asyncio would print the others
    if cancellation:
        raise cancellation


def run_until_signalled(job: Coroutine[Any, Any, Any]) -> None:
    """Ctrl-C and SIGTERM cancel the job, let it clean up, and count as success."""

    async def main() -> None:
        stop = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) is not signal.SIG_IGN or number == signal.SIGINT:
                asyncio.get_running_loop().add_signal_handler(number, stop.set)
        await first_of(job, stop.wait())

    try:
        from uvloop import new_event_loop
    except ImportError:
        from asyncio import new_event_loop  # type: ignore[assignment]
    with asyncio.Runner(loop_factory=new_event_loop) as runner:
        runner.run(main())


def run_to_end(job: Coroutine[Any, Any, T]) -> T:
    """For a job with a result. A signal lets it clean up, and then counts as failure."""
    results: list[T] = []

    async def keep_result() -> None:
        results.append(await job)

    run_until_signalled(keep_result())
    if not results:
        raise SystemExit(1)
    return results[0]


async def in_groups(jobs: Iterable[Awaitable[Any]], size: int = 256) -> None:
    """Many requests side by side, but not so many that the broker's queues overflow."""
    remaining = iter(jobs)
    while group := list(islice(remaining, size)):
        for outcome in await asyncio.gather(*group, return_exceptions=True):
            if isinstance(outcome, BaseException):
                raise outcome
