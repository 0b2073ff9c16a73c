"""Weights under construction. They always sum to one, and no step undoes an earlier step's cap."""

from collections.abc import Collection
from math import fsum

from engine.errors import LimitError
from engine.methodologies.equity_basket.review.candidates import Pool

NOISE = 1e-12
"""Differences this small come from binary arithmetic, and breach nothing."""


def percent(fraction: float) -> str:
    return f"{fraction * 100:.6g}%"


class Weights:
    def __init__(self, pool: Pool) -> None:
        self.pool = pool
        self.of: dict[str, float] = {}
        self.ceilings = {candidate.symbol: 1.0 for candidate in pool.candidates}

    def heaviest_first(self) -> list[str]:
        """The pool is in tie-break order, and the sort is stable."""
        return sorted(
            (name.symbol for name in self.pool.candidates), key=lambda symbol: -round(self.of[symbol], 12)
        )

    def total(self, symbols: Collection[str]) -> float:
        return fsum(self.of[symbol] for symbol in symbols)

    def lower_ceiling(self, symbol: str, ceiling: float) -> None:
        self.ceilings[symbol] = min(self.ceilings[symbol], ceiling)

    def cap_group(self, symbols: Collection[str], total: float, limit: str) -> None:
        """Scale a group down to a total, hold it there, and spread the excess over the others."""
        factor = total / self.total(symbols)
        for symbol in symbols:
            self.lower_ceiling(symbol, self.of[symbol] * factor)
        self.spread_pro_rata(limit, [symbol for symbol in self.of if symbol not in symbols])

    def spread_pro_rata(self, limit: str, receivers: Collection[str]) -> None:
        """Cut each name to its ceiling and share out the excess. Every round fills at least one more name."""
        while (excess := self._cut()) > NOISE:
            uncapped = [symbol for symbol in receivers if self.of[symbol] < self.ceilings[symbol]]
            room = self.total(uncapped)
            if not room:
                raise self._unmet(limit, excess)
            for symbol in uncapped:
                self.of[symbol] *= 1 + excess / room

    def spread_in_order(self, limit: str) -> None:
        """Cut each name to its ceiling, and fill the heaviest of the others up to theirs, one by one."""
        order = self.heaviest_first()
        excess = self._cut()
        for symbol in order:
            filled = min(self.of[symbol] + excess, self.ceilings[symbol])
            excess -= filled - self.of[symbol]
            self.of[symbol] = filled
        if excess > NOISE:
            raise self._unmet(limit, excess)

    def _cut(self) -> float:
        excess = fsum(max(weight - self.ceilings[symbol], 0) for symbol, weight in self.of.items())
        self.of = {symbol: min(weight, self.ceilings[symbol]) for symbol, weight in self.of.items()}
        return excess

    def _unmet(self, limit: str, excess: float) -> LimitError:
        return LimitError(f"{limit} cannot be met: {percent(excess)} has nowhere to go")
