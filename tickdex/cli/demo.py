from typing import Annotated

from typer import Option

from tickdex.cli.options import Http, Speed, parse_speed


def demo(
    speed: Speed = "60",
    seed: Annotated[int, Option(help="The same seed gives the same prices.")] = 1,
    http: Http = None,
) -> None:
    """Watch every built-in index tick on a simulated market.

    At --speed max it plays one day, prints the closes and ends.

    \b
    Example:
      tickdex demo --speed 600
    """
    import logging

    from tickdex.demo import run_demo
    from tickdex.logs import start_logging
    from tickdex.tasks import run_until_signalled

    start_logging(logging.WARNING)
    run_until_signalled(run_demo(parse_speed(speed), seed, http))
