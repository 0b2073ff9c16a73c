"""The real engine behind the real HTTP server, fed by the test."""

import asyncio
import json
import socket
import urllib.error
import urllib.request
from contextlib import AsyncExitStack
from datetime import date

from msgspec import structs

from engine.core import Engine
from engine.definitions.rulebook import Rulebook
from engine.messages.codec import convert_message
from publishers.telemetry import Telemetry
from publishers.web.server import serve_http
from tests.equities.market import MON, TUE, composition, instrument, prices
from tests.support.data import ROOT
from tests.support.messages import clock, settlement, trade
from tests.support.processes import free_port
from tickdex.rulebooks import load_rulebooks

MARKUP = '<img src=x onerror="document.title=1"><script>document.title=1</script>&amp;$rows'

GOLD_OPENS = [
    settlement(MON, "GCJ2026", 4000),
    clock(f"{TUE} 09:00"),
    trade(f"{TUE} 09:00:20", "GCJ2026", 4040),
    clock(f"{TUE} 09:01"),
]
"""Five ticks, the last three at 1000 × 4040 / 4000 = 1010."""


def like(example, **changes):
    """An example index at 1000 on Monday."""
    [rulebook] = load_rulebooks([str(ROOT / f"examples/{example}.toml")], date.fromisoformat(MON), 1000)
    return Rulebook(structs.replace(rulebook.original, **changes))


def many_golds(count):
    gold = like("gold").original
    return [Rulebook(structs.replace(gold, id=f"G{n:05}", name=f"Gold no. {n}")) for n in range(count)]


def basket_of(**weights):
    """For DIVIDEND5, with every share at 100."""
    return [
        *(instrument(symbol, "USD") for symbol in weights),
        *prices(MON, **dict.fromkeys(weights, 100)),
        composition("DIVIDEND5", MON, **weights),
    ]


class Site:
    def __init__(self, loop):
        self.telemetry = Telemetry(is_on_wall_clock=False)
        self.unready = None
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/"
        self._loop = loop
        self._serving = AsyncExitStack()

    def _do(self, job):
        return asyncio.run_coroutine_threadsafe(job, self._loop).result()

    def listen(self):
        listener = socket.create_server(("127.0.0.1", self.port))
        self._do(
            self._serving.enter_async_context(serve_http(listener, self.telemetry, lambda: self.unready))
        )

    def hang_up(self):
        self._do(self._serving.aclose())

    def calculate(self, rulebooks, messages=()):
        self.telemetry.engine = Engine(rulebooks)
        self.send(*messages)

    def send(self, *messages, publish=True):
        async def run():
            results = list(self.telemetry.engine.run(map(convert_message, messages)))
            if publish:
                self.telemetry.note_published(results)

        self._do(run())

    def get(self, path, **options):
        try:
            return urllib.request.urlopen(urllib.request.Request(self.url + path, **options), timeout=30)
        except urllib.error.HTTPError as error:
            return error

    def json(self, path):
        with self.get(path) as response:
            return json.load(response)
