"""Prometheus metrics. The hot path only counts; everything is formatted when scraped."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from publishers.overview import Overview


@dataclass
class Telemetry:
    overview: Overview = field(default_factory=Overview)
    received: int = 0
    disregarded: Counter[str] = field(default_factory=Counter)
    journal_lag: int = 0
    reconnects: int = 0
    snapshot_at: float | None = None


class _Collector(Collector):
    def __init__(self, telemetry: Telemetry) -> None:
        self._telemetry = telemetry

    def collect(self) -> Iterator[Metric]:
        telemetry = self._telemetry
        yield CounterMetricFamily(
            "tickdex_messages_received", "Messages that reached the engine", telemetry.received
        )
        disregarded = CounterMetricFamily(
            "tickdex_messages_disregarded", "Messages not used", labels=["reason"]
        )
        for reason, count in sorted(telemetry.disregarded.items()):
            disregarded.add_metric([reason], count)
        yield disregarded
        yield GaugeMetricFamily(
            "tickdex_journal_lag_entries", "Journal entries not yet read", telemetry.journal_lag
        )
        level = GaugeMetricFamily("tickdex_index_level", "The latest published level", labels=["index"])
        for index, latest in telemetry.overview.items():
            if latest.current:
                level.add_metric([index], latest.current.level)
        yield level


def registry_of(telemetry: Telemetry) -> CollectorRegistry:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_Collector(telemetry))
    return registry
