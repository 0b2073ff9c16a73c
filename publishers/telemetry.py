"""What a running service knows about itself. The work only counts; metrics and the page read from here."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from prometheus_client import Histogram

from engine.core import Engine
from engine.messages.outputs import Component, Result, Status, Tick
from publishers.overview import Overview

_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60)


def _histogram(name: str, meaning: str) -> Histogram:
    return Histogram(name, meaning, buckets=_BUCKETS, registry=None)


@dataclass
class Telemetry:
    overview: Overview = field(default_factory=Overview)
    engine: Engine | None = None
    is_on_wall_clock: bool = True
    received: int = 0
    disregarded: Counter[str] = field(default_factory=Counter)
    statuses: Counter[str] = field(default_factory=Counter)
    twap_fallbacks: Counter[str] = field(default_factory=Counter)
    journal_lag: int = 0
    reconnects: int = 0
    snapshot_at: float | None = None
    snapshot_seconds: float = 0.0
    cycle_seconds: Histogram = field(
        default_factory=lambda: _histogram(
            "tickdex_cycle_seconds", "Time taken to calculate one boundary's results"
        )
    )
    latency_seconds: Histogram = field(
        default_factory=lambda: _histogram(
            "tickdex_publish_latency_seconds",
            "From a boundary until the broker has acknowledged its last result",
        )
    )

    def now(self) -> int:
        """The time by which results are due. On the wall clock it is the host's, so a stuck engine shows."""
        if self.is_on_wall_clock:
            return time.time_ns()
        return self.engine.state.clock if self.engine else 0

    def note_published(self, results: Sequence[Result]) -> None:
        self.overview.take(results)
        for result in results:
            if isinstance(result, Tick):
                continue
            if isinstance(result, Status):
                self.statuses[result.status] += 1
            elif isinstance(result, Component) and self._is_new_fallback(result):
                self.twap_fallbacks[result.method] += 1

    def _is_new_fallback(self, component: Component) -> bool:
        return component.method != "twap" and not component.revision and self.wants_twap(component)

    def wants_twap(self, component: Component) -> bool:
        assert self.engine
        definition = self.engine.runners[component.index].rulebook.on(component.date)
        return any(window.root == component.root for window in definition.windows(component.date))
