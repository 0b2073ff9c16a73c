"""An index that is open for ten minutes, and a day of messages in which every trade moves a tick."""

from datetime import datetime, timedelta

import tickdex
from engine.messages.codec import encode
from tests.support.data import ROOT
from tests.support.messages import clock, json_lines, settlement, trade

_OPEN = datetime.fromisoformat("2026-03-03 09:00")
_BASE = {"start": "2026-03-02", "level": 100}


def _cycle(number):
    boundary = _OPEN + timedelta(seconds=15 * number)
    return [trade(str(boundary - timedelta(seconds=1)), "GCJ2026", 4000 + 4 * number), clock(str(boundary))]


MESSAGES = [
    settlement("2026-03-02", "GCJ2026", 4000),
    settlement("2026-03-03", "GCJ2026", 4400),
    *(message for number in range(41) for message in _cycle(number)),
]
RESULTS = 1 + 41 + 1  # the base, a tick at each boundary, the close


class ShortDay:
    def __init__(self, folder):
        self.definition = folder / "short.toml"
        self.definition.write_text((ROOT / "examples/gold.toml").read_text().replace("22:30", "09:10"))
        self.flags = ("--index", self.definition, "--start", _BASE["start"], "--level", _BASE["level"])

    def replayed(self, messages=MESSAGES):
        return [encode(result) for result in tickdex.replay(messages, index=self.definition, **_BASE)]


async def send(listener, messages):
    """One acknowledged journal entry for each message."""
    for message in messages:
        await listener.client.jetstream().publish("market.gold", json_lines([message]), timeout=30)
