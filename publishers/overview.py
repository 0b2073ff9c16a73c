"""The latest word on each index, gathered from its results."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

from engine.messages.outputs import Close, Component, Result, Status, Tick

_CLOSES_KEPT = 10
_FEW_INDICES = 100
_COARSE_CHART_SECONDS = 300


@dataclass(slots=True)
class Latest:
    tick: Tick | None = None
    closes: list[Close] = field(default_factory=list)
    """The last few, oldest first."""
    status: Status | None = None
    """The last status, until a later day has closed."""
    committee: Status | None = None
    """Likewise the last call for the committee, which a lesser status must not hide."""
    components: dict[str, Component] = field(default_factory=dict)
    chart: "array[float]" = field(default_factory=lambda: array("d"))
    """The latest day's ticks: epoch seconds and level in turn."""

    @property
    def close(self) -> Close | None:
        return self.closes[-1] if self.closes else None

    @property
    def current(self) -> Tick | Close | None:
        tick, close = self.tick, self.close
        if tick and (not close or tick.ts.date() > close.date or tick.ts > close.ts):
            return tick
        return close

    @property
    def change(self) -> float | None:
        """The current level's return over the close before it."""
        current = self.current
        earlier = self.closes if isinstance(current, Tick) else self.closes[:-1]
        return current.level / earlier[-1].level - 1 if current and earlier and earlier[-1].level else None

    def take(self, result: Result) -> None:
        if isinstance(result, Status):
            self.status = result
            self.committee = result if result.status == "needs_committee" else self.committee
        elif isinstance(result, Close):
            self._take_close(result)
        elif isinstance(result, Component) and result.date >= self.components.get(result.root, result).date:
            self.components[result.root] = result

    def _take_close(self, close: Close) -> None:
        by_date: dict[date, Close] = {earlier.date: earlier for earlier in self.closes} | {close.date: close}
        self.closes = [by_date[day] for day in sorted(by_date)[-_CLOSES_KEPT:]]
        if self.status and (close.date > self.status.date or self.status.status == "waiting"):
            self.status = None
        if self.committee and close.date > self.committee.date:
            self.committee = None


class Overview(dict[str, Latest]):
    def results(self) -> list[Result]:
        """Those from which `take` builds the same overview, but for the charts."""
        return [
            result
            for latest in self.values()
            for result in (
                *latest.closes,
                *latest.components.values(),
                latest.tick,
                latest.committee,
                latest.status,
            )
            if result
        ]

    def take(self, results: Iterable[Result]) -> None:
        moment, seconds, is_charted = None, 0.0, False
        for result in results:
            latest = self.get(result.index)
            if latest is None:
                latest = self[result.index] = Latest()
            if not isinstance(result, Tick):
                latest.take(result)
                continue
            if result.ts is not moment:
                moment, seconds = result.ts, result.ts.timestamp()
                is_charted = len(self) <= _FEW_INDICES or not seconds % _COARSE_CHART_SECONDS
            if is_charted:
                _chart(latest, seconds, result.level)
            latest.tick = result


def _chart(latest: Latest, seconds: float, level: float) -> None:
    """A pause of an hour or more lies between two days."""
    if latest.chart and (seconds - latest.chart[-2] >= 3600 or seconds - latest.chart[0] >= 86_400):
        del latest.chart[:]
    latest.chart.extend((seconds, level))
