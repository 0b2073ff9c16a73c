import sys
from datetime import date, timedelta
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from engine.errors import InputError
from publishers.text import printable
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
    from tickdex.recording import recorder_in
    from tickdex.tasks import run_to_end, run_until_signalled

    first = _instant(since, "--from", days_on=0) if since else 0
    last = _instant(until, "--to", days_on=1) if until else NEVER
    if last < first:
        raise BadParameter("it comes before --from", param_hint="--to")

    async def run() -> None:
        async with connected(broker_settings(config, nats, data_dir), may_start=not follow) as client:
            installation = await Installation.open(client)
            with recorder_in(folder, installation.clock, first, last) as recorder:
                try:
                    await recorder.run(installation, follow)
                finally:
                    print(
                        printable(f"recorded {recorder.count:,} more messages in {folder}"), file=sys.stderr
                    )
                if not recorder.has_begun:
                    raise InputError("the journal's clock has not reached --from; --follow waits for it")

    start_logging()
    (run_until_signalled if follow else run_to_end)(run())


def _instant(text: str, flag: str, days_on: int) -> int:
    from engine.instants import FIRST_YEAR, LAST_YEAR, start_of

    if len(text) > len("2026-03-02"):
        return parse_time(text, flag)
    if not FIRST_YEAR <= (day := _date(text, flag)).year <= LAST_YEAR:
        raise BadParameter(f"{day} is outside the years {FIRST_YEAR} to {LAST_YEAR}", param_hint=flag)
    return start_of(day + timedelta(days=days_on)) - days_on


def _date(text: str, flag: str) -> date:
    try:
        return parse_date(text)
    except BadParameter as error:
        raise BadParameter(error.message, param_hint=flag) from None
