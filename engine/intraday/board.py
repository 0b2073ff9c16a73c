"""All ticking indices as one sparse matrix: a row for each index, a column for each distinct leg.

A row is summed in its formula's own order, so its level is the same whichever rows stand beside it.
The board holds nothing that cannot be rebuilt from the indices and the market.
"""

from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from engine.intraday.formula import Formula, Leg
from engine.intraday.prices import read_price
from engine.market.fx import PAR, live_rate
from engine.market.state import Market


class _Row:
    def __init__(self, formula: Formula, shared: dict[Leg, Leg]) -> None:
        self.constant = formula.constant
        self.coefficients = np.array([coefficient for coefficient, _ in formula.terms], dtype=np.float64)
        self.legs = [shared.setdefault(leg, leg) for _, leg in formula.terms]


class _Matrix:
    def __init__(self, rows: dict[str, _Row]) -> None:
        self.rows = rows
        column_of: dict[Leg, int] = {}
        legs = chain.from_iterable(row.legs for row in rows.values())
        self._columns = np.array([column_of.setdefault(leg, len(column_of)) for leg in legs], dtype=np.intp)
        self.legs = list(column_of)
        self.constants = np.array([row.constant for row in rows.values()])
        self._coefficients = np.concatenate([row.coefficients for row in rows.values()])
        self._row_of = np.repeat(np.arange(len(rows)), [len(row.legs) for row in rows.values()])

    def times(self, values: list[float]) -> NDArray[np.float64]:
        products = self._coefficients * np.array(values, dtype=np.float64)[self._columns]
        return np.bincount(self._row_of, products, len(self.rows)).astype(np.float64)


class Board:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._formulas: dict[str, Callable[[], Formula]] = {}
        self._rows: dict[str, _Row] = {}
        self._matrix: _Matrix | None = None

    def __bool__(self) -> bool:
        return bool(self._formulas)

    def put(self, index: str, formula: Callable[[], Formula] | None) -> None:
        """Start, change or stop an index's ticks. The formula is worked out only if a tick needs it."""
        if self._formulas.pop(index, None) or formula:
            self._rows.pop(index, None)
            self._matrix = None
        if formula:
            self._formulas[index] = formula

    def read(self, now: int) -> "Cycle":
        return Cycle(self._compiled(), self._market, now)

    def _compiled(self) -> _Matrix:
        if self._matrix is None:
            shared: dict[Leg, Leg] = {}
            self._rows = {
                index: self._rows.get(index) or _Row(self._formulas[index](), shared)
                for index in sorted(self._formulas)
            }
            self._matrix = _Matrix(self._rows)
        return self._matrix


class Cycle:
    """The board at one boundary."""

    def __init__(self, matrix: _Matrix, market: Market, now: int) -> None:
        self._matrix = matrix
        self._now = now
        self._readings = [read_price(leg, market.tapes.get(leg.symbol)) for leg in matrix.legs]
        rates = {
            pricing: live_rate(market, pricing.currency, pricing.fx, now) if pricing.fx else PAR
            for pricing in {leg.pricing for leg in matrix.legs}
        }
        self._rates = [rates[leg.pricing] for leg in matrix.legs]

    def levels(self) -> Iterator[tuple[str, float, float]]:
        """Each index with its unrounded level and the share of its value that is on stale prices."""
        matrix = self._matrix
        values, priced, stale = [], [], []
        for leg, reading, rate in zip(matrix.legs, self._readings, self._rates, strict=True):
            is_stale = reading.traded_at is None or self._now - reading.traded_at > leg.pricing.stale_after
            values.append(reading.price * rate.value)
            priced.append(values[-1] if leg.symbol else 0)
            stale.append(priced[-1] if is_stale else 0)
        total = matrix.times(priced)
        share = np.divide(matrix.times(stale), total, out=np.zeros_like(total), where=total != 0)
        levels = matrix.constants + matrix.times(values)
        return zip(matrix.rows, levels.tolist(), share.round(4).tolist(), strict=True)

    def held_back(self) -> dict[str, dict[str, str]]:
        """For each index that is holding prices back: the symbols or currencies, and why."""
        reasons = {
            leg: (leg.symbol, reading.held_back)
            if reading.held_back
            else (leg.pricing.currency, str(rate.held_back))
            for leg, reading, rate in zip(self._matrix.legs, self._readings, self._rates, strict=True)
            if reading.held_back or rate.held_back
        }
        if not reasons:
            return {}
        return {
            index: dict(reasons[leg] for leg in row.legs if leg in reasons)
            for index, row in self._matrix.rows.items()
            if not reasons.keys().isdisjoint(row.legs)
        }
