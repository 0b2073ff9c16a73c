"""Inputs that a level did not use, counted by symbol and reason."""

from msgspec import Struct

from engine.explaining.breakdown import Part
from engine.market.currencies import whole_currency
from engine.methodologies.contracts import root_of

_EXAMPLES = 20


class Unused(Struct):
    symbol: str | None
    reason: str
    count: int = 0
    latest: list[str] = []


class UnusedInputs:
    def __init__(self) -> None:
        self._groups: dict[tuple[str | None, str], Unused] = {}

    def add(self, symbol: str | None, reason: str, examples: list[str], count: int = 1) -> None:
        group = self._groups.setdefault((symbol, reason), Unused(symbol, reason))
        group.count += count
        group.latest = [*group.latest, *examples][-_EXAMPLES:]

    def concerning(self, index: str, parts: list[Part]) -> list[Unused]:
        """Those of the index, its components and their currencies, and those that name nothing."""
        names = {index, *(part.symbol for part in parts)}
        currencies = {whole_currency(part.currency) for part in parts}
        return [
            group
            for (symbol, _), group in self._groups.items()
            if symbol is None
            or symbol in names
            or root_of(symbol) in names
            or (len(symbol) == len("EURUSD") and not currencies.isdisjoint({symbol[:3], symbol[3:]}))
        ]
