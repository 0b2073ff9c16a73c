"""An equity index's day: actions at the open, then prices, the level and any rebalance at the close."""

from collections.abc import Collection
from datetime import date

from engine.errors import LimitError, MissingStateError
from engine.instants import ONE_DAY, SECOND, days_after
from engine.intraday.formula import Formula, Leg, Pricing
from engine.market.currencies import whole_currency
from engine.market.guard import Guard
from engine.messages.actions import Action, Removal
from engine.messages.base import type_of
from engine.messages.baskets import Composition, Universe
from engine.messages.inputs import ClosingPrice, Daily, Disruption, Fixing
from engine.messages.outputs import Rebalance
from engine.methodologies.base import Calculator, Disrupted
from engine.methodologies.equity_basket.closing import take_prices, take_rates
from engine.methodologies.equity_basket.definition import EquityBasket
from engine.methodologies.equity_basket.keeper import Keeper
from engine.methodologies.equity_basket.opening import Opening
from engine.methodologies.equity_basket.rebalancing import Rebalancing
from engine.methodologies.equity_basket.state import Basket, EquityState
from engine.reporter import Condition
from engine.rounding import round_half_away
from engine.sharing import shared


class EquityCalculator(Calculator[EquityBasket, EquityState]):
    def open(self, day: date) -> None:
        state = self.state
        state.applied, state.reported = [], []
        if any(
            self.view.actions(ex_date, state.basket.prices) for ex_date in days_after(state.closed_on, day)
        ):
            self._apply_actions(day)

    def amend(self, day: date, message: Daily) -> bool:
        if not isinstance(message, Action) or not self.reads(message):
            return False
        reason = (
            f"the {type_of(message)} of {message.symbol} came or changed after the open; earlier ticks stand"
        )
        self.report.status(day, Condition.LATE_INPUT, reason)
        self._apply_actions(day)
        return True

    def close(self, day: date) -> float | Disrupted:
        if day == self.definition.base.date:
            return self._start(day)
        definition, state, basket = self.definition, self.state, self.state.basket
        keeper = Keeper(definition, basket, self.view)
        take_rates(keeper, day)
        take_prices(keeper, state.closed_on, day)
        level = basket.level
        if not level:
            keeper.note(Condition.NEEDS_COMMITTEE, "no component has any value")
        fault = self.view.declared_disruption(day, definition.id, basket.shares)

        carried_level = level if definition.carry_unrounded else round_half_away(level, definition.decimals)
        value = carried_level * basket.divisor
        rebalancing = Rebalancing(keeper, day)
        composition = rebalancing.composition(state.closed_on)
        try:
            if composition:
                rebalancing.compose(composition, value)
        except (LimitError, MissingStateError) as error:
            keeper.note(Condition.NEEDS_COMMITTEE, f"the composition of {day} is not used: {error}")
        self._rebalance(rebalancing, value, None if fault else carried_level)
        self._finish(day, keeper, rebalancing)
        return Disrupted(fault) if fault else level

    def formula(self, day: date) -> Formula:
        definition, basket = self.definition, self.state.basket
        fx = Keeper(definition, basket, self.view).book.fx
        guard = Guard(definition.prices.band, definition.prices.confirmations)
        pricings = {
            (currency, guarded): shared(
                Pricing(
                    currency,
                    definition.hours.stale_after_seconds * SECOND,
                    definition.rounding.prices,
                    guard if guarded else None,
                    None if currency == definition.currency else fx,
                )
            )
            for currency in basket.rates
            for guarded in (True, False)
        }
        terms = []
        for symbol, count in basket.shares.items():
            carried = basket.prices[symbol]
            pricing = pricings[carried.currency, carried.guarded]
            terms.append((count / basket.divisor, Leg(symbol, pricing, carried.price, carried.since)))
        return Formula(0.0, terms)

    def symbols(self, day: date) -> Collection[str]:
        return self.state.basket.shares

    def reads(self, message: Daily) -> bool:
        state, definition = self.state, self.definition
        if isinstance(message, Removal) and message.index not in (None, definition.id):
            return False
        if isinstance(message, ClosingPrice | Action | Disruption):
            return any(
                message.symbol in basket.prices for basket in (state.basket, state.before_actions) if basket
            )
        if isinstance(message, Fixing):
            foreign = set(map(whole_currency, state.basket.rates)) - {definition.currency}
            currencies = {message.pair[:3], message.pair[3:]}
            is_on_a_route = currencies <= {definition.currency, "USD", "EUR", *foreign}
            return message.source == definition.prices.fixing and bool(foreign) and is_on_a_route
        return isinstance(message, Composition | Universe) and message.index == definition.id

    def _apply_actions(self, day: date) -> None:
        state = self.state
        state.before_actions = state.before_actions or state.basket
        state.basket = state.before_actions.copy()
        keeper = Keeper(self.definition, state.basket, self.view)
        opening = Opening(keeper, state.closed_on)
        opening.apply_until(day)
        state.applied = opening.applied
        for condition, reason in keeper.notes:
            if reason not in state.reported:
                state.reported.append(reason)
                self.report.status(day, condition, reason)

    def _start(self, day: date) -> float:
        definition = self.definition
        keeper = Keeper(definition, Basket(), self.view)
        rebalancing = Rebalancing(keeper, day)
        level = definition.base.level
        value = definition.notional if keeper.has_divisor else level
        composition, universe = rebalancing.composition(day - ONE_DAY), rebalancing.universe(day - ONE_DAY)
        if composition:
            rebalancing.compose(composition, value)
        elif universe and definition.review:
            rebalancing.select(definition.review, universe, value, day)
        else:
            wanted = "`composition` or `universe`" if definition.review else "`composition`"
            raise MissingStateError(f"no {wanted} for {definition.id} is dated {day}")
        rebalancing.adopt_if_due(level)
        if not keeper.basket.shares:
            raise LimitError("every number of shares rounds to zero; start from a higher level or notional")
        if composition:
            rebalancing.review_if_due(day, value)
        self.state.basket = keeper.basket
        self._finish(day, keeper, rebalancing)
        return level

    def _rebalance(self, rebalancing: Rebalancing, value: float, level: float | None) -> None:
        """On a disrupted day there is no level, and what is due waits for the next close."""
        if level is not None:
            rebalancing.adopt_if_due(level)
        basket = self.state.basket
        rebalancing.review_if_due(self.state.closed_on, value if level is None else level * basket.divisor)
        if level is not None:
            rebalancing.adopt_if_due(level)  # a review may take effect on its own selection day

    def _finish(self, day: date, keeper: Keeper, rebalancing: Rebalancing) -> None:
        state = self.state
        state.closed_on, state.before_actions = day, None
        state.basket.drop_unused_prices()
        for condition, reason in keeper.notes:
            self.report.status(day, condition, reason)
        for fields in rebalancing.announcements:
            self.report.publish(Rebalance, day, *fields)
