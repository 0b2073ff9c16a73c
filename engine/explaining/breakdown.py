"""level = constant + Σ quantity × price × fx / divisor"""

from msgspec import Struct

from engine.instants import EARLIEST, LATEST, format_instant


class Part(Struct, kw_only=True):
    symbol: str
    quantity: float
    price: float
    currency: str
    price_source: str
    price_time: str | None = None
    fx: float = 1.0
    fx_time: str | None = None
    points: float = 0.0
    """What it adds to the level."""
    weight: float = 0.0
    note: str | None = None


class Breakdown(Struct, kw_only=True):
    parts: list[Part]
    constant: float = 0.0
    divisor: float = 1.0
    figures: dict[str, float] = {}
    """Further numbers of the methodology."""
    actions: list[str] = []
    total: float = 0.0
    """The sum of the formula, unrounded."""

    def __post_init__(self) -> None:
        for part in self.parts:
            part.points = part.quantity * part.price * part.fx / self.divisor
        self.total = self.constant + sum(part.points for part in self.parts)
        for part in self.parts:
            part.weight = part.points / self.total if self.total else 0.0


def time_of(instant: int | None) -> str | None:
    return format_instant(instant) if instant and EARLIEST < instant < LATEST else None
