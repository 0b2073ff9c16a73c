import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Option

from publishers.text import printable
from tickdex.cli.hints import SkipBad, SymbolMap, parse_symbol_map, with_hints
from tickdex.cli.options import FILES_HELP, Config, DataDir, Nats, Speed, broker_settings, parse_speed

if TYPE_CHECKING:
    from feeds.files.source import Hints


@with_hints
def feed(
    files: Annotated[list[Path], Argument(metavar="FILE...", help=FILES_HELP)],
    speed: Speed = "max",
    clocks: Annotated[
        bool | None,
        Option(
            "--clocks/--no-clocks",
            help="Move the time of a service on --clock feed. [default: only a recording's own]",
        ),
    ] = None,
    nats: Nats = None,
    mqtt: Annotated[str | None, Option(metavar="URL", help="Send to an MQTT broker instead.")] = None,
    data_dir: DataDir = None,
    config: Config = None,
    skip_bad: SkipBad = False,
    symbol_map: SymbolMap = None,
    *,
    hints: "Hints",
) -> None:
    """Play files onto the bus, in order of time.

    \b
    Example:
      tickdex feed trades.csv settlements.csv --clocks --speed 60
    """
    from feeds.files.reading import sources_at
    from feeds.files.source import Reading
    from feeds.files.timeline import Timeline
    from tickdex.feeding import Playing
    from tickdex.rulebooks import spelling_for
    from tickdex.settings import overridden
    from tickdex.tasks import run_to_end

    if nats and mqtt:
        raise BadParameter("give either --nats or --mqtt")
    settings, pace = broker_settings(config, nats, data_dir), parse_speed(speed)
    settings = overridden(settings, mqtt=overridden(settings.mqtt.under(os.environ), url=mqtt))
    reading = Reading(hints, spelling_for([], parse_symbol_map(symbol_map)), skip_bad)
    with Timeline(sources_at(files, reading), reading) as timeline:
        playing = Playing(timeline, settings, pace, clocks)
        count = run_to_end(playing.onto_mqtt() if mqtt else playing.onto_nats())
    skipped = [f"skipped {rows:,}: {reason}" for reason, rows in reading.skipped.items()]
    for line in (*reading.notes, *skipped, *playing.notes, f"sent {count:,} messages"):
        print(printable(line), file=sys.stderr)
