"""What an equity index is chosen from, or told to hold."""

from collections import Counter
from sys import intern

from msgspec import Struct, structs

from engine.messages.base import Dated, require_plausible
from engine.messages.fields import Amount, Count, Name, Number, Text


class Member(Struct, frozen=True, omit_defaults=True, gc=False):
    symbol: Name
    free_float_market_cap: Amount
    adv: Amount
    market_cap: Amount | None = None
    monthly_volumes: tuple[Amount, ...] | None = None
    industry: Text | None = None
    dividend_yield: Number | None = None
    volatility: Amount | None = None
    committee_inclusion: bool | None = None


class Universe(Dated, frozen=True, tag="universe"):
    index: Name
    members: tuple[Member, ...]
    max_components: Count | None = None

    def __post_init__(self) -> None:
        require_plausible(self.date)
        for symbol, count in Counter(member.symbol for member in self.members).most_common(1):
            if count > 1:
                raise ValueError(f"the universe lists {symbol} {count} times")
        # The same members in another order are the same fact, not a correction.
        structs.force_setattr(self, "members", tuple(sorted(self.members, key=lambda member: member.symbol)))

    @property
    def subject(self) -> str:
        return self.index


class Composition(Dated, frozen=True, tag="composition"):
    index: Name
    weights: dict[Name, Amount]

    def __post_init__(self) -> None:
        require_plausible(self.date)
        # Thousands of indices then keep one copy of each name between them.
        structs.force_setattr(
            self, "weights", dict(zip(map(intern, self.weights), self.weights.values(), strict=True))
        )

    @property
    def subject(self) -> str:
        return self.index
