"""Running coroutines side by side, and until a signal."""

import asyncio
import signal
from collections.abc import Coroutine
from typing import Any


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
