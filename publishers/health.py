"""What each index should be doing now by its definition, against what it has published."""

from datetime import date, time
from functools import lru_cache
from typing import Literal, NamedTuple

from engine.calendars.calendar import Calendar
from engine.calendars.exchanges import find_exchange
from engine.calendars.zones import zone_of
from engine.core import Engine
from engine.instants import EARLIEST, ONE_DAY, SECOND, LocalTime, at, from_datetime, local_date
from engine.methodologies.volatility_target.definition import VolatilityTarget
from engine.runner import Runner
from publishers.overview import Latest

State = Literal["waiting", "disrupted", "late", "calculating", "closed"]

STATES: tuple[State, ...] = ("waiting", "disrupted", "late", "calculating", "closed")

_LATE_AFTER_SECONDS = 45
_CORE_HOURS = (time(10), time(16))  # local times between which any stock exchange should have traded


class Health(NamedTuple):
    state: State
    should_calculate: bool
    tick_overdue: float
    """Seconds since the last tick or the open, while ticks are due."""
    close_overdue: float
    """Seconds since the latest close was due, while it is missing."""
    needs_committee: bool

    @property
    def is_troubled(self) -> bool:
        return self.state not in ("calculating", "closed") or self.needs_committee or self.close_overdue > 0


def health_of(runner: Runner, latest: Latest, now: int) -> Health:
    state, hours, base_date = runner.state, runner.definition.hours, runner.rulebook.original.base.date
    if now < EARLIEST:  # no clock has come yet
        return Health("waiting", False, 0, 0, False)
    day, opened_at, last_due = _session(runner.calculator.calendar, hours.open, hours.close, now)
    should_calculate = opened_at <= now and day > base_date
    tick_overdue = close_overdue = 0.0
    if should_calculate and state.last_close and not state.halted:
        last_tick = from_datetime(latest.tick.ts) if latest.tick else 0
        tick_overdue = (now - max(last_tick, opened_at)) / SECOND
    if state.last_close and not (latest.close and latest.close.date >= last_due):
        close_overdue = (now - hours.close.on(last_due)) / SECOND
    checks: dict[State, object] = {
        "waiting": not state.last_close,
        "disrupted": state.halted or (state.disrupted_days and not should_calculate),
        "late": tick_overdue > _LATE_AFTER_SECONDS
        or (close_overdue > _LATE_AFTER_SECONDS and not state.disrupted_days),
        "calculating": should_calculate,
        "closed": True,
    }
    shown = next(name for name, holds in checks.items() if holds)
    return Health(shown, should_calculate, tick_overdue, close_overdue, latest.committee is not None)


@lru_cache(maxsize=256)
def _session(calendar: Calendar, opens: LocalTime, closes: LocalTime, now: int) -> tuple[date, int, date]:
    """The day whose close comes next, its open, and the day whose close came last."""
    day = calendar.on_or_after(local_date(now) - ONE_DAY)
    while closes.on(day) <= now:
        day = calendar.shift(day, 1)
    return day, opens.on(day), calendar.shift(day, -1)


def expects_trades(engine: Engine, calculating: list[Runner], now: int) -> bool:
    """Whether a market of a calculating index is open. Some indices calculate through every holiday."""
    day, holds_shares = local_date(now), False
    for runner in calculating:
        definition = runner.definition
        if isinstance(definition, VolatilityTarget):
            if any(definition.calendar_for(tracker).is_open(day) for tracker in definition.trackers):
                return True
        elif definition.roots:
            return True
        else:
            holds_shares = True
    exchanges = {instrument.exchange for instrument in engine.state.market.instruments.values()}
    return holds_shares and any(_is_trading(exchange, now) for exchange in exchanges)


def _is_trading(exchange: str | None, now: int) -> bool:
    """An exchange without a known calendar is taken to be open when both New York and Eurex are."""
    zone = zone_of(exchange)
    day = local_date(now, zone)
    try:
        find_exchange(exchange or "")
        calendar = Calendar((exchange or "",), skip_early_closes=True)
    except ValueError:
        calendar = Calendar(("XNYS", "XEUR"))
    return calendar.is_open(day) and at(day, _CORE_HOURS[0], zone) <= now <= at(day, _CORE_HOURS[1], zone)
