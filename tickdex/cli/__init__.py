"""The command line. Each command imports what it needs when it runs, which keeps `--help` quick."""

import os
import sys

import typer

from engine.errors import InputError
from publishers.text import printable
from tickdex.cli import check, demo, explain, feed, record, replay, restate, run, schedule, watch
from tickdex.errors import ServiceError

app = typer.Typer(
    help="A streaming index calculation engine. Try `tickdex demo`.",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    demo.demo,
    run.run,
    replay.replay,
    feed.feed,
    record.record,
    watch.watch,
    explain.explain,
    restate.restate,
    schedule.schedule,
    check.check,
):
    app.command()(command)


def main() -> None:
    try:
        try:
            app(prog_name="tickdex")
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        # The reader has seen enough. Python would complain again when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (InputError, ServiceError, OSError) as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
