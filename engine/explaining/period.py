"""The stretch of time that an inquiry accounts for."""

import datetime as dt
from typing import NamedTuple

from engine.definitions.rulebook import Rulebook
from engine.instants import ONE_DAY, boundary_before, local_date


class Period(NamedTuple):
    day: dt.date
    is_tick: bool
    since: int
    """The close before."""
    due: int
    """The tick, or the close."""
    until: int
    """The tick, or the close after: inputs that come too late for a close are looked for until then."""


def period_of(rulebook: Rulebook, at: dt.date | int) -> Period:
    """`at` is a date for its close, or an instant for the 15-second boundary at or before it."""
    day = at if isinstance(at, dt.date) else _day_of_tick(rulebook, boundary_before(at))
    since = rulebook.close_on(rulebook.on(day).calendar.shift(day, -1))
    if isinstance(at, dt.date):
        return Period(day, False, since, rulebook.close_on(day), rulebook.close_on(rulebook.day_after(day)))
    return Period(day, True, since, boundary_before(at), boundary_before(at))


def is_in_hours(rulebook: Rulebook, day: dt.date, instant: int) -> bool:
    hours = rulebook.on(day).hours
    return hours.open.on(day) <= instant <= hours.close.on(day)


def _day_of_tick(rulebook: Rulebook, instant: int) -> dt.date:
    """An index's hours may be in any time zone."""
    day = local_date(instant)
    return next(
        (near for near in (day - ONE_DAY, day + ONE_DAY) if is_in_hours(rulebook, near, instant)), day
    )
