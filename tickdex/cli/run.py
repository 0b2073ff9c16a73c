from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from tickdex.cli.options import INDEX_HELP, Calendars, Config, DataDir, Http, Level, Start, broker_settings


class ClockChoice(StrEnum):
    WALL = "wall"
    FEED = "feed"


def run(
    config: Config = None,
    nats: Annotated[
        str | None, Option(metavar="URL", help="A broker to use instead of the embedded one.")
    ] = None,
    mqtt: Annotated[
        str | None, Option(metavar="URL", help="An MQTT broker: market/# in, index/# out.")
    ] = None,
    index: Annotated[
        list[str] | None, Option(metavar="X", help=f"{INDEX_HELP} [default: the broker's, else all built in]")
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
    data_dir: DataDir = None,
) -> None:
    """Run the service: market messages in on market.>, results out on index.>.

    \b
    Example:
      tickdex run --index SOLSIER --start 2026-03-02 --level 100 --history settlements.csv
    """
    from tickdex.logs import start_logging
    from tickdex.service.service import Service
    from tickdex.settings import overridden
    from tickdex.tasks import run_until_signalled

    settings = broker_settings(config, nats, data_dir)
    settings = overridden(
        settings,
        mqtt=overridden(settings.mqtt, url=mqtt),
        indices=tuple(index or ()),
        start=start,
        level=level,
        history=tuple(history or ()),
        clock=clock and clock.value,
        calendars=calendars,
        http=http,
    )
    start_logging()
    run_until_signalled(Service(settings, settings.rulebooks()).run())
