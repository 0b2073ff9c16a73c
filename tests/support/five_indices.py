"""The five built-in indices on the demo's market, for two days of 45 minutes each, and their replay."""

import asyncio
import json
import re
from collections import defaultdict
from contextlib import asynccontextmanager, suppress
from functools import partial
from itertools import islice

import nats
from nats.js.api import ConsumerConfig

import tickdex
from engine.messages.codec import encode
from feeds.nats.journal import payloads
from feeds.simulator.market import SimulatedMarket
from publishers.nats import RESULTS
from tests.support.data import ROOT
from tests.support.processes import PATIENCE, Listener, beside
from tickdex.connection import persistently
from tickdex.demo import demo_rulebooks
from tickdex.rulebooks import load_rulebooks

_CYCLES_A_PART = 8


def by_index(results):
    """Each index's results are in order. Indices go side by side, so there is no order between them."""
    grouped = defaultdict(list)
    for payload in results:
        grouped[json.loads(payload)["index"]].append(payload)
    return dict(grouped)


class FiveIndices:
    def __init__(self, folder):
        self.files = {}
        for rulebook in demo_rulebooks():
            text = (ROOT / f"engine/definitions/{rulebook.id}.toml").read_text()
            base = f"base = {{ date = {rulebook.original.base.date}, level = 1000 }}"
            text = re.sub(r"(?m)^base = .*", base, text)
            self.files[rulebook.id] = folder / f"{rulebook.id}.toml"
            self.files[rulebook.id].write_text(re.sub(r'(?m)^open = "\d\d:\d\d', 'open = "20:00', text))
        definitions = [rulebook.original for rulebook in load_rulebooks(map(str, self.files.values()))]
        market = SimulatedMarket(definitions, seed=1)
        for file in self.files.values():
            file.write_text(file.read_text().replace('"20:00 Europe/Berlin"', '"15:45 America/New_York"'))
        self.parts = [payload for payload, _ in payloads(market.history())]
        for day in islice(market.days(), 2):
            evening = list(market.day(day))
            cycles = iter([evening[0], *evening[-181:]])  # the official prices come at 20:00
            while some := list(islice(cycles, _CYCLES_A_PART)):
                self.parts.append(b"\n".join(encode(message) for _, messages in some for message in messages))
        recording = folder / "market.jsonl"
        recording.write_bytes(b"\n".join(self.parts))
        replayed = [encode(result) for result in tickdex.replay(recording, index=self.files.values())]
        self.count, self.expected = len(replayed), by_index(replayed)
        for results in self.expected.values():
            levels = [json.loads(payload)["level"] for payload in results if b'"type":"tick"' in payload]
            assert len(levels) == 2 * 181  # from 21:45 to 22:30, four a minute
            assert len(set(levels)) > 2
        assert len(self.expected) == 5

    def flags(self, *indices):
        return [flag for index in indices or self.files for flag in ("--index", self.files[index])]

    def stretches(self, number):
        """The parts' numbers, in runs of about the same length."""
        ends = [len(self.parts) * stretch // number for stretch in range(number + 1)]
        return [range(ends[stretch], ends[stretch + 1]) for stretch in range(number)]

    async def send(self, client, numbers, again_after=PATIENCE):
        """As a careful feed does: again and again under one id, until it is acknowledged.

        A part that is sent again after the journal's duplicate window is stored twice.
        """
        async with asyncio.timeout(PATIENCE):
            for number in numbers:
                while not await _stored(client, self.parts[number], number, again_after):
                    await asyncio.sleep(0.1)


async def _stored(client, payload, number, seconds):
    with suppress(nats.errors.Error, TimeoutError):
        headers = {"Nats-Msg-Id": f"part {number}"}
        return await client.jetstream().publish("market.prices.all", payload, seconds, headers=headers)


@asynccontextmanager
async def durably_listening(client):
    """A durable consumer. One that is redelivered a message knows it by its position in the stream."""
    jetstream = client.jetstream()
    config = ConsumerConfig(ack_wait=1, max_ack_pending=-1)
    subscribe = partial(jetstream.pull_subscribe, "index.>", "witness", stream=RESULTS, config=config)
    subscription = await persistently("make a durable consumer", subscribe)
    listener, early = Listener(client), {}

    async def pull():
        while not client.is_closed:
            try:
                for message in await subscription.fetch(1000, timeout=0.5):
                    early[message.metadata.sequence.stream] = message
                    await message.ack()
            except (nats.errors.Error, TimeoutError):
                await asyncio.sleep(0.05)
            while len(listener.heard) + 1 in early:
                listener.heard.append(early.pop(len(listener.heard) + 1))

    async with beside(pull()):
        yield listener
