"""Previews a correction on a copy of the installation's state, and journals it."""

from collections import deque
from collections.abc import Iterable
from contextlib import aclosing

from engine.core import Engine
from engine.definitions.rulebook import Rulebook
from engine.errors import InputError
from engine.instants import local_date
from engine.messages.base import Dated, type_of
from engine.messages.codec import LONGEST_LINE, encode
from engine.messages.inputs import Correctable, Correction
from engine.restating.restatement import Restatement, restatements
from feeds.files.source import Source
from feeds.intake import CORRECTION, Intake
from feeds.nats.journal import append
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
    if len(encode(correction)) > LONGEST_LINE:
        raise InputError(f"a correction may take up to {LONGEST_LINE:,} bytes; split it into several")
    return correction


async def preview(installation: Installation, correction: Correction) -> dict[str, Restatement]:
    previewed: dict[str, Restatement] = {}
    remaining = installation.registry.rulebooks()
    while remaining:
        engine = await _present_engine(installation, remaining)
        today = local_date(engine.state.clock)
        if ahead := [fact for fact in correction.facts if isinstance(fact, Dated) and fact.date > today]:
            raise InputError(
                f"{ahead[0].date} is not past, as the journal has reached {today}; send it on the feed"
            )
        previewed |= restatements(engine.runners, engine.state.ledger, correction, engine.state.clock)
        remaining = [rulebook for rulebook in remaining if rulebook.id not in engine.runners]
    return previewed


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


async def journal_correction(installation: Installation, correction: Correction) -> int:
    return await append(installation.client, CORRECTION, encode(correction))
