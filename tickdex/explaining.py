"""Finds how a level came about, in files or in the journal."""

from collections.abc import Iterable
from contextlib import aclosing, suppress
from datetime import date
from functools import partial

from engine.definitions.rulebook import Rulebook
from engine.errors import InputError
from engine.explaining.inquiry import Inquiry
from engine.explaining.period import period_of
from engine.messages.codec import decode_message
from feeds.files.source import Reading, Source
from feeds.files.timeline import Timeline
from feeds.intake import Intake, Rejection
from tickdex.installation import Installation
from tickdex.rulebooks import last_close


def inquire_of_files(
    rulebook: Rulebook, at: date | int, sources: Iterable[Source], reading: Reading
) -> Inquiry:
    inquiry = Inquiry(rulebook, at)
    with Timeline(sources, reading) as timeline:
        inquiry.feed(timeline.messages(timeline.end(partial(last_close, [rulebook]))))
    if count := reading.skipped["bad line"]:
        examples = [note.removeprefix("skipped ") for note in reading.notes if note.startswith("skipped ")]
        inquiry.unused.add(None, "bad line, anywhere in the files", examples, count)
    return inquiry


async def inquire_of_journal(installation: Installation, index: str, at: date | int) -> Inquiry:
    [rulebook] = installation.registry.rulebooks([index])
    # One taken at the close before may already have passed over inputs that are to be listed.
    snapshot = await installation.snapshot_of(rulebook, until=period_of(rulebook, at).since - 1)
    inquiry = Inquiry(rulebook, at, snapshot.engine)

    def set_aside(rejection: Rejection) -> None:
        inquiry.set_aside(
            None, rejection.kind, f"entry {rejection.entry}: {rejection.reason}: {rejection.excerpt}"
        )

    intake = Intake(snapshot.intake, set_aside)
    async with aclosing(installation.entries(intake.state.position)) as batches:
        async for entries in batches:
            inquiry.feed(intake.read(entries))
            if inquiry.is_over:
                break
    async for payload in installation.corrections(intake.state.position):
        with suppress(InputError):  # the workers have set it aside too
            inquiry.feed([decode_message(payload)])
    return inquiry
