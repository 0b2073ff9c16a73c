import sys
from datetime import timedelta
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from tickdex.cli.options import Config, DataDir, Nats, broker_settings, parse_date, parse_time


def record(
    folder: Annotated[
        Path, Argument(metavar="DIR", help="Gets a file for each day. Run again to add to it.")
    ],
    since: Annotated[
        str | None, Option("--from", metavar="TIME|DATE", help="[default: the beginning]")
    ] = None,
    until: Annotated[
        str | None, Option("--to", metavar="TIME|DATE", help="A date is included whole.")
    ] = None,
    follow: Annotated[bool, Option("--follow", "-f", help="Go on recording until stopped.")] = False,
    nats: Nats = None,
    data_dir: DataDir = None,
    config: Config = None,
) -> None:
    """Write the journal to files that replay to the very results that were published.

    \b
    Example:
      tickdex record recording/ && tickdex replay recording/ --index SOLSIER
    """
    from engine.instants import NEVER
    from tickdex.installation import Installation, connected
    from tickdex.logs import start_logging
    from tickdex.recording import Recorder
    from tickdex.tasks import run_until_signalled

    first = _instant(since, "--from", days_on=0) if since else 0
    last = _instant(until, "--to", days_on=1) if until else NEVER
    if last < first:
        raise BadParameter("it comes before --from", param_hint="--to")

    async def run() -> None:
        async with connected(broker_settings(config, nats, data_dir), may_start=not follow) as client:
            recorder = Recorder(await Installation.open(client), folder, first, last)
            try:
                await recorder.run(follow)
            finally:
                print(f"Recorded {recorder.count:,} more messages in {folder}", file=sys.stderr)

    start_logging()
    run_until_signalled(run())


def _instant(text: str, flag: str, days_on: int) -> int:
    from engine.instants import FIRST_YEAR, LAST_YEAR, start_of

    if len(text) > len("2026-03-02"):
        return parse_time(text, flag)
    if not FIRST_YEAR <= (day := parse_date(text)).year <= LAST_YEAR:
        raise BadParameter(f"{day} is outside the years {FIRST_YEAR} to {LAST_YEAR}", param_hint=flag)
    return start_of(day + timedelta(days=days_on)) - days_on
