from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Option

from tickdex.cli.hints import SkipBad, SymbolMap, parse_symbol_map, with_hints
from tickdex.cli.options import (
    Calendars,
    Config,
    DataDir,
    Level,
    Nats,
    Start,
    broker_settings,
    complete_index,
    parse_date,
    parse_time,
)

if TYPE_CHECKING:
    from feeds.files.source import Hints


class Layout(StrEnum):
    TABLE = "table"
    JSON = "json"


@with_hints
def explain(
    index: Annotated[
        str,
        Argument(
            metavar="ID",
            help="An index; with files, also the path of a definition.",
            autocompletion=complete_index,
        ),
    ],
    at: Annotated[
        str, Option(metavar="TIME|DATE", help="A date for its close, or a time with an offset for its tick.")
    ],
    files: Annotated[
        list[Path] | None, Argument(metavar="[FILE]...", help="Calculate from files instead of the journal.")
    ] = None,
    revision: Annotated[
        int | None, Option(min=0, metavar="N", help="Of a restated close. [default: the latest]")
    ] = None,
    format: Annotated[Layout, Option(help="How to print it.")] = Layout.TABLE,
    start: Start = None,
    level: Level = None,
    calendars: Calendars = None,
    skip_bad: SkipBad = False,
    nats: Nats = None,
    data_dir: DataDir = None,
    config: Config = None,
    symbol_map: SymbolMap = None,
    *,
    hints: "Hints",
) -> None:
    """Take a level apart: quantities, prices, FX, actions applied and inputs disregarded.

    \b
    Examples:
      tickdex explain SOLGLOSI --at 2026-03-03T15:30:00+01:00
      tickdex explain SOLSIER --at 2026-03-03 settlements.csv --start 2026-03-02 --level 100
    """
    from engine.explaining.inquiry import Inquiry
    from engine.messages.codec import encode
    from feeds.files.reading import sources_at
    from feeds.files.source import Reading
    from publishers.explanation import explanation_fields, print_explanation
    from tickdex.explaining import inquire_of_files, inquire_of_journal
    from tickdex.installation import Installation, connected
    from tickdex.rulebooks import load_rulebooks, spelling_for
    from tickdex.tasks import run_to_end

    moment = _parse_moment(at)

    async def from_journal() -> Inquiry:
        async with connected(broker_settings(config, nats, data_dir)) as client:
            return await inquire_of_journal(await Installation.open(client), index, moment)

    if files:
        [rulebook] = load_rulebooks([index], start, level, calendars)
        reading = Reading(hints, spelling_for([rulebook], parse_symbol_map(symbol_map)), skip_bad)
        inquiry = inquire_of_files(rulebook, moment, sources_at(files, reading), reading)
    elif start or level is not None or calendars:
        raise BadParameter(
            "--start, --level and --calendars go with files; the broker has its own definitions"
        )
    else:
        inquiry = run_to_end(from_journal())
    explanation = inquiry.explanation(revision)
    if format is Layout.JSON:
        print(encode(explanation_fields(explanation)).decode())
    else:
        print_explanation(explanation)


def _parse_moment(text: str) -> date | int:
    from engine.messages.base import require_plausible

    if len(text) > len("2026-03-02"):
        return parse_time(text, "--at")
    day = parse_date(text)
    try:
        require_plausible(day)
    except ValueError as error:
        raise BadParameter(str(error), param_hint="--at") from None
    return day
