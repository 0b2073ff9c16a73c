"""What each index should be doing now by its definition, against what it has published."""

from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

from engine.calendars.calendar import Calendar
from engine.instants import EARLIEST, NEVER, ONE_DAY, SECOND, LocalTime, from_datetime, local_date
from engine.runner import Runner
from publishers.overview import Latest

State = Literal["waiting", "disrupted", "late", "calculating", "closed"]

STATES: tuple[State, ...] = ("waiting", "disrupted", "late", "calculating", "closed")

LATE_AFTER_SECONDS = 45


class Health(NamedTuple):
    state: State
    should_calculate: bool
    tick_overdue: float
    """Seconds since the last tick or the open, while ticks are due."""
    close_overdue: float
    """Seconds since the latest close was due, while it is missing."""
    needs_committee: bool
    opens_at: int = NEVER
    """The open of the day whose close comes next."""


def health_of(runner: Runner, latest: Latest, now: int) -> Health:
    state, hours, base_date = runner.state, runner.definition.hours, runner.rulebook.original.base.date
    if now < EARLIEST:  # no clock has come yet
        return Health("waiting", False, 0, 0, False)
    if state.last_day and now < hours.close.on(runner.day):  # the runner's own days follow amendments
        day, opens_at, last_due = runner.day, hours.open.on(runner.day), state.last_day
    else:
        day, opens_at, last_due = _session(runner.calculator.calendar, hours.open, hours.close, now)
    should_calculate = opens_at <= now and day > base_date
    tick_overdue = close_overdue = 0.0
    if should_calculate and state.last_close and not state.halted:
        last_tick = from_datetime(latest.tick.ts) if latest.tick else 0
        tick_overdue = max(now - max(last_tick, opens_at), 0) / SECOND
    # A close must both stand and have reached the broker.
    if state.last_close and not (latest.close and min(latest.close.date, state.last_close[0]) >= last_due):
        close_overdue = max(now - runner.rulebook.close_on(last_due), 0) / SECOND
    checks: dict[State, object] = {
        "waiting": not state.last_close,
        "disrupted": state.halted or (state.disrupted_days and not should_calculate),
        "late": tick_overdue > LATE_AFTER_SECONDS
        or (close_overdue > LATE_AFTER_SECONDS and not state.disrupted_days),
        "calculating": should_calculate,
        "closed": True,
    }
    shown = next(name for name, holds in checks.items() if holds)
    return Health(
        shown, should_calculate, tick_overdue, close_overdue, latest.committee is not None, opens_at
    )


@lru_cache(maxsize=256)
def _session(calendar: Calendar, opens: LocalTime, closes: LocalTime, now: int) -> tuple[date, int, date]:
    """The day whose close comes next, its open, and the day whose close came last."""
    day = calendar.on_or_after(local_date(now) - ONE_DAY)
    while closes.on(day) <= now:
        day = calendar.shift(day, 1)
    return day, opens.on(day), calendar.shift(day, -1)
