"""The price of a leg right now: a pure reading of the shared tapes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.intraday.formula import Leg
from engine.market.currencies import in_units_of
from engine.market.guard import JUMP
from engine.market.tapes import Latest, Tapes
from engine.messages.blocks import Column, TradeBlock
from engine.rounding import Rounder, round_half_away

_MARGIN = 1.01
_LEAST_STEPS = 1000  # of the last decimal place, so that rounding moves a price by less than the margin
_FEWEST_AT_ONCE = 4
_MOST_FORESEEN = 1 << 16  # prices; with so many legs, numpy's cost per call no longer matters


class Reading(NamedTuple):
    price: float
    traded_at: int | None = None
    """None while the carried price stands."""
    held_back: str | None = None
    """Why the latest trade is not used."""


def read_price(leg: Leg, tapes: Tapes) -> Reading:
    pricing, slot = leg.pricing, tapes.slots.get(leg.symbol, 0)
    prices, times, held_back = [], [], None
    for trade in tapes.prints(slot, after=leg.since):
        price = in_units_of(pricing.currency, round_half_away(trade.price, pricing.decimals), trade.currency)
        if price is None:
            held_back = f"{leg.symbol} traded in {trade.currency}, not {pricing.currency}"
        else:
            prices.append(price)
            times.append(trade.ts)
            held_back = None
    last = len(prices) - 1
    accepted = pricing.guard.last_accepted(leg.carried, prices) if pricing.guard else last
    price, traded_at = (prices[accepted], times[accepted]) if accepted >= 0 else (leg.carried, None)
    if accepted < last:
        held_back = (
            f"{leg.symbol} traded at {prices[last]:.10g} after {price:.10g}, which later trades must confirm"
        )
    return Reading(price, traded_at, held_back)


class LegPrices:
    """What `read_price` says of many legs, kept up to date as their symbols trade.

    Mostly a leg's last few trades lie well within its band of each other, and then the last one is its price
    whatever came before. That is seen for all legs at once; only the others are read one by one.
    """

    def __init__(self, legs: Sequence[Leg], tapes: Tapes) -> None:
        self.legs = legs
        self._symbols = [leg.symbol for leg in legs]
        self._carried = np.array([leg.carried for leg in legs], np.float64)
        self.prices = self._carried.copy()
        self.traded_at = np.zeros(len(legs), np.int64)
        self.held_back: dict[int, str] = {}
        self._tapes = tapes
        self._symbols_known = self._currencies_known = -1
        self._is_new = True
        self._foreseen: dict[int, tuple[Column, Column]] = {}
        pricings = [leg.pricing for leg in legs]
        self._depth = 1 + max((one.guard.confirmations for one in pricings if one.guard), default=0)
        self._since = np.array([leg.since for leg in legs], np.int64)
        bands = np.array([pricing.guard.band if pricing.guard else np.inf for pricing in pricings])
        self._widest_ratio = np.minimum(1 + bands, JUMP) / _MARGIN
        self._rounder = Rounder([pricing.decimals for pricing in pricings])
        self._least = np.array(
            [0 if pricing.decimals is None else _LEAST_STEPS / 10**pricing.decimals for pricing in pricings]
        )

    def foresee(self, boundaries: range, block: TradeBlock) -> bool:
        """Note the prices at coming boundaries, if all are plain. The tapes may then run ahead of them."""
        if len(boundaries) * len(self.legs) > _MOST_FORESEEN:
            return False
        latest = self._tapes.latest_at(boundaries, block, self._symbols, self._depth)
        if latest is None:
            return False
        is_plain, prices, traded_at = self._plain_prices(latest)
        if not is_plain.all():
            return False
        self._foreseen = dict(zip(boundaries, zip(prices, traded_at, strict=True), strict=True))
        return True

    def refresh(self, now: int) -> bool:
        """Says whether any leg may have changed."""
        if now in self._foreseen:
            self.prices, self.traded_at = self._foreseen[now]
            self.held_back.clear()
            return True
        tapes = self._tapes
        if self._symbols_known != len(tapes.slots):
            self._symbols_known = len(tapes.slots)
            self._slots = tapes.slots_of(self._symbols)
        is_changed = self._slots > 0 if self._is_new else tapes.is_changed[self._slots]
        self._is_new = False
        changed_count = np.count_nonzero(is_changed)
        if not changed_count:
            return False
        tapes.is_changed.fill(False)
        if changed_count >= _FEWEST_AT_ONCE or tapes.counts[self._slots[is_changed]].max() > self._depth:
            is_changed &= ~self._take_plain_prices()
        for number in is_changed.nonzero()[0].tolist():
            reading = read_price(self.legs[number], tapes)
            self.prices[number], self.traded_at[number] = reading.price, reading.traded_at or 0
            self.held_back.pop(number, None)
            if reading.held_back:
                self.held_back[number] = reading.held_back
        return True

    def _take_plain_prices(self) -> Column:
        """Says which legs are done."""
        is_plain, prices, traded_at = self._plain_prices(self._tapes.latest(self._slots, self._depth))
        np.copyto(self.prices, prices, where=is_plain)
        np.copyto(self.traded_at, traded_at, where=is_plain)
        if self.held_back:
            self.held_back = {
                number: reason for number, reason in self.held_back.items() if not is_plain[number]
            }
        return is_plain

    def _plain_prices(self, latest: Latest) -> tuple[Column, Column, Column]:
        """Which legs are plain, with the price and the time that hold for those."""
        counts = latest.times > self._since
        has_traded = counts[0]
        # A leg with too few trades to confirm each other must agree with the price that it carries.
        run = np.where(counts, latest.prices, self._carried)
        lowest, highest = np.minimum.reduce(run), np.maximum.reduce(run)
        is_plain = (highest <= lowest * self._widest_ratio) & (lowest >= self._least)
        if latest.labels is not None:
            is_plain &= ((latest.labels == 0) | (latest.labels == self._own_labels())).all(axis=0)
        prices = np.where(has_traded, self._rounder.round(latest.prices[0]), self._carried)
        return is_plain | ~has_traded, prices, latest.times[0] * has_traded

    def _own_labels(self) -> Column:
        currencies = self._tapes.currencies
        if self._currencies_known != len(currencies):
            self._currencies_known = len(currencies)
            numbers = {currency: number for number, currency in enumerate(currencies)}
            self._labels = np.array([numbers.get(leg.pricing.currency, 0) for leg in self.legs])
        return self._labels
