import os
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from tickdex.cli.hints import SymbolMap, parse_symbol_map, with_hints
from tickdex.cli.options import (
    INDEX_HELP,
    Calendars,
    Config,
    DataDir,
    Http,
    Level,
    Logs,
    Start,
    broker_settings,
    complete_index,
)
from tickdex.logs import LogFormat, start_logging

if TYPE_CHECKING:
    from feeds.files.source import Hints
    from tickdex.settings import Settings


class ClockChoice(StrEnum):
    WALL = "wall"
    FEED = "feed"


@with_hints
def run(
    config: Config = None,
    nats: Annotated[
        str | None, Option(metavar="URL", help="A broker to use instead of the embedded one.")
    ] = None,
    mqtt: Annotated[
        str | None, Option(metavar="URL", help="An MQTT broker: market/# in, index/# out.")
    ] = None,
    index: Annotated[
        list[str] | None,
        Option(
            metavar="X",
            autocompletion=complete_index,
            help=f"{INDEX_HELP} [default: the broker's, else all built in]",
        ),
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
    symbol_map: SymbolMap = None,
    log_format: Logs = None,
    *,
    hints: "Hints",
) -> None:
    """Run the service: market messages in on market.>, results out on index.>.

    \b
    Example:
      tickdex run --index SOLSIER --start 2026-03-02 --level 100 --history settlements.csv
    """
    from msgspec.structs import asdict

    from feeds.intake import InputRules
    from tickdex.settings import overridden
    from tickdex.tasks import run_until_signalled

    start_logging(format=log_format or LogFormat.TEXT)  # already, in case the settings are wrong
    settings = broker_settings(config, nats, data_dir)
    start_logging(format=log_format or settings.log_format)
    settings = overridden(
        settings,
        mqtt=overridden(settings.mqtt.under(os.environ), url=mqtt),
        indices=tuple(index or ()),
        files=overridden(settings.files, **asdict(hints)),
        input=symbol_map
        and overridden(settings.input or InputRules(), symbol_map=parse_symbol_map(symbol_map)),
        start=start,
        level=level,
        history=tuple(history or ()),
        clock=clock and clock.value,
        calendars=calendars,
        http=http,
    )
    run_until_signalled(_serve(settings))


async def _serve(settings: "Settings") -> None:
    from engine.errors import InputError
    from tickdex.broker import embedded_mqtt_broker
    from tickdex.listening import LOOPBACK, parse_address
    from tickdex.mqtt_settings import MqttSettings
    from tickdex.service.service import Service
    from tickdex.settings import overridden
    from tickdex.simulating import SUBJECT
    from tickdex.tasks import first_of

    rulebooks = settings.rulebooks()

    async def serve(settings: "Settings") -> None:
        service = Service(settings, rulebooks)
        service.telemetry.overview.is_simulated = bool(
            settings.input and settings.input.clock_subject == SUBJECT
        )
        await service.run()

    if not settings.broker.mqtt_listen:
        await serve(settings)
        return
    if settings.mqtt.url:
        named, (host, port) = settings.mqtt.endpoint(), parse_address(settings.broker.mqtt_listen)
        if named.port != port or named.host not in (host, LOOPBACK, "localhost", "::1"):
            raise InputError(f"`broker.mqtt_listen` starts an MQTT broker, but {named} is another; drop one")
    async with embedded_mqtt_broker(settings.data_dir, settings.broker) as broker:
        mqtt = MqttSettings(url=broker.url, client_id=settings.mqtt.client_id, drop_counter="")
        await first_of(serve(overridden(settings, mqtt=mqtt)), broker.fail_when_gone())
