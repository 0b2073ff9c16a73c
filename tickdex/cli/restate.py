import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from tickdex.cli.hints import with_hints
from tickdex.cli.options import Config, DataDir, Nats, broker_settings

if TYPE_CHECKING:
    from feeds.files.source import Hints


@with_hints
def restate(
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="The corrected prices, fixings or actions.")
    ],
    reason: Annotated[str, Option(metavar="TEXT", help="Why. It is journaled and published.")],
    yes: Annotated[bool, Option("--yes", "-y", help="Go ahead without asking.")] = False,
    nats: Nats = None,
    data_dir: DataDir = None,
    config: Config = None,
    *,
    hints: "Hints",
) -> None:
    """Correct past inputs. Shows the old and new closes, then asks before publishing anything.

    \b
    Example:
      tickdex restate corrected.csv --reason "The exchange revised its settlement"
    """
    from engine.messages.codec import encode
    from engine.messages.inputs import Correction
    from feeds.files.reading import sources_at
    from feeds.files.source import Reading
    from feeds.nats.rules import symbols_in_force
    from feeds.symbols import Spelling
    from publishers.explanation import print_preview
    from publishers.text import printable
    from tickdex.installation import Installation, connected
    from tickdex.restating import Preview, journal_correction, preview, read_correction
    from tickdex.tasks import run_to_end

    settings = broker_settings(config, nats, data_dir)
    correction = read_correction(sources_at(files, Reading(hints)), reason)

    async def look() -> Preview:
        async with connected(settings) as client:
            installation = await Installation.open(client)
            respelled = Spelling(await symbols_in_force(client)).respell(correction)
            assert isinstance(respelled, Correction)
            return await preview(installation, respelled)

    async def journal() -> int:
        async with connected(settings) as client:
            return await journal_correction(await Installation.open(client), previewed)

    previewed = run_to_end(look())
    for withdrawal in previewed.correction.facts[: -len(correction.facts)]:
        print(printable(f"An action moves, so this is added: {encode(withdrawal).decode()}"))
    print_preview(previewed.restatements, previewed.waiting)
    if not yes and not _confirmed():
        print("Nothing is changed. Answer y, or give --yes, to journal the correction.", file=sys.stderr)
        raise Exit(1)
    print(f"The correction is entry {run_to_end(journal())} of the journal; the workers republish from it.")


def _confirmed() -> bool:
    sys.stdout.flush()
    print("Journal this correction and republish? [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")
