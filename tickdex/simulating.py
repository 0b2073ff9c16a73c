"""Plays the simulated market onto a running service, if that service has asked for one.

Nothing can be taken out of a journal, so every refusal comes before the first message.
"""

import asyncio
import logging
from collections.abc import Iterator
from itertools import islice

from nats.aio.client import Client

from engine.definitions.rulebook import Rulebook
from engine.errors import InputError
from engine.instants import CYCLE, SECOND
from feeds.intake import HISTORY, MARKET
from feeds.nats.journal import JOURNAL, OutOfTurnError, append_in_turn, last_entry, payloads
from feeds.nats.rules import rules_in_force
from feeds.simulator.market import HEAD_START, SimulatedMarket
from tickdex.errors import ServiceError
from tickdex.installation import Installation, connected
from tickdex.settings import Settings

log = logging.getLogger(__name__)

SUBJECT = "market.simulated"

_NUMBER = "Tickdex-Number"  # on the entry itself: a count asked for apart from it may be of another moment

_Step = tuple[bytes, float]
"""A payload, and the seconds of market time that pass before it."""


async def play_simulated_market(settings: Settings, speed: float | None, days: int | None, seed: int) -> None:
    async with connected(settings, may_start=False) as client:
        installation = await Installation.open(client)
        await _refuse_unless_meant_for_it(installation)
        steps = _steps(installation.registry.rulebooks(), seed, days)
        sent, position = await _skip(client, steps)
        log.warning("playing a SIMULATED market: every price is made up, and so is every level")
        loop = asyncio.get_running_loop()
        due = loop.time()
        for number, (payload, seconds) in enumerate(steps, sent + 1):
            if speed:
                due += seconds / speed
                await asyncio.sleep(due - loop.time())
            try:
                position = await append_in_turn(client, SUBJECT, payload, position, {_NUMBER: str(number)})
            except OutOfTurnError:
                raise ServiceError("another simulator is playing onto this journal") from None


async def _refuse_unless_meant_for_it(installation: Installation) -> None:
    client = installation.client
    if installation.clock != "feed" or (await rules_in_force(client)).clock_subject != SUBJECT:
        raise InputError(
            "this service is not set up for made-up prices, and none was sent. Start one on a new broker or "
            f'--data-dir, with clock = "feed", and clock_subject = "{SUBJECT}" under [input]'
        )
    counts = (await client.jsm().stream_info(JOURNAL, subjects_filter=">")).state.subjects or {}
    others = [subject for subject in counts if subject.startswith((MARKET, HISTORY))]
    if others and SUBJECT not in counts:
        raise InputError(
            f"this journal already holds market data, on {min(others)}, so no made-up price was sent; "
            "use a new broker or --data-dir"
        )
    if not installation.registry.registered:
        raise ServiceError("this broker has no index yet; wait until the service is ready")


def _steps(rulebooks: list[Rulebook], seed: int, days: int | None) -> Iterator[_Step]:
    definitions = [rulebook.original for rulebook in rulebooks]
    market = SimulatedMarket(definitions, seed)
    market.base_date += HEAD_START
    for payload, _ in payloads(market.history()):
        yield payload, 0
    for day in islice(market.days(), days):
        all_open = max(definition.hours.open.on(day) for definition in definitions)
        for boundary, messages in market.day(day):
            seconds = CYCLE / SECOND if boundary > all_open else 0  # hurry to where every index ticks
            for payload, _ in payloads(messages):
                yield payload, seconds
                seconds = 0


async def _skip(client: Client, steps: Iterator[_Step]) -> tuple[int, int]:
    """Draws again what an earlier run has sent, and gives the number and the position of its last entry."""
    last = await last_entry(client, SUBJECT)
    if last is None:
        return 0, 0
    count = int((last.headers or {}).get(_NUMBER, 1))
    log.info("going on after %d simulated entries", count)
    for number, (payload, _) in enumerate(islice(steps, count), 1):
        if number == count and payload != last.data:
            raise InputError(
                "this journal holds another simulated market; give the --seed that began it, "
                "or use a new broker or --data-dir"
            )
        await asyncio.sleep(0)  # the connection and signals want a turn
    return count, last.seq or 0
