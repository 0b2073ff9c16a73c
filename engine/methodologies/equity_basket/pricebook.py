"""Official prices and fixings as an equity index takes them: rounded, in the right unit, and checked."""

import datetime as dt
from collections.abc import Collection, Iterator
from datetime import date
from typing import NamedTuple

from msgspec import structs

from engine.calendars.zones import zone_of
from engine.instants import ONE_DAY, days_after, start_of
from engine.market.currencies import in_units_of, units_per_whole
from engine.market.fx import FxRules, Rate, closing_rate
from engine.market.guard import is_jump
from engine.market.view import MarketView
from engine.messages.actions import AnyAction, Dividend, Rights, ShareChange, SpinOff
from engine.messages.inputs import ClosingPrice
from engine.methodologies.equity_basket.effects import Effect, NotApplicableError, share_change_effect
from engine.methodologies.equity_basket.state import Carried
from engine.rounding import round_half_away
from engine.sharing import shared


class PricedDay(NamedTuple):
    """A day in a share's history."""

    date: dt.date
    carried: Carried
    has_close: bool
    adjusted_price: float
    """Per share held when the history began."""
    adjusted_dividends: float


def unconfirmed(symbol: str, price: float, reference: float) -> str:
    return f"{symbol} closed at {price:.10g} after {reference:.10g}, which a later close must confirm"


class PriceBook:
    def __init__(self, view: MarketView, fx: FxRules, decimals: int | None) -> None:
        self.view = view
        self.fx = shared(fx)
        self._newcomers: dict[tuple[date, int], dict[str, Carried | None]] = {}
        self._decimals = decimals

    def rate(self, currency: str, day: date) -> Rate | None:
        key = ("rate", self.fx, currency, day)
        if key not in self.view.memo:
            self.view.memo[key] = closing_rate(self.view, currency, self.fx, day)
        rate: Rate | None = self.view.memo[key]
        return rate

    def closes(self, day: date) -> dict[str, Carried]:
        """Where indices leave a day's sound closing prices for each other."""
        closes: dict[str, Carried] = self.view.memo.setdefault(("closes", self.fx, self._decimals, day), {})
        return closes

    def after_close(
        self, symbol: str, day: date, carried: Carried | None
    ) -> tuple[Carried | None, str | None]:
        """The price that stands after a day's close, and why the official one is held back, if it is."""
        record = self.view.record("closing_price", symbol, day)
        if record is None or not isinstance(close := record.message, ClosingPrice):
            return carried, None
        instrument = self.view.market.instruments.get(symbol)
        currency = (
            instrument.currency
            if instrument
            else carried.currency
            if carried
            else close.currency or self.fx.into
        )
        price = in_units_of(currency, round_half_away(close.price, self._decimals), close.currency)
        if price is None:
            return carried, f"{symbol} closed in {close.currency} on {day}, not in {currency}"
        if price <= 0:
            return carried, f"{symbol} closed at {close.price:g} on {day}, which is no price"
        reference = carried and carried.guarded and in_units_of(currency, carried.price, carried.currency)
        is_confirmed = carried and carried.suspect and not is_jump(price, carried.suspect)
        if carried and reference and is_jump(price, reference) and not is_confirmed:
            return structs.replace(carried, suspect=price), unconfirmed(symbol, price, reference)
        official = Carried(price, currency, day, self.view.cutoff.close.on(day))
        if instrument:
            self.closes(day)[symbol] = official
        return official, None

    def actions(self, day: date, symbols: Collection[str]) -> tuple[list[AnyAction], list[AnyAction]]:
        """A day's distinct actions in order, and those that repeat one's terms under another id."""
        distinct: dict[object, AnyAction] = {}
        repeats = []
        for action in self.view.actions(day, symbols):
            first = distinct.setdefault(action.terms, action)
            if first.id is None:
                distinct[action.terms] = action
            elif first is not action and action.id is not None:
                repeats.append(action)
        return list(distinct.values()), repeats

    def _quoted(self, amount: float, action: Dividend | Rights, currency: str) -> float:
        """An action's amount in its share's quote currency, at the fixing of the day before."""
        if (quoted := in_units_of(currency, amount, action.currency)) is not None:
            return quoted
        eve = action.date - ONE_DAY
        paid_in, quoted_in = self.rate(str(action.currency), eve), self.rate(currency, eve)
        if paid_in is None or quoted_in is None:
            raise NotApplicableError(f"no fixing converts {action.currency} into {currency}")
        return amount * paid_in.value / quoted_in.value

    def share_change(
        self, action: ShareChange, carried: Carried, previous_close: float, has_divisor: bool
    ) -> Effect:
        if isinstance(action, Rights):
            action = structs.replace(
                action,
                price=self._quoted(action.price, action, carried.currency),
                dividend_disadvantage=self._quoted(
                    action.dividend_disadvantage or 0, action, carried.currency
                ),
            )
        return share_change_effect(action, carried.price, previous_close, has_divisor)

    def gross_payment(self, dividend: Dividend, carried: Carried) -> float:
        amount = self._quoted(dividend.amount, dividend, carried.currency)
        if amount >= carried.price:
            raise NotApplicableError(f"{amount:.10g} is not below the price of {carried.price:.10g}")
        return amount

    def day_begins(self, symbol: str, day: date) -> int:
        instrument = self.view.market.instruments.get(symbol)
        return start_of(day, zone_of(instrument.exchange if instrument else None))

    def gone_ex(self, symbol: str, carried: Carried, price: float, ex_date: date) -> Carried:
        """Trades from before the ex-date began at the share's exchange are still cum."""
        since = max(carried.since, self.day_begins(symbol, ex_date) - 1)
        return Carried(price, carried.currency, ex_date, since, carried.guarded)

    def history(self, symbol: str, after: date, last: date) -> Iterator[PricedDay]:
        """Each day from a share's first closing price on, with share changes taken out."""
        carried: Carried | None = None
        scale = 1.0
        for day in days_after(after, last):
            dividends = 0.0
            if carried:
                previous_close = carried.price
                for action in self.actions(day, (symbol,))[0]:
                    if isinstance(action, Dividend):
                        try:
                            payment = self.gross_payment(action, carried)
                        except NotApplicableError:
                            continue
                        dividends += payment * scale / units_per_whole(carried.currency)
                        carried = self.gone_ex(symbol, carried, carried.price - payment, day)
                    elif isinstance(action, ShareChange):
                        try:
                            ex_price = self.share_change(action, carried, previous_close, True).ex_price
                        except NotApplicableError:
                            continue
                        scale *= carried.price / ex_price
                        carried = self.gone_ex(symbol, carried, ex_price, day)
                    elif isinstance(action, SpinOff):
                        carried = structs.replace(carried, guarded=False)
            standing, held_back = self.after_close(symbol, day, carried)
            has_close, carried = standing is not carried and not held_back, standing
            if carried:
                yield PricedDay(
                    day,
                    carried,
                    has_close,
                    carried.price * scale / units_per_whole(carried.currency),
                    dividends,
                )

    def newcomer(self, symbol: str, day: date, within_days: int) -> Carried | None:
        """The price of a share that the index has not followed so far."""
        known = self._newcomers.get((day, within_days))
        if known is None:
            key = ("newcomers", self.fx, self._decimals, day, within_days)
            known = self._newcomers[day, within_days] = self.view.memo.setdefault(key, {})
        if symbol not in known:
            history = list(self.history(symbol, day - within_days * ONE_DAY, day))
            known[symbol] = history[-1].carried if history else None
        return known[symbol]
