"""The price of a leg right now: a pure reading of the shared tape."""

from typing import NamedTuple

from engine.intraday.formula import Leg
from engine.market.currencies import in_units_of
from engine.market.tape import Tape
from engine.messages.inputs import Trade
from engine.rounding import round_half_away


class Reading(NamedTuple):
    price: float
    traded_at: int | None = None
    """None while the carried price stands."""
    held_back: str | None = None
    """Why the latest trade is not used."""


def read_price(leg: Leg, tape: Tape | None) -> Reading:
    if tape is None:
        return Reading(leg.carried)
    guard = leg.pricing.guard
    # A run that confirms itself is accepted whatever came before it, so the last few trades mostly suffice.
    recent = tape.trades[-(guard.confirmations + 1) :] if guard else tape.trades[-1:]
    if recent and recent[0].ts > leg.since:
        reading = _read(leg, recent, reference=0.0)
        if reading.traded_at and not reading.held_back:
            return reading
    return _read(leg, tape.trades, leg.carried)


def _read(leg: Leg, trades: list[Trade], reference: float) -> Reading:
    pricing = leg.pricing
    prices, times, held_back = [], [], None
    for trade in trades:
        if trade.ts > leg.since:
            price = in_units_of(
                pricing.currency, round_half_away(trade.price, pricing.decimals), trade.currency
            )
            if price is None:
                held_back = f"{leg.symbol} traded in {trade.currency}, not {pricing.currency}"
            else:
                prices.append(price)
                times.append(trade.ts)
                held_back = None
    last = len(prices) - 1
    accepted = pricing.guard.last_accepted(reference, prices) if pricing.guard else last
    price, traded_at = (prices[accepted], times[accepted]) if accepted >= 0 else (leg.carried, None)
    if accepted < last:
        held_back = (
            f"{leg.symbol} traded at {prices[last]:.10g} after {price:.10g}, which later trades must confirm"
        )
    return Reading(price, traded_at, held_back)
