"""Exchange rates: fixings for closes, and the newer of spot and fixing for ticks.

A pair is used directly, inverted, or crossed through USD or EUR. The newest route wins; of equally new
ones, the first in that order.
"""

from collections.abc import Callable
from datetime import date
from functools import cache, partial
from typing import NamedTuple

from msgspec import Struct

from engine.instants import DAY, NEVER, ONE_DAY, LocalTime, format_instant, local_date, start_of
from engine.market.currencies import units_per_whole, whole_currency
from engine.market.guard import Guard
from engine.market.records import Record
from engine.market.state import Market
from engine.market.view import Cutoff, MarketView
from engine.messages.fields import FixingSource
from engine.messages.inputs import Fixing
from engine.rounding import round_half_away

_FIXED_AT = {"london": LocalTime("16:00 Europe/London"), "new_york": LocalTime("16:00 America/New_York")}
_OLD_FIXING = 7 * DAY
_VEHICLES = ("USD", "EUR")
_SPOT_GUARD = Guard(band=0.2, confirmations=2)


class FxRules(Struct, frozen=True, cache_hash=True, gc=False):
    into: str
    source: FixingSource
    cutoff: Cutoff
    decimals: int | None = None
    fallback_source: FixingSource | None = None
    """For ticks, until `source` has a first fixing."""


class Rate(NamedTuple):
    value: float
    time: int
    """Of its oldest part."""
    held_back: str | None = None


PAR = Rate(1.0, NEVER)

_Quotes = Callable[[str], Rate | None]


def closing_rate(view: MarketView, currency: str, rules: FxRules, day: date) -> Rate | None:
    """The last fixing up to a day, timed at the start of its date."""

    def quote(pair: str) -> Rate | None:
        record, held_back = _last_fixing(view, rules.source, pair, day)
        return Rate(_rate_of(record), start_of(record.message.date), held_back) if record else None

    return _converted(quote, currency, rules)


def old_fixing_note(rate: Rate, currency: str, day: date) -> str | None:
    if rate.time < start_of(day) - _OLD_FIXING:
        return f"the last fixing for {currency} is that of {local_date(rate.time)}"
    return None


class LiveRates:
    """For the ticks of one session. It keeps the fixings that it has looked up until told to forget them."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._fixings: dict[tuple[Cutoff, str], _Quotes] = {}

    def forget_fixings(self) -> None:
        self._fixings.clear()

    def rate(self, currency: str, rules: FxRules, now: int) -> Rate:
        for source in filter(None, (rules.source, rules.fallback_source)):
            fixing = self._fixings.get((rules.cutoff, source))
            if fixing is None:
                view = MarketView(self._market, rules.cutoff, {})
                fixing = self._fixings[rules.cutoff, source] = cache(partial(_fixing_by, view, source, now))
            if rate := _converted(partial(_newer_quote, self._market, fixing), currency, rules):
                return rate
        raise AssertionError(f"{currency} was closed at a fixing, but has none at {format_instant(now)}")


def _converted(quote: _Quotes, currency: str, rules: FxRules) -> Rate | None:
    """The whole currency's rate is what is rounded; pence are converted after that."""
    rate = _best_route(quote, whole_currency(currency), whole_currency(rules.into))
    if rate is None:
        return None
    value = round_half_away(rate.value, rules.decimals) or rate.value  # zero would wipe a share out
    return rate._replace(value=value * units_per_whole(rules.into) / units_per_whole(currency))


def _best_route(quote: _Quotes, source: str, target: str) -> Rate | None:
    if source == target:
        return PAR
    routes = [_either_way(quote, source, target)]
    for vehicle in _VEHICLES:
        if vehicle not in (source, target) and (first := _either_way(quote, source, vehicle)):
            second = _either_way(quote, vehicle, target)
            routes.append(second and _crossed(first, second))
    return _newest(routes)


def _crossed(first: Rate, second: Rate) -> Rate:
    return Rate(first.value * second.value, min(first.time, second.time), first.held_back or second.held_back)


def _either_way(quote: _Quotes, source: str, target: str) -> Rate | None:
    inverse = quote(target + source)
    return _newest([quote(source + target), inverse and inverse._replace(value=1 / inverse.value)])


def _newest(rates: list[Rate | None]) -> Rate | None:
    found = [rate for rate in rates if rate]
    if not found:
        return None
    held_back = next((rate.held_back for rate in found if rate.held_back), None)
    return max(found, key=lambda rate: rate.time)._replace(held_back=held_back)


def _rate_of(record: Record) -> float:
    assert isinstance(record.message, Fixing)
    return record.message.rate


def _last_fixing(view: MarketView, source: str, pair: str, until: date) -> tuple[Record | None, str | None]:
    """A jump is held back."""
    last = view.latest(source, pair, until)
    before = last and view.jumped_from(last, _rate_of)
    if not (last and before):
        return last, None
    return before, (
        f"{pair} was fixed at {_rate_of(last):.10g} on {last.message.date} after {_rate_of(before):.10g}, "
        "which a later fixing must confirm"
    )


def _fixing_by(view: MarketView, source: str, now: int, pair: str) -> Rate | None:
    until = local_date(now) + ONE_DAY
    while record := _last_fixing(view, source, pair, until)[0]:
        day = record.message.date
        closed_at = view.cutoff.close.on(day)
        # One without a time that came before it can have been fixed is from a file: it counts at the close.
        published = record.message.ts or (
            record.received if record.received > _FIXED_AT[source].on(day) else NEVER
        )
        if min(published, closed_at + 1) <= now:
            return Rate(_rate_of(record), min(published, closed_at))
        until = day - ONE_DAY
    return None


def _newer_quote(market: Market, fixing: _Quotes, pair: str) -> Rate | None:
    fixed, quotes = fixing(pair), market.spot.get(pair)
    if not quotes or (fixed and fixed.time >= quotes[-1].ts):
        return fixed
    if _SPOT_GUARD.confirms([quote.mid for quote in quotes[-_SPOT_GUARD.confirmations - 1 :]]):
        return Rate(quotes[-1].mid, quotes[-1].ts)
    reference = fixed or _best_route(fixing, pair[:3], pair[3:])
    mids = [quote.mid for quote in quotes]
    accepted = _SPOT_GUARD.last_accepted(reference.value if reference else mids[0], mids)
    rate = _newest([fixed or reference, Rate(mids[accepted], quotes[accepted].ts) if accepted >= 0 else None])
    if rate and accepted < len(mids) - 1:
        return rate._replace(
            held_back=f"{pair} was quoted at {mids[-1]:.10g}, which later quotes must confirm"
        )
    return rate
