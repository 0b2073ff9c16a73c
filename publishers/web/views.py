"""What the page shows, as the JSON that any program can ask for."""

from datetime import date
from itertools import islice
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from msgspec import structs

from engine.explaining.breakdown import Part, time_of
from engine.explaining.ticks import explain_tick
from engine.instants import SECOND, parse_instant
from engine.runner import Runner
from publishers.health import STATES
from publishers.overview import Latest
from publishers.telemetry import Telemetry
from publishers.web.survey import Survey, Verdict, verdict_on

FILTERS = ("attention", *STATES)

_LIST_POINTS = 60
_DETAIL_POINTS = 600
_NEXT_EVENTS = 5

# Working out a year's schedule is the dearest part of an index's detail.
_events_from: WeakKeyDictionary[Runner, tuple[date, list[dict[str, Any]]]] = WeakKeyDictionary()


class Query(NamedTuple):
    search: str
    only: str
    """One of `FILTERS`, or empty."""
    offset: int
    limit: int


def index_list(telemetry: Telemetry, survey: Survey, query: Query) -> dict[str, Any]:
    found, search = survey.findings, query.search.strip().casefold()
    if search:
        found = [finding for finding in found if search in finding.words]
    if query.only == "attention":
        found = [finding for finding in found if finding.verdict.attention]
    elif query.only:
        found = [finding for finding in found if finding.verdict.state == query.only]
    return {
        "now": time_of(telemetry.now()),
        "clock": "wall" if telemetry.is_on_wall_clock else "feed",
        "simulated": telemetry.overview.is_simulated,
        "states": {state: survey.counts[state] for state in STATES},
        "attention": survey.counts["attention"],
        "stale": survey.counts["stale"],
        "total": len(found),
        "indices": [
            _summary(runner, telemetry.overview.get(runner.id) or Latest(), verdict, _LIST_POINTS)
            for runner, verdict, _ in found[query.offset : query.offset + query.limit]
        ],
    }


def index_detail(telemetry: Telemetry, index: str) -> dict[str, Any] | None:
    engine = telemetry.engine
    if engine is None or index not in engine.runners:
        return None
    runner, latest, now = engine.runners[index], telemetry.overview.get(index) or Latest(), telemetry.now()
    has_holdings = runner.state.last_close and not runner.is_waiting
    parts = explain_tick(runner, engine.state.clock).parts if has_holdings else []
    parts.sort(key=lambda part: (-part.weight, part.symbol))
    return _summary(runner, latest, verdict_on(runner, latest, now), _DETAIL_POINTS) | {
        "components": [_component(runner, part, now) for part in parts if part.price_source != "cash"],
        "closes": latest.closes[::-1],
        "next": _next_events(runner),
    }


def _summary(runner: Runner, latest: Latest, verdict: Verdict, points: int) -> dict[str, Any]:
    definition, current, previous = runner.definition, latest.current, latest.previous_close
    return {
        "id": runner.id,
        "name": definition.name,
        "currency": definition.currency,
        "decimals": definition.decimals,
        **verdict._asdict(),
        "level": current and current.level,
        "previous_close": previous and previous.level,
        "change": latest.change,
        "opens": None if runner.is_closing else time_of(runner.due),
        "tick": latest.tick,
        "close": latest.close,
        "status": latest.status,
        "chart": _chart(latest, points),
    }


def _component(runner: Runner, part: Part, now: int) -> dict[str, Any]:
    # A trade may be stamped up to a cycle ahead of the clock.
    age = max(now - parse_instant(part.price_time), 0) / SECOND if part.price_time else None
    is_fresh = (
        part.price_source == "trade"
        and age is not None
        and age <= runner.definition.hours.stale_after_seconds
    )
    return structs.asdict(part) | {"age_seconds": age, "stale": not is_fresh}


def _chart(latest: Latest, most: int) -> list[tuple[float, float]]:
    """Epoch seconds and levels, thinned evenly so as to end on the latest."""
    count = len(latest.chart) // 2
    step = -(-count // most) or 1
    first = 2 * ((count - 1) % step)
    return list(zip(latest.chart[first :: 2 * step], latest.chart[first + 1 :: 2 * step], strict=True))


def _next_events(runner: Runner) -> list[dict[str, Any]]:
    today = runner.day
    if runner not in _events_from or _events_from[runner][0] != today:
        days = (day for year in (today.year, today.year + 1) for day in runner.rulebook.schedule(year))
        eventful = (
            {"date": day.date, "events": day.events} for day in days if day.date >= today and day.events
        )
        _events_from[runner] = today, list(islice(eventful, _NEXT_EVENTS))
    return _events_from[runner][1]
