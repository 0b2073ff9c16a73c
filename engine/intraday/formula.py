"""What a methodology hands over so that its index can tick."""

from msgspec import Struct


class Pricing(Struct, frozen=True, cache_hash=True, gc=False):
    """How an index turns a symbol's trades into a price in its own currency."""

    currency: str
    stale_after: int


class Leg(Struct, frozen=True, cache_hash=True, gc=False):
    """One price in a formula. Indices whose legs are equal share the work of pricing them."""

    symbol: str
    pricing: Pricing
    carried: float
    """The official price that stands until a newer trade."""
    since: int
    """Trades up to this instant are replaced by `carried`."""


class Formula(Struct, frozen=True):
    constant: float
    terms: list[tuple[float, Leg]]
