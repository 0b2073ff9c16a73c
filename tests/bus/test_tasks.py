import asyncio
import gc
from contextlib import suppress

import pytest

from tickdex.tasks import first_of


async def test_a_job_that_swallows_its_cancellation_does_not_outlive_an_interrupted_stop():
    swallowed, ended = asyncio.Event(), []

    async def stubborn():
        with suppress(asyncio.CancelledError):
            await asyncio.Event().wait()
        swallowed.set()
        try:
            await asyncio.Event().wait()
        finally:
            ended.append(True)

    both = asyncio.create_task(first_of(stubborn(), asyncio.sleep(0)))
    await swallowed.wait()
    both.cancel()
    with pytest.raises(asyncio.CancelledError):
        await both
    assert ended


async def test_a_second_failure_prints_no_traceback(caplog):
    async def fail():
        raise ConnectionError

    gc.collect()  # what earlier tests have left may have its own complaints
    caplog.clear()
    with suppress(ConnectionError):
        await first_of(fail(), fail())
    await asyncio.sleep(0)
    gc.collect()
    assert caplog.text == ""
