"""The latest word on each index, gathered from its results."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

from engine.messages.outputs import Close, Component, Result, Status, Tick

_CLOSES_KEPT = 10
_FEW_INDICES = 100
_COARSE_CHART_SECONDS = 300
_NIGHT_SECONDS = 8 * 3600


@dataclass(slots=True)
class Latest:
    tick: Tick | None = None
    closes: list[Close] = field(default_factory=list)
    """The last few, oldest first."""
    status: Status | None = None
    """The last status, until a later day has closed."""
    committee: Status | None = None
    """Likewise the last call for the committee, which a lesser status must not hide."""
    disruption: Status | None = None
    """Why it is disrupted, until it resumes or closes again."""
    components: dict[str, Component] = field(default_factory=dict)
    chart: "array[float]" = field(default_factory=lambda: array("d"))
    """The latest day's ticks: epoch seconds and level in turn."""

    @property
    def close(self) -> Close | None:
        return self.closes[-1] if self.closes else None

    @property
    def current(self) -> Tick | Close | None:
        tick, close = self.tick, self.close
        # A restated close is stamped when it was restated, so only its date says whether it is the newer.
        if tick and (not close or tick.ts > close.ts or (close.revision and tick.ts.date() > close.date)):
            return tick
        return close

    @property
    def previous_close(self) -> Close | None:
        """The close before the current level."""
        earlier = self.closes if isinstance(self.current, Tick) else self.closes[:-1]
        return earlier[-1] if earlier else None

    @property
    def change(self) -> float | None:
        current, previous = self.current, self.previous_close
        return current.level / previous.level - 1 if current and previous and previous.level else None

    def take(self, result: Result) -> None:
        if isinstance(result, Status):
            self.status = result
            self.committee = result if result.status == "needs_committee" else self.committee
            if result.status in ("disrupted", "resumed"):
                self.disruption = result if result.status == "disrupted" else None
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
        if self.disruption and close.date >= self.disruption.date:
            self.disruption = None


class Overview(dict[str, Latest]):
    is_simulated = False
    """Whether the results come from made-up prices."""
    version = 0
    """Rises whenever results are taken."""

    def results(self) -> list[Result]:
        """Those from which `take` builds the same overview, but for the charts."""
        return [
            result
            for latest in self.values()
            for result in (
                *latest.closes,
                *latest.components.values(),
                latest.tick,
                latest.disruption,
                latest.committee,
                latest.status,
            )
            if result
        ]

    def take(self, results: Iterable[Result]) -> None:
        self.version += 1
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
    """A close ends a day's chart. A disrupted day has none, so a long pause ends it too."""
    chart, close = latest.chart, latest.close
    if chart:
        has_closed = close and not close.revision and chart[-2] <= close.ts.timestamp() < seconds
        if has_closed or seconds - chart[-2] >= _NIGHT_SECONDS or seconds - chart[0] >= 86_400:
            del chart[:]
    chart.extend((seconds, level))
