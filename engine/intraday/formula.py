"""What a methodology hands over so that its index can tick."""

from msgspec import Struct

from engine.market.fx import FxRules
from engine.market.guard import Guard


class Pricing(Struct, frozen=True, cache_hash=True, gc=False):
    """How an index turns a symbol's trades into a price in its own currency."""

    currency: str
    """The one in which the symbol is quoted."""
    stale_after: int
    decimals: int | None = None
    guard: Guard | None = None
    fx: FxRules | None = None
    """None if no conversion is needed."""


class Leg(Struct, frozen=True, cache_hash=True, gc=False):
    """One price in a formula. Indices whose legs are equal share the work of pricing them."""

    symbol: str
    """Empty for cash, whose price is 1 and is never stale."""
    pricing: Pricing
    carried: float
    """The official price that stands until a newer trade."""
    since: int
    """Trades up to this instant are replaced by `carried`."""


class Formula(Struct, frozen=True):
    constant: float
    terms: list[tuple[float, Leg]]


NO_LEG = Leg("", Pricing("", 0), 0.0, 0)
"""Stands in a formula that has no terms."""
