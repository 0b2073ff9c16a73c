"""Applies a day's corporate actions to the basket of the close before."""

from datetime import date

from msgspec import structs

from engine.instants import ONE_DAY, days_after
from engine.messages.actions import AnyAction, Dividend, Ending, Insolvency, Removal, ShareChange, SpinOff
from engine.messages.base import type_of
from engine.methodologies.equity_basket.effects import (
    Effect,
    NotApplicableError,
    dividend_effect,
    share_change_effect,
)
from engine.methodologies.equity_basket.keeper import Keeper
from engine.methodologies.equity_basket.state import Carried
from engine.reporter import Condition

INSOLVENT = "insolvency"


class Opening:
    def __init__(self, keeper: Keeper, closed_on: date) -> None:
        self.applied: list[str] = []
        self._keeper = keeper
        self._basket = keeper.basket
        self._closed_on = closed_on
        self._previous_closes = dict(keeper.basket.prices)
        self._change = 0.0
        """The value that actions have brought into the basket, which the divisor absorbs."""

    def apply_until(self, day: date) -> None:
        basket, view = self._basket, self._keeper.view
        for ex_date in days_after(self._closed_on, day):
            # Removals go first, since a successor has its own actions.
            for action in view.actions(ex_date, basket.prices):
                if isinstance(action, Removal):
                    self._attempt(action)
            value, self._change = basket.value_of(basket.shares), 0.0
            for action in view.actions(ex_date, basket.prices):
                if not isinstance(action, Removal):
                    self._attempt(action)
            if self._change:
                self._keeper.set_divisor(basket.divisor * (value + self._change) / value)
        basket.drop_unused_prices()

    def _attempt(self, action: AnyAction) -> None:
        name = f"{type_of(action)} of {action.symbol} on {action.date}"
        try:
            outcome = self._apply(action)
        except NotApplicableError as error:
            self._keeper.note(Condition.NOT_APPLIED, f"the {name} cannot be applied: {error}")
            outcome = f"not applied: {error}"
        if outcome:
            self.applied.append(f"{name}: {outcome}")

    def _apply(self, action: AnyAction) -> str | None:
        if isinstance(action, Removal):
            return self._remove(action)
        if isinstance(action, Ending | Insolvency):
            return self._mark(action)
        carried = self._basket.prices[action.symbol]
        if (event := self._basket.events.get(action.symbol, INSOLVENT)) != INSOLVENT:
            raise NotApplicableError(f"its price is frozen after its {event}")
        if isinstance(action, Dividend):
            return self._pay(action, carried)
        if isinstance(action, SpinOff):
            return self._spin_off(action, carried)
        previous_close = self._previous_closes.get(action.symbol, carried).price
        return self._take(
            action, share_change_effect(action, carried.price, previous_close, self._keeper.has_divisor)
        )

    def _take(self, action: Dividend | ShareChange, effect: Effect) -> str:
        basket, symbol = self._basket, action.symbol
        carried, held = basket.prices[symbol], basket.shares.get(symbol, 0.0)
        if effect == Effect(carried.price):
            return "no effect"
        # Pending shares follow share changes, but not cash.
        for shares in [basket.shares] if isinstance(action, Dividend) else basket.share_lists():
            if symbol in shares:
                shares[symbol] = self._keeper.round_shares(shares[symbol] * effect.share_factor)
        now_held = basket.shares.get(symbol, 0.0)
        if effect.moves_divisor:
            self._change += (now_held * effect.ex_price - held * carried.price) * basket.rates[
                carried.currency
            ]
        basket.prices[symbol] = self._keeper.book.gone_ex(symbol, carried, effect.ex_price, action.date)
        return f"price {carried.price:.10g} to {effect.ex_price:.10g}, shares {held:.12g} to {now_held:.12g}"

    def _pay(self, dividend: Dividend, carried: Carried) -> str:
        keeper = self._keeper
        payment = keeper.book.gross_payment(dividend, carried)
        if keeper.definition.dividends.reinvest not in ("all", "special" if dividend.special else "all"):
            return "not reinvested"
        net_payment = payment * self._correction_factor(dividend)
        return self._take(dividend, dividend_effect(carried.price, net_payment, keeper.has_divisor))

    def _correction_factor(self, dividend: Dividend) -> float:
        if dividend.tax_rate is not None:
            return 1 - dividend.tax_rate
        keeper, rules = self._keeper, self._keeper.definition.dividends
        instrument = keeper.view.market.instruments.get(dividend.symbol)
        country = (instrument.country or "").upper() if instrument else ""
        rate = rules.withholding.get(country, rules.default_withholding)
        if rate is None:
            lacking = (
                f"the definition has no withholding rate for {country}" if country else "it has no country"
            )
            keeper.note(Condition.FALLBACK, f"the dividend of {dividend.symbol} is taken gross: {lacking}")
        return 1 - (rate or 0)

    def _spin_off(self, action: SpinOff, parent: Carried) -> str:
        basket, keeper, child = self._basket, self._keeper, action.new_symbol
        if child == action.symbol:
            raise NotApplicableError("it names itself as the new company")
        if keeper.follow(child, self._closed_on):
            instrument = keeper.view.market.instruments.get(child)
            currency = instrument.currency if instrument else parent.currency
            if lacking := keeper.carry(
                child, Carried(0.0, currency, action.date, parent.since, False), self._closed_on
            ):
                raise NotApplicableError(lacking)
        ex_price = parent.price - action.ratio * basket.unit_value(child) / basket.rates[parent.currency]
        if ex_price <= 0:
            raise NotApplicableError(f"{child} would be worth more than its parent")
        for shares in basket.share_lists():
            if action.symbol in shares:
                shares[child] = keeper.round_shares(
                    shares.get(child, 0.0) + shares[action.symbol] * action.ratio
                )
        gone_ex = keeper.book.gone_ex(action.symbol, parent, ex_price, action.date)
        basket.prices[action.symbol] = structs.replace(gone_ex, guarded=False)
        return f"{child} joins at {basket.prices[child].price:.10g}"

    def _mark(self, action: Ending | Insolvency) -> str:
        basket, symbol = self._basket, action.symbol
        if basket.events.get(symbol, INSOLVENT) != INSOLVENT:
            return "no effect"
        basket.events[symbol] = type_of(action)
        basket.prices[symbol] = structs.replace(basket.prices[symbol], guarded=False)
        pending = basket.pending
        if pending and pending.sets_composition and pending.shares.pop(symbol, None) is not None:
            reason = (
                f"{symbol} is dropped from the composition due on {pending.due} after its {type_of(action)}"
            )
            self._keeper.note(Condition.FALLBACK, reason)
        return (
            "counts as zero on days without a price"
            if isinstance(action, Insolvency)
            else "frozen at this close"
        )

    def _remove(self, removal: Removal) -> str | None:
        basket, keeper, symbol, successor = self._basket, self._keeper, removal.symbol, removal.successor
        if removal.index not in (None, keeper.definition.id):
            return None
        if successor == symbol:
            raise NotApplicableError("it names itself as the successor")
        if successor and (lacking := keeper.follow(successor, removal.date - ONE_DAY)):
            raise NotApplicableError(lacking)
        if not successor and not basket.value_of(
            {other: count for other, count in basket.shares.items() if other != symbol}
        ):
            raise NotApplicableError("nothing of value would be left")
        level, was_held = basket.level, symbol in basket.shares
        for shares in basket.share_lists():
            count = shares.pop(symbol, None)
            if successor and count is not None:
                bought = count * basket.unit_value(symbol) / basket.unit_value(successor)
                shares[successor] = keeper.round_shares(shares.get(successor, 0.0) + bought)
        if was_held and level and not successor:
            keeper.hold_at_level(basket.shares, level)
        del basket.prices[symbol]
        basket.events.pop(symbol, None)
        return f"replaced by {successor}" if successor else "its value is spread over the others"
