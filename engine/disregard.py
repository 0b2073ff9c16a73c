"""Why the engine leaves a well-formed message unused."""

from enum import StrEnum

MOST_SYMBOLS = 100_000
MOST_WAITING = 5_000_000


class Disregard(StrEnum):
    NOT_REGULAR = "not_regular"
    DUPLICATE = "duplicate_or_cancelled"
    SET_ASIDE = "set_aside"
    UNUSABLE_PRICE = "unusable_price"
    TOO_MANY_SYMBOLS = "too_many_symbols"
    TOO_MANY_WAITING = "too_many_waiting"

    @property
    def is_fault(self) -> bool:
        """Whether a sound feed would never send it."""
        return self not in (Disregard.NOT_REGULAR, Disregard.DUPLICATE)

    @property
    def is_a_limit(self) -> bool:
        return self in (Disregard.TOO_MANY_SYMBOLS, Disregard.TOO_MANY_WAITING)

    @property
    def explanation(self) -> str:
        return _EXPLANATIONS[self]


_EXPLANATIONS = {
    Disregard.NOT_REGULAR: "not a regular trade",
    Disregard.DUPLICATE: "already seen, or cancelled",
    Disregard.SET_ASIDE: "set aside when it was recorded",
    Disregard.UNUSABLE_PRICE: "a trade at or below zero",
    Disregard.TOO_MANY_SYMBOLS: f"a new symbol beyond the limit of {MOST_SYMBOLS:,}",
    Disregard.TOO_MANY_WAITING: f"beyond the limit of {MOST_WAITING:,} messages waiting for the clock",
}
