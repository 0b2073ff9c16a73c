"""The command line. Each command imports what it needs when it runs, which keeps `--help` quick."""

import gc
import os
import sys
from typing import Annotated

import typer

from engine.errors import InputError
from tickdex.cli import check, demo, explain, feed, record, replay, restate, run, schedule, simulate, watch
from tickdex.errors import ServiceError
from tickdex.logs import report_failure

_ALLOCATIONS_A_COLLECTION = 50_000  # we make many objects but few cycles, and each collection is a pause

app = typer.Typer(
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
    simulate.simulate,
    record.record,
    watch.watch,
    explain.explain,
    restate.restate,
    schedule.schedule,
    check.check,
):
    # Left to itself, the list of commands cuts a long summary short.
    app.command(short_help=(command.__doc__ or "").partition("\n")[0])(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"tickdex {version('tickdex')}")
        raise typer.Exit


@app.callback()
def _tickdex(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """A streaming index calculation engine.

    \b
    Example:
      tickdex demo
    """


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are tiny, and threads are slow to start
    gc.set_threshold(_ALLOCATIONS_A_COLLECTION)
    try:
        try:
            app(prog_name="tickdex")
        finally:
            sys.stdout.flush()
            gc.freeze()  # or the exit would search everything for cycles first
    except BrokenPipeError:
        # The reader has seen enough. Python would complain again when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (InputError, ServiceError, OSError) as error:
        report_failure(str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
