import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, BinaryIO

from typer import Argument, BadParameter, Option

from publishers.text import printable
from tickdex.cli.hints import SkipBad, SymbolMap, parse_symbol_map, with_hints
from tickdex.cli.options import FILES_HELP, INDEX_HELP, Calendars, Level, Start, complete_index

if TYPE_CHECKING:
    from feeds.files.source import Hints


class ResultFormat(StrEnum):
    JSONL = "jsonl"
    CSV = "csv"
    TABLE = "table"
    PARQUET = "parquet"


@with_hints
def replay(
    files: Annotated[list[Path], Argument(metavar="FILE...", help=FILES_HELP)],
    index: Annotated[list[str], Option(metavar="X", help=INDEX_HELP, autocompletion=complete_index)],
    start: Start = None,
    level: Level = None,
    closes_only: Annotated[bool, Option("--closes-only", help="Leave out the ticks.")] = False,
    format: Annotated[
        ResultFormat | None,
        Option(help="[default: by the name of --output; table on a terminal; else jsonl]"),
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Instead of standard output.")
    ] = None,
    calendars: Calendars = None,
    skip_bad: SkipBad = False,
    symbol_map: SymbolMap = None,
    *,
    hints: "Hints",
) -> None:
    """Calculate indices from files, with no broker.

    \b
    Example:
      tickdex replay settlements.csv --index SOLSIER --start 2026-03-02 --level 100 --closes-only
    """
    from feeds.files.reading import sources_at
    from feeds.files.source import Reading
    from publishers.files import WRITERS
    from tickdex.cli.progress import replay_progress
    from tickdex.replaying import Replay
    from tickdex.rulebooks import load_rulebooks, spelling_for
    from tickdex.summary import summary_of

    rulebooks = load_rulebooks(index, start, level, calendars)
    reading = Reading(hints, spelling_for(rulebooks, parse_symbol_map(symbol_map)), skip_bad, may_fork=True)
    run = Replay(rulebooks, reading, ticks=not closes_only)
    if output and output.is_file() and any(file.exists() and file.samefile(output) for file in files):
        raise BadParameter("that is one of the input files", param_hint="--output")
    write = WRITERS[_chosen_format(format, output)]
    try:
        with replay_progress(files, shows_results=output is None) as progress, _opened(output) as out:
            reading.progress = progress.read
            write(progress.follow(run.results(sources_at(files, reading)), run), out)
    finally:
        sys.stdout.flush()
        for line in summary_of(run):
            print(printable(line), file=sys.stderr)


def _chosen_format(choice: ResultFormat | None, output: Path | None) -> ResultFormat:
    if output:
        named = output.suffix.lower().removeprefix(".")
        if not choice and named in ("gz", "zst", "zip", "xlsx", "tsv"):
            raise BadParameter(f"results are .jsonl, .csv or .parquet, not .{named}", param_hint="--output")
        return choice or (ResultFormat(named) if named in ("csv", "parquet") else ResultFormat.JSONL)
    if choice is ResultFormat.PARQUET and sys.stdout.isatty():
        raise BadParameter("Parquet is not for a terminal; give --output", param_hint="--format")
    return choice or (ResultFormat.TABLE if sys.stdout.isatty() else ResultFormat.JSONL)


@contextmanager
def _opened(output: Path | None) -> Iterator[BinaryIO]:
    """A file appears only when it is whole, so a failed replay leaves an earlier one as it was."""
    from engine.errors import InputError

    if output is None:
        yield sys.stdout.buffer
        return
    is_plain = output.is_file() or not output.exists()
    draft = output.with_name(f".{output.name}.part") if is_plain and not output.is_symlink() else output
    try:
        out = draft.open("wb")
    except OSError as error:
        raise InputError(f"{output}: {error.strerror}") from None
    try:
        with out:
            yield out
        if draft != output:
            draft.replace(output)
    finally:
        if draft != output:
            draft.unlink(missing_ok=True)
