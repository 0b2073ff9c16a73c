import re
import sys
from enum import StrEnum
from typing import Annotated

from typer import Argument, BadParameter, Option

from tickdex.cli.options import Config, DataDir, Nats, broker_settings


class WatchFormat(StrEnum):
    JSONL = "jsonl"
    TABLE = "table"


def watch(
    indices: Annotated[list[str] | None, Argument(metavar="[ID]...", help="[default: every index]")] = None,
    format: Annotated[
        WatchFormat | None, Option(help="[default: table on a terminal, otherwise jsonl]")
    ] = None,
    nats: Nats = None,
    data_dir: DataDir = None,
    config: Config = None,
) -> None:
    """Show results as they are published.

    \b
    Example:
      tickdex watch SOLSIER SOMAS --nats nats://127.0.0.1:4222
    """
    from engine.definitions.reading import builtin_ids
    from tickdex.installation import connected
    from tickdex.logs import start_logging
    from tickdex.tasks import run_until_signalled
    from tickdex.watching import watch_results

    if odd := [index for index in indices or () if not re.fullmatch(r"[A-Za-z0-9_-]+", index)]:
        raise BadParameter(f"{odd[0]!r} is not an index's id", param_hint="ID")
    wanted = [index.upper() if index.upper() in builtin_ids() else index for index in indices or ()]
    as_table = format is WatchFormat.TABLE if format else sys.stdout.isatty()

    async def run() -> None:
        async with connected(broker_settings(config, nats, data_dir), may_start=False) as client:
            await watch_results(client, wanted, as_table)

    start_logging()
    run_until_signalled(run())
