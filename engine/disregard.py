"""Why the engine leaves a well-formed message unused."""

from enum import StrEnum

MOST_SYMBOLS = 200_000
MOST_WAITING = 5_000_000


class Disregard(StrEnum):
    NOT_REGULAR = "not_regular"
    DUPLICATE = "duplicate_or_cancelled"
    UNUSABLE_PRICE = "unusable_price"
    TOO_MANY_SYMBOLS = "too_many_symbols"
    TOO_MANY_WAITING = "too_many_waiting"

    @property
    def is_fault(self) -> bool:
        """Whether a sound feed would never send it."""
        return self not in (Disregard.NOT_REGULAR, Disregard.DUPLICATE)

    @property
    def explanation(self) -> str:
        return _EXPLANATIONS[self]


_EXPLANATIONS = {
    Disregard.NOT_REGULAR: "not a regular trade",
    Disregard.DUPLICATE: "already seen, or cancelled",
    Disregard.UNUSABLE_PRICE: "a trade's price must be above zero",
    Disregard.TOO_MANY_SYMBOLS: f"a new symbol beyond the limit of {MOST_SYMBOLS:,}",
    Disregard.TOO_MANY_WAITING: f"beyond the limit of {MOST_WAITING:,} messages waiting for the clock",
}
