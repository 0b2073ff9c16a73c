import os
import pty
import signal
import subprocess
from datetime import UTC, date, datetime

from rich.console import Console

from engine.messages.outputs import Status
from publishers.overview import Overview
from tests.recordings.tools import published, serving
from tests.support.messages import clock, disruption, settlement
from tests.support.processes import PATIENCE, TICKDEX, Process, until
from tests.support.short_day import MESSAGES, RESULTS
from tickdex.watching import fitted_table


async def test_a_pipe_gets_the_published_bytes_of_the_named_indices(site, tmp_path, owned):
    others = [site.variant(name, '"GOLD"', f'"{name}"') for name in ("TWIN", "OTHER")]
    watcher = owned(
        Process([*TICKDEX, "watch", "GOLD", "TWIN", "--nats", site.url], tmp_path / "out")
    ).launch()
    async with serving(site, indices=tuple(map(str, [site.day.definition, *others]))) as running:
        await until(lambda: "Watching" in watcher.log, "the subscription")
        await site.send(MESSAGES)
        live = await published(site, running)
    await until(lambda: watcher.log.count("\n") > 2 * RESULTS, "every result")
    assert watcher.stop() == 0
    assert watcher.log.encode().splitlines()[1:] == [line for line in live if b"OTHER" not in line]


async def test_a_terminal_gets_a_table_that_starts_from_what_is_stored(site, broker):
    ours, theirs = pty.openpty()
    os.set_blocking(ours, False)
    screen = bytearray()

    async def shows(text):
        def is_there():
            try:
                screen.extend(os.read(ours, 1 << 16))
            except BlockingIOError:
                return text.encode() in screen

        await until(is_there, text)

    environment = os.environ | {"TERM": "xterm", "COLUMNS": "160", "LINES": "24"}
    command = [*TICKDEX, "watch", "GOLD", "MISSPELT", "--nats", site.url]
    watcher = None
    try:
        async with serving(site) as running:
            halt = disruption("2026-03-04", index="GOLD", reason="[red]halt\x1b]0;title\x07")
            await site.send([*MESSAGES, halt, clock("2026-03-04 09:10")])
            await published(site, running)
            watcher = subprocess.Popen(command, stdout=theirs, stderr=theirs, env=environment)
            await shows("[red]halt\\x1b]0;title\\x07")
            await shows("no results yet")
            await site.send([settlement("2026-03-05", "GCJ2026", 5000), clock("2026-03-05 09:10")])
            await shows("125.00")
        broker.kill()
        await shows("NOT CONNECTED")
        watcher.send_signal(signal.SIGINT)
        assert watcher.wait(PATIENCE) == 0
    finally:
        if watcher:
            watcher.kill()
        os.close(ours)
        os.close(theirs)
    assert b"\x1b]0;" not in screen


def test_long_notes_push_no_index_off_the_screen():
    overview, moment = Overview(), datetime(2026, 3, 3, tzinfo=UTC)
    overview.take(Status(f"I{n:02}", moment, 1, date(2026, 3, 3), "waiting", "word " * 60) for n in range(30))
    console = Console(width=80, height=24)
    with console.capture() as screen:
        console.print(fitted_table(console, overview, is_connected=True))
    assert len(screen.get().splitlines()) < 24
    assert "17 of 30 indices" in screen.get()
    assert screen.get().count("waiting: word") == 17
