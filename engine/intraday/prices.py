"""The price of a leg right now: a pure reading of the shared tape."""

from typing import NamedTuple

from engine.intraday.formula import Leg
from engine.market.tape import Tape


class Reading(NamedTuple):
    price: float
    traded_at: int | None = None
    """None while the carried price stands."""
    held_back: str | None = None
    """Why the latest trade is not used."""


def read_price(leg: Leg, tape: Tape | None) -> Reading:
    trades = [trade for trade in tape.trades if trade.ts > leg.since] if tape else []
    held_back = None
    for trade in reversed(trades):
        if trade.currency in (None, leg.pricing.currency):
            return Reading(trade.price, trade.ts, held_back)
        held_back = held_back or f"{leg.symbol} traded in {trade.currency}, not {leg.pricing.currency}"
    return Reading(leg.carried, None, held_back)
