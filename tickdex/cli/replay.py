import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from publishers.text import printable
from tickdex.cli.options import INDEX_HELP, Calendars, Format, Level, Start, chosen_format


def replay(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="JSON Lines or CSV, plain or gzipped.")],
    index: Annotated[list[str], Option(metavar="X", help=INDEX_HELP)],
    start: Start = None,
    level: Level = None,
    closes_only: Annotated[bool, Option("--closes-only", help="Leave out the ticks.")] = False,
    format: Annotated[Format | None, Option(help="[default: table on a terminal, otherwise jsonl]")] = None,
    calendars: Calendars = None,
    skip_bad: Annotated[
        bool, Option("--skip-bad", help="Skip and count bad lines instead of stopping.")
    ] = False,
) -> None:
    """Calculate indices from files, with no broker.

    \b
    Example:
      tickdex replay settlements.csv --index SOLSIER --start 2026-03-02 --level 100 --closes-only
    """
    from feeds.files.reading import file_source
    from feeds.files.source import BadLines
    from publishers.files import WRITERS
    from tickdex.cli.progress import replay_progress
    from tickdex.replaying import Replay
    from tickdex.rulebooks import load_rulebooks

    bad_lines = BadLines(skip=skip_bad)
    run = Replay(load_rulebooks(index, start, level, calendars), bad_lines, ticks=not closes_only)
    try:
        with replay_progress(files) as progress:
            results = run.results(file_source(path, bad_lines, progress.read) for path in files)
            WRITERS[chosen_format(format)](progress.follow(results, run), sys.stdout.buffer)
    finally:
        sys.stdout.flush()
        notes = [f"skipped {text}" for text in bad_lines.first]
        notes += [f"skipped {bad_lines.count:,} bad line(s) in all"] * bool(bad_lines.count)
        notes += [f"disregarded {count:,}: {reason.explanation}" for reason, count in run.disregarded.items()]
        notes += run.unstarted() if run.engine.has_started else []
        for note in notes:
            print(printable(note), file=sys.stderr)
