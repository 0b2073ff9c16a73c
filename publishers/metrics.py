"""Prometheus metrics, worked out when they are scraped. No label holds anything that a feed has sent."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from heapq import nsmallest
from typing import NamedTuple

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from engine.core import Engine
from engine.disregard import Disregard
from engine.instants import SECOND
from engine.reporter import Condition
from engine.runner import Runner
from publishers.health import LATE_AFTER_SECONDS, STATES, Health, health_of
from publishers.overview import Latest
from publishers.telemetry import Telemetry
from publishers.trading_hours import expecting_trades

_ALWAYS_NAMED = 250
"""How many indices, by id, always have series of their own. The totals cover all."""
_NAMED_PER_TROUBLE = 25
"""How many have them for each kind of trouble, so that no kind can crowd out another."""

_REJECTIONS = ("malformed", "far_from_clock", "not_allowed")


class _Index(NamedTuple):
    runner: Runner
    latest: Latest
    health: Health
    expects_trades: bool

    @property
    def is_all_stale(self) -> bool:
        return self.expects_trades and self.latest.tick is not None and self.latest.tick.stale_weight >= 1


_TROUBLES: dict[str, Callable[[_Index], object]] = {
    "tick_overdue": lambda index: index.health.tick_overdue > LATE_AFTER_SECONDS,
    "close_overdue": lambda index: index.health.close_overdue > LATE_AFTER_SECONDS,
    "disrupted": lambda index: index.runner.state.halted or index.runner.state.disrupted_days,
    "needs_committee": lambda index: index.health.needs_committee,
    "stale_prices": lambda index: index.is_all_stale,
    "held_back": lambda index: index.runner.state.held_back,
    "waiting": lambda index: index.health.state == "waiting",
}


def _urgency(trouble: str, index: _Index) -> float:
    """Lowest for those on which an alert would fire: a close just missed, or else an index in its hours."""
    return index.health.close_overdue if trouble == "close_overdue" else not index.health.should_calculate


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
    "feed_expected": (
        "1 while it should tick and a market of something that it holds is open",
        lambda index: index.expects_trades,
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
    "missed_closes": (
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


def _totals(name: str, meaning: str, group: str, label: str, counts: Mapping[str, int]) -> Metric:
    family = GaugeMetricFamily(f"tickdex_{name}", meaning, labels=["group", label])
    for value, count in counts.items():
        family.add_metric([group, value], count)
    return family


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
        indices = self._survey(engine, now)
        yield _gauge(
            "clock_timestamp_seconds",
            "The last boundary that the engine has passed",
            engine.state.clock / SECOND,
        )
        lag = max(now - engine.state.clock, 0) if engine.state.clock else 0
        yield _gauge("clock_lag_seconds", "How far that is behind the time", lag / SECOND)
        if self._telemetry.is_on_wall_clock and indices:
            yield _gauge(
                "session_open_timestamp_seconds",
                "The earliest open, past or to come, of a day that has yet to close",
                min(index.health.opens_at for index in indices) / SECOND,
            )
        is_expected = any(index.expects_trades for index in indices)
        yield _gauge("feed_expected", "1 while a market of a calculating index is open", is_expected)
        last_trade = engine.state.market.tapes.newest or min(
            (index.runner.state.started_at for index in indices), default=now
        )
        yield _gauge("feed_age_seconds", "The age of the newest trade", max(now - last_trade, 0) / SECOND)

        # Standbys have the same group, by which a query counts their indices once.
        group = f"{min(engine.runners, default='')}/{len(indices)}"
        states = Counter(index.health.state for index in indices)
        yield _totals(
            "indices", "Indices in each state", group, "state", {name: states[name] for name in STATES}
        )
        named = {index.runner.id: index for index in indices[:_ALWAYS_NAMED]}
        counts = {}
        for trouble, holds in _TROUBLES.items():
            troubled = list(filter(holds, indices))
            counts[trouble] = len(troubled)
            for index in nsmallest(_NAMED_PER_TROUBLE, troubled, key=partial(_urgency, trouble)):
                named[index.runner.id] = index
        yield _totals("troubled_indices", "Indices in each kind of trouble", group, "trouble", counts)
        yield from self._of_indices(list(named.values()))

    def _survey(self, engine: Engine, now: int) -> list[_Index]:
        rows = []
        for runner in engine.runners.values():
            latest = self._telemetry.overview.get(runner.id) or Latest()
            rows.append((runner, latest, health_of(runner, latest, now)))
        ticking = (
            runner
            for runner, _, health in rows
            if health.should_calculate and runner.state.last_close and not runner.state.halted
        )
        expecting = expecting_trades(ticking, engine.state.market.instruments, now)
        return [_Index(runner, latest, health, runner.id in expecting) for runner, latest, health in rows]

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
