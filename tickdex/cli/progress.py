"""A replay's progress bar, drawn on standard error when that is a terminal."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from engine.messages.outputs import Result
from tickdex.replaying import Replay

if TYPE_CHECKING:
    from rich.progress import Progress


class Silent:
    def read(self, count: int) -> None:
        pass

    def follow(self, results: Iterator[Result], replay: Replay) -> Iterator[Result]:
        return results


class Bar(Silent):
    def __init__(self, progress: "Progress", size: int, shows_results: bool) -> None:
        self._progress = progress
        self._shows_results = shows_results
        self._task = progress.add_task("Reading", total=size or None)

    def read(self, count: int) -> None:
        self._progress.advance(self._task, count)

    def follow(self, results: Iterator[Result], replay: Replay) -> Iterator[Result]:
        first = shown = None
        for result in results:
            if result.ts.hour != shown or result.type == "close":
                if self._shows_results and sys.stdout.isatty():  # the results themselves show how far it is
                    self._progress.stop()
                first, shown = first or result.ts.timestamp(), result.ts.hour
                done, total = result.ts.timestamp() - first, replay.end / 1e9 - first
                self._progress.update(
                    self._task, description=f"{result.ts:%Y-%m-%d}", completed=done, total=total
                )
            yield result


@contextmanager
def replay_progress(files: Sequence[Path], shows_results: bool) -> Iterator[Silent]:
    if not sys.stderr.isatty():
        yield Silent()
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        yield Bar(progress, sum(path.stat().st_size for path in files if path.is_file()), shows_results)
