"""What the open, the close and the reviews of an equity index all need."""

from datetime import date

from engine.market.fx import FxRules
from engine.market.view import MarketView
from engine.messages.fields import FixingSource
from engine.methodologies.equity_basket.definition import EquityBasket
from engine.methodologies.equity_basket.pricebook import PriceBook, unconfirmed
from engine.methodologies.equity_basket.state import Basket, Carried, Shares
from engine.reporter import Condition
from engine.rounding import round_half_away


class Keeper:
    """Changes a basket. Statuses are gathered in `notes`, since an attempt may be thrown away."""

    def __init__(self, definition: EquityBasket, basket: Basket, view: MarketView) -> None:
        self.definition = definition
        self.basket = basket
        self.view = view
        source = definition.prices.fixing
        # An amendment may change the source before that has a first fixing.
        other: FixingSource = "new_york" if source == "london" else "london"
        fx = FxRules(definition.currency, source, view.cutoff, definition.rounding.fx, other)
        self.book = PriceBook(view, fx, definition.rounding.prices)
        self.has_divisor = definition.form == "divisor"
        self.notes: list[tuple[Condition, str]] = []

    def note(self, condition: Condition, reason: str) -> None:
        self.notes.append((condition, reason))

    def round_shares(self, count: float) -> float:
        return round_half_away(count, self.definition.rounding.shares)

    def set_divisor(self, divisor: float) -> None:
        self.basket.divisor = round_half_away(divisor, self.definition.rounding.divisor) or divisor

    def hold_at_level(self, shares: Shares, level: float) -> None:
        """Hold new shares without moving the level: by the divisor, or by one correction factor."""
        value = self.basket.value_of(shares)
        if self.has_divisor:
            self.set_divisor(value / level)
        else:
            shares = {symbol: self.round_shares(count * level / value) for symbol, count in shares.items()}
        self.basket.shares = shares

    def follow(self, symbol: str, day: date) -> str | None:
        """Give the basket a share's price and rate as of a day's close, or say what is missing."""
        basket = self.basket
        if symbol in basket.prices:
            return None if basket.prices[symbol].price else f"no closing price for {symbol} by {day}"
        carried = self.book.newcomer(symbol, day, self.definition.prices.newcomer_days)
        if carried is None:
            return f"no closing price for {symbol} by {day}"
        if carried.suspect:
            self.note(Condition.HELD_BACK, unconfirmed(symbol, carried.suspect, carried.price))
        return self.carry(symbol, carried, day)

    def carry(self, symbol: str, carried: Carried, day: date) -> str | None:
        basket = self.basket
        if carried.currency not in basket.rates:
            rate = self.book.rate(carried.currency, day)
            if rate is None:
                fx = self.book.fx
                return (
                    f"no {fx.source} fixing by {day} converts {carried.currency} into {fx.into}, for {symbol}"
                )
            basket.rates[carried.currency] = rate.value
        basket.prices[symbol] = carried
        return None
