"""The levels of all ticking indices, worked out again only as far as something has changed.

The board holds nothing that cannot be rebuilt from the indices and the market.
"""

from collections.abc import Callable

import numpy as np

from engine.instants import NEVER, ONE_DAY, local_date, start_of
from engine.intraday.formula import Formula
from engine.intraday.matrix import Columns, Matrix, Row
from engine.intraday.prices import LegPrices
from engine.market.fx import PAR, LiveRates
from engine.market.state import Market
from engine.messages.blocks import TradeBlock
from engine.rounding import Rounder

HeldBack = dict[str, dict[str, str]]
"""For each index that is holding prices back: the symbols or currencies, and why."""

_SPARE_COLUMNS = 1000


class Board:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._formulas: dict[str, tuple[Callable[[], Formula], int]] = {}
        self._rows: dict[str, Row] = {}
        self._columns = Columns()
        self._lineup: Lineup | None = None

    def __bool__(self) -> bool:
        return bool(self._formulas)

    def put(self, index: str, formula: Callable[[], Formula] | None, decimals: int) -> None:
        """Start, change or stop an index's ticks. The formula is worked out only if a tick needs it."""
        if self._formulas.pop(index, None) or formula:
            self._rows.pop(index, None)
            if self._lineup and len(self._columns) > 2 * self._lineup.width + _SPARE_COLUMNS:
                self._rows.clear()
            self._lineup = None
        if formula:
            self._formulas[index] = formula, decimals

    def note_quote(self) -> None:
        if self._lineup:
            self._lineup.rates_are_old = True

    def note_fact(self) -> None:
        if self._lineup:
            self._lineup.rates.forget_fixings()
            self._lineup.rates_are_old = True

    def foresee(self, boundaries: range, block: TradeBlock) -> bool:
        return self._lineup is not None and self._lineup.foresee(boundaries, block)

    def read(self, now: int) -> "Lineup":
        if self._lineup is None:
            if not self._rows:
                self._columns = Columns()
            indices = sorted(self._formulas)
            for index in indices:
                if index not in self._rows:
                    self._rows[index] = Row(self._formulas[index][0](), self._columns)
            matrix = Matrix([self._rows[index] for index in indices], self._columns)
            self._lineup = Lineup(
                indices, [self._formulas[index][1] for index in indices], matrix, self._market
            )
        self._lineup.refresh(now)
        return self._lineup


class Lineup:
    """One set of ticking indices, from one change of any formula to the next."""

    def __init__(self, indices: list[str], decimals: list[int], matrix: Matrix, market: Market) -> None:
        self.indices = indices
        self.width = len(matrix.legs)
        self.rates = LiveRates(market)
        self.rates_are_old = True
        self._matrix = matrix
        self._rounder = Rounder(decimals)
        self._prices = LegPrices(matrix.legs, market.tapes)
        conversions = [(leg.pricing.currency, leg.pricing.fx) for leg in matrix.legs]
        numbers = {conversion: number for number, conversion in enumerate(dict.fromkeys(conversions))}
        self._conversions = list(numbers)
        self._conversion_of = np.array([numbers[conversion] for conversion in conversions], np.intp)
        self._stale_after = np.array([leg.pricing.stale_after for leg in matrix.legs], np.int64)
        self._is_priced = np.array([bool(leg.symbol) for leg in matrix.legs])
        self._has_cash = not self._is_priced.all()
        self._none_stale = [0.0] * len(indices)
        self._levels: list[float] | None = None
        self._stale_weights = self._none_stale
        self._weights_hold_until = self._midnight = 0

    def foresee(self, boundaries: range, block: TradeBlock) -> bool:
        return boundaries[-1] < self._midnight and self._prices.foresee(boundaries, block)

    def refresh(self, now: int) -> None:
        if now >= self._midnight:  # which fixings count depends on the date
            self._midnight = start_of(local_date(now) + ONE_DAY)
            self.rates.forget_fixings()
            self.rates_are_old = True
        if self._prices.refresh(now):
            self._levels = None
        if self.rates_are_old:
            self._rates = [
                self.rates.rate(currency, fx, now) if fx else PAR for currency, fx in self._conversions
            ]
            self._rate_of_leg = np.array([rate.value for rate in self._rates])[self._conversion_of]
            self._rates_held_back = any(rate.held_back for rate in self._rates)
            self._levels, self.rates_are_old = None, False

    def levels(self, now: int) -> tuple[list[float], list[float]]:
        """Each index's rounded level, and the share of its value that is on stale prices."""
        if self._levels is None:
            self._values = self._prices.prices * self._rate_of_leg
            self._totals = self._matrix.times(self._values)
            self._levels = self._rounder.round(self._matrix.constants + self._totals).tolist()
            self._weights_hold_until = 0
        if now > self._weights_hold_until:
            self._weigh_stale_prices(now)
        return self._levels, self._stale_weights

    def _weigh_stale_prices(self, now: int) -> None:
        fresh_until = self._prices.traded_at + self._stale_after
        if self._has_cash:
            fresh_until[~self._is_priced] = NEVER
        self._weights_hold_until = int(np.minimum.reduce(fresh_until))
        if self._weights_hold_until >= now:
            self._stale_weights = self._none_stale
            return
        is_stale = fresh_until < now
        self._weights_hold_until = int(fresh_until.min(initial=NEVER, where=~is_stale))
        totals = self._matrix.times(self._values * self._is_priced) if self._has_cash else self._totals
        stale = self._matrix.times(self._values * is_stale)
        shares = np.divide(stale, totals, out=np.zeros_like(stale), where=totals != 0)
        self._stale_weights = np.abs(shares.round(4)).tolist()

    def held_back(self) -> HeldBack:
        if not self._prices.held_back and not self._rates_held_back:
            return {}
        legs = self._matrix.legs
        reasons = {
            number: (legs[number].pricing.currency, rate.held_back)
            for conversion, rate in enumerate(self._rates)
            if rate.held_back
            for number in np.flatnonzero(self._conversion_of == conversion).tolist()
        }
        reasons |= {
            number: (legs[number].symbol, reason) for number, reason in self._prices.held_back.items()
        }
        held_back: HeldBack = {}
        for row, column in self._matrix.entries_in(list(reasons)):
            name, reason = reasons[column]
            held_back.setdefault(self.indices[row], {})[name] = reason
        return held_back
