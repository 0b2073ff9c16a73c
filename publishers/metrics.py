"""Prometheus metrics, worked out when they are scraped. No label holds anything that a feed has sent."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from engine.core import Engine
from engine.disregard import Disregard
from engine.instants import SECOND
from engine.reporter import Condition
from engine.runner import Runner
from publishers.health import STATES, Health, expects_trades, health_of
from publishers.overview import Latest
from publishers.telemetry import Telemetry

MOST_INDICES = 250
"""How many get series of their own. Those in trouble come first; the totals cover all."""

_REJECTIONS = ("malformed", "far_from_clock", "not_allowed")


class _Index(NamedTuple):
    runner: Runner
    latest: Latest
    health: Health


_INDEX_GAUGES: dict[str, tuple[str, Callable[[_Index], float | None]]] = {
    "level": (
        "The latest published level",
        lambda index: index.latest.current.level if index.latest.current else None,
    ),
    "change_ratio": ("That level's return over the close before it", lambda index: index.latest.change),
    "close_level": (
        "The latest close",
        lambda index: index.latest.close.level if index.latest.close else None,
    ),
    "last_tick_timestamp_seconds": (
        "The time of the latest tick",
        lambda index: index.latest.tick.ts.timestamp() if index.latest.tick else None,
    ),
    "last_close_timestamp_seconds": (
        "When the latest close was published",
        lambda index: index.latest.close.ts.timestamp() if index.latest.close else None,
    ),
    "stale_weight_ratio": (
        "The share of the latest tick that is on stale prices",
        lambda index: index.latest.tick.stale_weight if index.latest.tick else None,
    ),
    "should_calculate": (
        "1 within its hours on a calculation day",
        lambda index: index.health.should_calculate,
    ),
    "tick_overdue_seconds": (
        "Time since the last tick or the open while ticks are due, else 0",
        lambda index: index.health.tick_overdue,
    ),
    "close_overdue_seconds": (
        "Time since the latest close was due while it is missing, else 0",
        lambda index: index.health.close_overdue,
    ),
    "waiting": ("1 until it has its first level", lambda index: index.health.state == "waiting"),
    "halted": ("1 while a declared disruption stops its ticks", lambda index: index.runner.state.halted),
    "disrupted_days": (
        "Calculation days in a row without a close",
        lambda index: index.runner.state.disrupted_days,
    ),
    "needs_committee": (
        "1 from a call for the committee until a later day closes",
        lambda index: index.health.needs_committee,
    ),
    "held_back_prices": (
        "Symbols whose latest price is held back",
        lambda index: len(index.runner.state.held_back),
    ),
}


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"tickdex_{name}", meaning, float(value))


def _counters(name: str, meaning: str, label: str, counts: Mapping[str, int], known: Iterable[str]) -> Metric:
    """Known values start at zero, so that the first increase shows in a rate."""
    family = CounterMetricFamily(f"tickdex_{name}", meaning, labels=[label])
    for value in sorted({*map(str, known), *counts}):
        family.add_metric([value], counts.get(value, 0))
    return family


class _Collector(Collector):
    def __init__(self, telemetry: Telemetry, unready: Callable[[], str | None]) -> None:
        self._telemetry = telemetry
        self._unready = unready

    def collect(self) -> Iterator[Metric]:
        telemetry = self._telemetry
        yield _gauge("ready", "1 while /readyz answers 200", not self._unready())
        yield CounterMetricFamily(
            "tickdex_messages_received", "Messages that reached the engine", telemetry.received
        )
        yield _counters(
            "messages_disregarded",
            "Messages not used",
            "reason",
            telemetry.disregarded,
            (*Disregard, *_REJECTIONS),
        )
        yield _counters("statuses", "Status messages published", "status", telemetry.statuses, Condition)
        fallbacks = ("twap_extended", "settlement")
        yield _counters(
            "twap_fallbacks", "TWAP windows without a trade", "method", telemetry.twap_fallbacks, fallbacks
        )
        yield CounterMetricFamily(
            "tickdex_reconnects", "Connections to a broker made again", telemetry.reconnects
        )
        yield _gauge("journal_lag_entries", "Journal entries not yet worked through", telemetry.journal_lag)
        if telemetry.snapshot_at:
            yield _gauge(
                "snapshot_timestamp_seconds", "When this worker last stored a snapshot", telemetry.snapshot_at
            )
            yield _gauge("snapshot_duration_seconds", "How long that took", telemetry.snapshot_seconds)
        yield from telemetry.cycle_seconds.collect()
        yield from telemetry.latency_seconds.collect()
        if telemetry.engine:
            yield from self._of_engine(telemetry.engine, telemetry.now())

    def _of_engine(self, engine: Engine, now: int) -> Iterator[Metric]:
        indices = []
        for runner in engine.runners.values():
            latest = self._telemetry.overview.get(runner.id) or Latest()
            indices.append(_Index(runner, latest, health_of(runner, latest, now)))
        yield _gauge(
            "clock_timestamp_seconds",
            "The last boundary that the engine has passed",
            engine.state.clock / SECOND,
        )
        calculating = [
            index.runner
            for index in indices
            if index.health.should_calculate and index.runner.state.last_close
        ]
        is_expected = bool(calculating) and expects_trades(engine, calculating, now)
        yield _gauge("feed_expected", "1 while a market of a calculating index is open", is_expected)
        last_trade = engine.state.market.last_trade_at or min(
            (index.runner.state.started_at for index in indices), default=now
        )
        yield _gauge("feed_age_seconds", "The age of the newest trade", max(now - last_trade, 0) / SECOND)

        states = Counter(index.health.state for index in indices)
        family = GaugeMetricFamily("tickdex_indices", "Indices in each state", labels=["state"])
        for state in STATES:
            family.add_metric([state], states[state])
        yield family
        shown = sorted(
            indices, key=lambda index: (not index.health.is_troubled, index.health.state == "waiting")
        )
        yield from self._of_indices(shown[:MOST_INDICES])

    def _of_indices(self, indices: list[_Index]) -> Iterator[Metric]:
        for name, (meaning, value_of) in _INDEX_GAUGES.items():
            family = GaugeMetricFamily(f"tickdex_index_{name}", meaning, labels=["index"])
            for index in indices:
                if (value := value_of(index)) is not None:
                    family.add_metric([index.runner.id], float(value))
            yield family
        trades = GaugeMetricFamily(
            "tickdex_twap_trades", "Trades in a tracker's latest TWAP", labels=["index", "root"]
        )
        for index in indices:
            for component in filter(self._telemetry.wants_twap, index.latest.components.values()):
                trades.add_metric([index.runner.id, component.root], component.trades)
        yield trades


def registry_of(telemetry: Telemetry, unready: Callable[[], str | None]) -> CollectorRegistry:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_Collector(telemetry, unready))
    return registry
