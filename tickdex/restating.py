"""Previews a correction on a copy of the installation's state, and journals it."""

from collections import deque
from collections.abc import Iterable
from contextlib import aclosing
from typing import NamedTuple

from engine.core import Engine
from engine.definitions.rulebook import Rulebook
from engine.errors import InputError
from engine.instants import local_date
from engine.messages.base import Dated, type_of
from engine.messages.codec import LONGEST_LINE, encode
from engine.messages.inputs import Correctable, Correction
from engine.restating.moves import with_withdrawals
from engine.restating.restatement import Restatement, restatements
from feeds.files.source import Source
from feeds.intake import CORRECTION, Intake
from feeds.nats.journal import append
from tickdex.errors import ServiceError
from tickdex.installation import Installation


def read_correction(sources: Iterable[Source], reason: str) -> Correction:
    facts = []
    for source in sources:
        for line, message in source.messages:
            if not isinstance(message, Correctable):
                raise InputError(
                    f"{source.name}, line {line}: a {type_of(message)} cannot be restated; only "
                    "official prices, fixings, actions and other dated facts can"
                )
            facts.append(message)
    if not facts:
        raise InputError("the files hold nothing to correct")
    if not reason.strip() or len(reason) > 2000:
        raise InputError("--reason must say why, in at most 2,000 characters")
    correction = Correction(reason, tuple(facts))
    _require_short(correction)
    return correction


class Preview(NamedTuple):
    correction: Correction
    """As it is to be journaled."""
    restatements: dict[str, Restatement]
    waiting: list[str]
    """The indices that have not started, and so have nothing to compare."""
    head: int


async def preview(installation: Installation, correction: Correction) -> Preview:
    previewed: dict[str, Restatement] = {}
    waiting: list[str] = []
    remaining = installation.registry.rulebooks()
    complete = correction
    while remaining:
        engine = await _present_engine(installation, remaining)
        state = engine.state
        _require_past(correction, state.clock)
        complete = with_withdrawals(correction, state.ledger)
        previewed |= restatements(engine.runners, state.ledger, complete, state.clock)
        waiting += [index for index, runner in engine.runners.items() if runner.is_waiting]
        remaining = [rulebook for rulebook in remaining if rulebook.id not in engine.runners]
    for index, restatement in previewed.items():
        if restatement.obstacle:
            raise InputError(f"{index}: {restatement.obstacle}")
    _require_short(complete)
    return Preview(complete, previewed, waiting, installation.head)


def _require_past(correction: Correction, clock: int) -> None:
    today = local_date(clock)
    if ahead := [fact for fact in correction.facts if isinstance(fact, Dated) and fact.date > today]:
        reached = f"has reached {today}" if clock else "has no time yet"
        raise InputError(f"{ahead[0].date} is not past, as the journal {reached}; send it on the feed")


def _require_short(correction: Correction) -> None:
    if len(encode(correction)) > LONGEST_LINE:
        raise InputError(f"a correction may take up to {LONGEST_LINE:,} bytes; split it into several")


async def _present_engine(installation: Installation, rulebooks: list[Rulebook]) -> Engine:
    """For the first of the indices, and any others that share its snapshot."""
    snapshot = await installation.snapshot_of(rulebooks[0])
    if snapshot.definitions:
        rulebooks = list(filter(snapshot.fits, rulebooks))
    engine = Engine(rulebooks, snapshot.engine, ticks=False)
    intake = Intake(snapshot.intake, lambda rejection: None)
    async with aclosing(installation.entries(intake.state.position)) as batches:
        async for entries in batches:
            deque(engine.run(intake.read(entries)), maxlen=0)
    return engine


async def journal_correction(installation: Installation, previewed: Preview) -> int:
    async for _ in installation.corrections(previewed.head):
        raise ServiceError(
            "another correction was journaled since the preview; nothing is changed, run again"
        )
    return await append(installation.client, CORRECTION, encode(previewed.correction))
