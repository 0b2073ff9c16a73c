"""The latest word on each index, gathered from its results."""

from collections.abc import Iterable
from dataclasses import dataclass

from engine.messages.outputs import Close, Result, Status, Tick


@dataclass(slots=True)
class Latest:
    tick: Tick | None = None
    close: Close | None = None
    close_before: Close | None = None
    status: Status | None = None
    """The last status, until a later day has closed."""

    @property
    def current(self) -> Tick | Close | None:
        if self.tick and (
            not self.close or self.tick.ts.date() > self.close.date or self.tick.ts > self.close.ts
        ):
            return self.tick
        return self.close

    @property
    def change(self) -> float | None:
        """The current level's return over the close before it."""
        current = self.current
        reference = self.close if isinstance(current, Tick) else self.close_before
        return current.level / reference.level - 1 if current and reference and reference.level else None

    def take(self, result: Result) -> None:
        if isinstance(result, Tick):
            self.tick = result
        elif isinstance(result, Status):
            self.status = result
        elif isinstance(result, Close):
            self._take_close(result)

    def _take_close(self, close: Close) -> None:
        if self.close is None or close.date > self.close.date:
            self.close_before, self.close = self.close, close
        elif close.date == self.close.date:
            self.close = close
        elif self.close_before is None or close.date >= self.close_before.date:
            self.close_before = close
        if self.status and (close.date > self.status.date or self.status.status == "waiting"):
            self.status = None


class Overview(dict[str, Latest]):
    def results(self) -> list[Result]:
        """Those from which `take` builds the same overview."""
        return [
            result
            for latest in self.values()
            for result in (latest.close_before, latest.close, latest.tick, latest.status)
            if result
        ]

    def take(self, results: Iterable[Result]) -> None:
        for result in results:
            latest = self.get(result.index)
            if latest is None:
                latest = self[result.index] = Latest()
            latest.take(result)
