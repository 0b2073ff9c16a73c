"""What the page shows, as the JSON that any program can ask for."""

from datetime import date
from itertools import islice
from typing import Any

from engine.explaining.ticks import explain_tick
from engine.instants import format_instant
from engine.runner import Runner
from publishers.health import STATES, Health, health_of
from publishers.overview import Latest
from publishers.telemetry import Telemetry

_SPARK_POINTS = 60
_NEXT_EVENTS = 5


def index_list(telemetry: Telemetry, search: str, offset: int, limit: int) -> dict[str, Any]:
    """Those in trouble first, then by id."""
    now, search = telemetry.now(), search.casefold()
    rows = []
    for runner in telemetry.engine.runners.values() if telemetry.engine else ():
        latest = telemetry.overview.get(runner.id) or Latest()
        rows.append((runner, latest, health_of(runner, latest, now)))
    found = [row for row in rows if search in f"{row[0].id} {row[0].definition.name}".casefold()]
    found.sort(key=lambda row: not row[2].is_troubled)
    return {
        "now": format_instant(now) if now else None,
        "clock": "wall" if telemetry.is_on_wall_clock else "feed",
        "states": {state: sum(health.state == state for *_, health in rows) for state in STATES},
        "total": len(found),
        "indices": [
            _summary(*row) | {"chart": _chart(row[1], _SPARK_POINTS)}
            for row in found[offset : offset + limit]
        ],
    }


def index_detail(telemetry: Telemetry, index: str) -> dict[str, Any] | None:
    runner = telemetry.engine.runners.get(index) if telemetry.engine else None
    if runner is None or telemetry.engine is None:
        return None
    latest = telemetry.overview.get(index) or Latest()
    has_holdings = runner.state.last_close is not None
    parts = explain_tick(runner, telemetry.engine.state.clock).parts if has_holdings else []
    return _summary(runner, latest, health_of(runner, latest, telemetry.now())) | {
        "chart": _chart(latest, 1000),
        "components": sorted(
            (part for part in parts if part.price_source != "cash"), key=lambda part: -part.weight
        ),
        "closes": latest.closes[::-1],
        "next": _next_events(runner),
    }


def _summary(runner: Runner, latest: Latest, health: Health) -> dict[str, Any]:
    definition, current = runner.definition, latest.current
    return {
        "id": runner.id,
        "name": definition.name,
        "currency": definition.currency,
        "decimals": definition.decimals,
        "state": health.state,
        "level": current and current.level,
        "change": latest.change,
        "tick": latest.tick,
        "close": latest.close,
        "status": latest.committee or latest.status,
    }


def _chart(latest: Latest, most: int) -> list[tuple[float, float]]:
    """Epoch seconds and levels, thinned evenly so as to end on the latest."""
    count = len(latest.chart) // 2
    step = -(-count // most) or 1
    return [
        (latest.chart[2 * point], latest.chart[2 * point + 1])
        for point in range((count - 1) % step, count, step)
    ]


def _next_events(runner: Runner) -> list[dict[str, date | list[str]]]:
    days = (day for year in (runner.day.year, runner.day.year + 1) for day in runner.rulebook.schedule(year))
    eventful = (day for day in days if day.date >= runner.day and day.events)
    return [{"date": day.date, "events": day.events} for day in islice(eventful, _NEXT_EVENTS)]
