"""Applies a day's corporate actions to the basket of the close before."""

from datetime import date

from msgspec import structs

from engine.instants import ONE_DAY, days_after
from engine.messages.actions import AnyAction, Dividend, Ending, Insolvency, Removal, ShareChange, SpinOff
from engine.messages.base import type_of
from engine.messages.fields import LARGEST
from engine.methodologies.equity_basket.effects import (
    Effect,
    NotApplicableError,
    dividend_effect,
)
from engine.methodologies.equity_basket.keeper import Keeper
from engine.methodologies.equity_basket.state import Carried
from engine.reporter import Condition

INSOLVENT = "insolvency"


def _name(action: AnyAction) -> str:
    return f"{type_of(action)} of {action.symbol} on {action.date}"


class Opening:
    def __init__(self, keeper: Keeper, closed_on: date) -> None:
        self.applied: list[str] = []
        self._keeper = keeper
        self._basket = keeper.basket
        self._closed_on = closed_on
        self._previous_closes: dict[str, Carried] = {}
        self._removed: set[str] = set()
        self._change = 0.0
        """The value that actions have brought into the basket, which the divisor absorbs."""

    def apply_until(self, day: date) -> None:
        basket, book, index = self._basket, self._keeper.book, self._keeper.definition.id
        for ex_date in days_after(self._closed_on, day):
            # Removals go first, since a successor has its own actions.
            removals = [
                action
                for action in book.actions(ex_date, basket.prices)[0]
                if isinstance(action, Removal) and action.index in (None, index)
            ]
            self._removed = {removal.symbol for removal in removals}
            for removal in sorted(removals, key=lambda removal: removal.index is None):
                if removal.symbol in basket.prices:  # of two for one share, that for this index wins
                    self._attempt(removal)
            self._previous_closes = dict(basket.prices)
            value, self._change = basket.value_of(basket.shares), 0.0
            actions, repeats = book.actions(ex_date, basket.prices)
            for action in repeats:
                reason = (
                    f"the {_name(action)} with the id {action.id} repeats another's terms, and is left out"
                )
                self._keeper.note(Condition.NOT_APPLIED, reason)
            for action in actions:
                if not isinstance(action, Removal):
                    self._attempt(action)
            if self._change:
                self._keeper.set_divisor(basket.divisor * (value + self._change) / value)
        basket.drop_unused_prices()

    def _attempt(self, action: AnyAction) -> None:
        name = _name(action)
        try:
            outcome = self._apply(action)
        except NotApplicableError as error:
            self._keeper.note(Condition.NOT_APPLIED, f"the {name} cannot be applied: {error}")
            outcome = f"not applied: {error}"
        self.applied.append(f"{name}: {outcome}")

    def _apply(self, action: AnyAction) -> str:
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
        keeper, previous_close = self._keeper, self._previous_closes[action.symbol].price
        return self._take(
            action, keeper.book.share_change(action, carried, previous_close, keeper.has_divisor)
        )

    def _rounded(self, count: float) -> float:
        """Rounding must not wipe a holding out, nor a run of actions take it out of range."""
        rounded = self._keeper.round_shares(count)
        if count and not 0 < rounded <= LARGEST:
            raise NotApplicableError(f"it would leave {count:.10g} shares")
        return rounded

    def _take(self, action: Dividend | ShareChange, effect: Effect) -> str:
        basket, symbol = self._basket, action.symbol
        carried, held = basket.prices[symbol], basket.shares.get(symbol, 0.0)
        if effect == Effect(carried.price):
            return "no effect"
        # Pending shares follow share changes, but not cash.
        lists = [basket.shares] if isinstance(action, Dividend) else basket.share_lists()
        changes = [
            (shares, self._rounded(shares[symbol] * effect.share_factor))
            for shares in lists
            if symbol in shares
        ]
        for shares, count in changes:
            shares[symbol] = count
        now_held = basket.shares.get(symbol, 0.0)
        if effect.moves_divisor:
            rate = basket.rates[carried.currency]
            self._change += (now_held * effect.ex_price - held * carried.price) * rate
        basket.prices[symbol] = self._keeper.book.gone_ex(symbol, carried, effect.ex_price, action.date)
        return f"price {carried.price:.10g} to {effect.ex_price:.10g}, shares {held:.12g} to {now_held:.12g}"

    def _pay(self, dividend: Dividend, carried: Carried) -> str:
        keeper = self._keeper
        payment = keeper.book.gross_payment(dividend, carried)
        reinvest, net_payment, outcome = keeper.definition.dividends.reinvest, 0.0, "not reinvested"
        if reinvest == "all" or (reinvest == "special" and dividend.special):
            net_payment = payment * self._correction_factor(dividend)
            outcome = self._take(dividend, dividend_effect(carried.price, net_payment, keeper.has_divisor))
        # The market falls by the gross amount. Where that alone uses up much of the band, it explains a move.
        standing = self._basket.prices[dividend.symbol]
        if payment - net_payment > standing.price * keeper.definition.prices.band / 2:
            self._basket.prices[dividend.symbol] = structs.replace(standing, guarded=False)
        return outcome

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
        changes = [
            (shares, self._rounded(shares.get(child, 0.0) + shares[action.symbol] * action.ratio))
            for shares in basket.share_lists()
            if action.symbol in shares
        ]
        for shares, count in changes:
            shares[child] = count
        gone_ex = keeper.book.gone_ex(action.symbol, parent, ex_price, action.date)
        basket.prices[action.symbol] = structs.replace(gone_ex, guarded=False)
        return f"{child} joins at {basket.prices[child].price:.10g}"

    def _mark(self, action: Ending | Insolvency) -> str:
        basket, symbol = self._basket, action.symbol
        if earlier := basket.events.get(symbol):
            if (earlier == INSOLVENT) != isinstance(action, Insolvency):
                raise NotApplicableError(f"the rule for its {earlier} stands")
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

    def _remove(self, removal: Removal) -> str:
        basket, keeper, symbol, successor = self._basket, self._keeper, removal.symbol, removal.successor
        if successor == symbol:
            raise NotApplicableError("it names itself as the successor")
        if successor in self._removed or successor in basket.events:
            raise NotApplicableError(f"its successor {successor} is itself on the way out")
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
        if was_held and successor and not basket.shares[successor]:
            keeper.note(Condition.NEEDS_COMMITTEE, f"what is left of {symbol} buys no share of {successor}")
        if was_held and level and not successor:
            keeper.hold_at_level(basket.shares, level)
        del basket.prices[symbol]
        basket.events.pop(symbol, None)
        return f"replaced by {successor}" if successor else "its value is spread over the others"
