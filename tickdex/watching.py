"""Results as they are published: a live table, or JSON Lines."""

import asyncio
import logging
import sys
from collections.abc import Sequence
from contextlib import suppress

from nats.aio.client import Client
from nats.errors import Error as NatsError
from rich.console import Console
from rich.live import Live
from rich.table import Table

from engine.messages.codec import decode_result
from publishers.nats import RESULTS
from publishers.overview import Latest, Overview
from publishers.terminal import overview_table
from publishers.text import printable
from tickdex.connection import unless_forbidden
from tickdex.tasks import first_of, in_groups

_MOST_ROWS = 200


async def watch_results(client: Client, indices: Sequence[str], as_table: bool) -> None:
    overview = Overview({index: Latest() for index in indices})
    is_terminal = sys.stdout.isatty()
    subscription = await client.subscribe(f"index.*.{indices[0] if len(indices) == 1 else '*'}")
    await client.flush()
    print(f"Watching {', '.join(indices) or 'every index'}; Ctrl-C stops.", file=sys.stderr, flush=True)

    async def listen() -> None:
        async for message in subscription.messages:
            if indices and message.subject.rpartition(".")[2] not in indices:
                continue
            if as_table:
                with suppress(ValueError):  # a later release's type, or not ours at all
                    overview.take([decode_result(message.data)])
            elif is_terminal:
                print(printable(message.data.decode(errors="replace")))
            else:
                sys.stdout.buffer.write(message.data + b"\n")
                sys.stdout.flush()

    if not as_table:
        await listen()
        return
    with suppress(NatsError, TimeoutError, ValueError):  # new results fill the table in any case
        await unless_forbidden(client, lambda: _catch_up(client, indices, overview))
    await first_of(listen(), _show(client, overview))


async def _catch_up(client: Client, indices: Sequence[str], overview: Overview) -> None:
    manager = client.jsm(timeout=1)
    stored = (await manager.stream_info(RESULTS, subjects_filter="index.*.*")).state.subjects or {}

    async def fetch(subject: str) -> None:
        overview.take([decode_result((await manager.get_last_msg(RESULTS, subject)).data or b"")])

    for kind in ("status", "close", "tick"):
        of_kind = sorted(subject for subject in stored if subject.split(".")[1] == kind)
        wanted = [subject for subject in of_kind if not indices or subject.split(".")[2] in indices]
        await in_groups(map(fetch, wanted[:_MOST_ROWS]))


async def _show(client: Client, overview: Overview) -> None:
    console = Console()
    logging.disable(logging.WARNING)  # a log line would tear the table, whose title tells of an outage
    with Live(console=console, auto_refresh=False) as live:
        while True:
            live.update(fitted_table(console, overview, client.is_connected), refresh=True)
            await asyncio.sleep(0.25)


def fitted_table(console: Console, overview: Overview, is_connected: bool) -> Table:
    """Long notes give way before any index does."""
    shown = Overview(sorted(overview.items())[: max(console.height - 7, 1)])
    title = None
    if not is_connected:
        title = "NOT CONNECTED: these levels are old"
    elif not overview:
        title = "No results yet"
    elif len(shown) < len(overview):
        title = f"{len(shown)} of {len(overview):,} indices"
    table = overview_table(shown, title)
    fits = len(console.render_lines(table)) < console.height
    return table if fits else overview_table(shown, title, brief=True)
