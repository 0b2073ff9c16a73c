"""When silence from the feed is a fault. An index's own hours cannot say: some run through every holiday.

These hours move no level. They err on the short side, so that a closed market never raises an alarm.
"""

from collections.abc import Iterable, Mapping
from datetime import time
from functools import lru_cache
from typing import NamedTuple

from engine.calendars.calendar import Overrides, calendar_of
from engine.calendars.exchanges import find_exchange
from engine.calendars.zones import zone_of
from engine.instants import BERLIN, at, find_zone, local_date
from engine.messages.inputs import Instrument
from engine.methodologies.volatility_target.definition import VolatilityTarget
from engine.runner import Runner


class _Venue(NamedTuple):
    zone: str
    hours: str
    calendar: str = ""
    currencies: str = ""
    """Those of the shares that are taken to trade here when their exchange is not known."""


_FUTURES = {
    "XNYM": _Venue("America/New_York", "00:00-17:00"),
    "XCBT": _Venue("America/Chicago", "00:00-16:00"),
    "XCME": _Venue("America/Chicago", "00:00-16:00"),
    "XEUR": _Venue("Europe/Berlin", "08:00-22:00"),
}
_STOCKS = (
    _Venue("America/New_York", "09:30-16:00", "XNYS", "USD"),
    _Venue("America/Toronto", "09:30-16:00", "XTSE", "CAD"),
    _Venue("America/Mexico_City", "08:30-14:00", "XMEX", "MXN"),
    _Venue("America/Sao_Paulo", "11:00-16:55", "BVMF", "BRL"),
    _Venue("Asia/Hong_Kong", "09:30-11:30 13:00-15:00", "XHKG", "HKD"),
    _Venue("Asia/Tokyo", "09:00-11:30 12:30-15:00", "XJPX", "JPY"),
    _Venue("Australia/Sydney", "10:10-16:00", "XASX", "AUD"),
    _Venue("Europe/London", "08:00-16:30", "XLON", "GBP GBX GBp"),
    _Venue("Europe/Berlin", "09:00-16:20", "XEUR", "EUR CHF SEK NOK DKK"),
)
_BY_ZONE = {venue.zone: venue for venue in _STOCKS if venue.zone != BERLIN.key}  # Berlin is also "unknown"
_BY_CURRENCY = {currency: venue for venue in _STOCKS for currency in venue.currencies.split()}
_EVES = ((12, 24), (12, 31))  # many stock exchanges close early, which few calendars record


def expecting_trades(runners: Iterable[Runner], instruments: Mapping[str, Instrument], now: int) -> set[str]:
    """The indices that hold something whose market is open."""
    markets: dict[tuple[str, str], _Markets] = {}
    expecting = set()
    for runner in runners:
        definition = runner.definition
        key = (definition.currency, repr(definition.calendar_overrides))
        if key not in markets:
            markets[key] = _Markets(instruments, definition.currency, definition.calendar_overrides, now)
        if markets[key].any_is_open_for(runner):
            expecting.add(runner.id)
    return expecting


class _Markets:
    """The markets at one moment. Only what an index holds is looked up, and each thing once."""

    def __init__(
        self, instruments: Mapping[str, Instrument], currency: str, overrides: Overrides, now: int
    ) -> None:
        self._instruments = instruments
        self._currency = currency
        self._overrides = overrides
        self._now = now
        self._trades_future = lru_cache(None)(self._future_is_trading)
        self._trades_share = lru_cache(None)(self._share_is_trading)
        self._trades_listing = lru_cache(None)(self._listing_is_trading)

    def any_is_open_for(self, runner: Runner) -> bool:
        definition = runner.definition
        if isinstance(definition, VolatilityTarget):
            return any(self._trades_future(tracker.exchange) for tracker in definition.trackers)
        if definition.roots:
            return all(map(self._trades_future, definition.days.calendars[:1]))
        return any(map(self._trades_share, runner.calculator.symbols(runner.day)))

    def _future_is_trading(self, exchange: str) -> bool:
        if venue := _FUTURES.get(exchange) or _BY_ZONE.get(zone_of(exchange).key):
            return self._is_open(venue, (exchange,))
        return calendar_of((exchange,), self._overrides).is_open(local_date(self._now))

    def _share_is_trading(self, symbol: str) -> bool:
        if instrument := self._instruments.get(symbol):
            return self._trades_listing(instrument.exchange or "", instrument.currency)
        return self._trades_listing("", self._currency)

    def _listing_is_trading(self, exchange: str, currency: str) -> bool:
        venue = _BY_ZONE.get(zone_of(exchange).key) or _BY_CURRENCY.get(currency)
        if venue is None:
            return False
        day = local_date(self._now, find_zone(venue.zone))
        if (day.month, day.day) in _EVES and venue.calendar != "XNYS":
            return False
        return self._is_open(venue, tuple(filter(_has_calendar, (venue.calendar, exchange))))

    def _is_open(self, venue: _Venue, exchanges: tuple[str, ...]) -> bool:
        zone, calendar = find_zone(venue.zone), calendar_of(exchanges, self._overrides)
        day = local_date(self._now, zone)
        early_closes = (calendar.early_close(exchange, day) for exchange in exchanges)
        if not calendar.is_open(day) or any(at(day, end, zone) <= self._now for end in early_closes if end):
            return False
        spans = (map(time.fromisoformat, span.split("-")) for span in venue.hours.split())
        return any(at(day, start, zone) <= self._now < at(day, end, zone) for start, end in spans)


@lru_cache(maxsize=1024)
def _has_calendar(exchange: str) -> bool:
    try:
        find_exchange(exchange)
    except ValueError:
        return False
    return True
