from typing import Annotated

from typer import BadParameter, Option

from tickdex.cli.options import Logs, Speed, broker_settings, parse_speed
from tickdex.logs import LogFormat, start_logging


def simulate(
    nats: Annotated[
        str, Option(metavar="URL", help="The broker. No default, setting or variable stands in.")
    ],
    speed: Speed = "60",
    days: Annotated[
        int | None, Option(min=1, metavar="N", help="End after the Nth day of ticks. [default: never]")
    ] = None,
    seed: Annotated[int, Option(help="The same seed gives the same prices.")] = 1,
    log_format: Logs = None,
) -> None:
    """Play a SIMULATED market, with made-up prices, onto a service set up for one.

    The service needs a new journal, the feed clock, and clock_subject = "market.simulated" under [input].
    Any other is refused. Run again, it goes on where it stopped.

    \b
    Example:
      tickdex simulate --nats nats://127.0.0.1:4222 --speed 600 --days 1
    """
    from tickdex.simulating import play_simulated_market
    from tickdex.tasks import run_until_signalled

    pace = parse_speed(speed)
    if not nats.strip():
        raise BadParameter("it is empty", param_hint="--nats")
    if pace is None and days is None:
        raise BadParameter("`max` needs --days, or it would fill the broker's disk", param_hint="--speed")
    start_logging(format=log_format or LogFormat.TEXT)
    run_until_signalled(play_simulated_market(broker_settings(None, nats, None), pace, days, seed))
