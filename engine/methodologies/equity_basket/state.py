"""What an equity index remembers."""

import datetime as dt
from sys import intern

from msgspec import Struct, field, structs

from engine.sharing import shared

Shares = dict[str, float]


class Carried(Struct, frozen=True, array_like=True, gc=False):
    """The official price that stands for a share, or its theoretical ex price."""

    price: float
    currency: str
    date: dt.date
    since: int
    """Trades up to this instant do not replace it."""
    guarded: bool = True
    """False where an action explains any move from here."""
    suspect: float | None = None
    """A closing price that is held back."""


class Pending(Struct):
    """Shares that are fixed, but not yet in force."""

    shares: Shares
    fixed_on: dt.date
    due: dt.date
    sets_composition: bool
    """False for a mere reweighting, which leaves frozen prices frozen."""


class Basket(Struct):
    shares: Shares = {}
    divisor: float = 1.0
    prices: dict[str, Carried] = {}
    """Of what is held, and of what is pending."""
    rates: dict[str, float] = {}
    """Into the index currency, at the last close."""
    pending: Pending | None = None
    events: dict[str, str] = {}
    """The extraordinary event of each share that has had one since the composition was last set."""

    def __post_init__(self) -> None:
        """Read from a snapshot, every basket would otherwise have its own copy of each name and price."""
        self.shares = dict(zip(map(intern, self.shares), self.shares.values(), strict=True))
        self.prices = dict(zip(map(intern, self.prices), map(shared, self.prices.values()), strict=True))

    def unit_value(self, symbol: str) -> float:
        """p × f"""
        carried = self.prices[symbol]
        return carried.price * self.rates[carried.currency]

    def value_of(self, shares: Shares) -> float:
        """Σ x × p × f"""
        prices, rates, total = self.prices, self.rates, 0.0
        for symbol, count in shares.items():
            carried = prices[symbol]
            total += count * carried.price * rates[carried.currency]
        return total

    @property
    def level(self) -> float:
        return self.value_of(self.shares) / self.divisor

    def weights(self) -> dict[str, float]:
        total = self.value_of(self.shares)
        return {symbol: count * self.unit_value(symbol) / total for symbol, count in self.shares.items()}

    def share_lists(self) -> list[Shares]:
        return [self.shares, self.pending.shares] if self.pending else [self.shares]

    def drop_unused_prices(self) -> None:
        for symbol in self.prices.keys() - set[str]().union(*self.share_lists()):
            del self.prices[symbol]

    def copy(self) -> "Basket":
        """Making a basket copies its shares and prices."""
        pending = self.pending and structs.replace(self.pending, shares=dict(self.pending.shares))
        return Basket(self.shares, self.divisor, self.prices, dict(self.rates), pending, dict(self.events))


class EquityState(Struct, tag="equity_basket"):
    basket: Basket = field(default_factory=Basket)
    closed_on: dt.date = dt.date.min
    before_actions: Basket | None = None
    """Kept while a day with actions is open, so that a late one can be applied in its proper order."""
    applied: list[str] = []
    """What the latest open did, in words."""
    reported: list[str] = []
    """What it has raised statuses for."""
