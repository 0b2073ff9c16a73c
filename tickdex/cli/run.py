from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from tickdex.cli.options import INDEX_HELP, Calendars, Http, Level, Start


class ClockChoice(StrEnum):
    WALL = "wall"
    FEED = "feed"


def run(
    config: Annotated[Path | None, Option(metavar="FILE", help="A settings file. Flags win over it.")] = None,
    nats: Annotated[
        str | None, Option(metavar="URL", help="A broker to use instead of the embedded one.")
    ] = None,
    index: Annotated[
        list[str] | None, Option(metavar="X", help=f"{INDEX_HELP} [default: all built in]")
    ] = None,
    start: Start = None,
    level: Level = None,
    history: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Load a file before going live. Repeat for more.")
    ] = None,
    clock: Annotated[
        ClockChoice | None,
        Option(help="What moves time: the broker's clock, or `clock` messages. [default: wall]"),
    ] = None,
    calendars: Calendars = None,
    http: Http = None,
    data_dir: Annotated[
        Path | None, Option(metavar="DIR", help="Where the embedded broker stores. [default: tickdex-data]")
    ] = None,
) -> None:
    """Run the service: market messages in on market.>, results out on index.>.

    \b
    Example:
      tickdex run --index SOLSIER --start 2026-03-02 --level 100 --history settlements.csv
    """
    from tickdex.logs import start_logging
    from tickdex.service.service import Service
    from tickdex.settings import Settings, overridden, read_settings
    from tickdex.tasks import run_until_signalled

    settings = read_settings(config) if config else Settings()
    settings = overridden(
        settings,
        nats=overridden(settings.nats, url=nats),
        indices=tuple(index or ()),
        start=start,
        level=level,
        history=tuple(history or ()),
        clock=clock and clock.value,
        calendars=calendars,
        http=http,
        data_dir=data_dir,
    )
    start_logging()
    run_until_signalled(Service(settings, settings.rulebooks()).run())
