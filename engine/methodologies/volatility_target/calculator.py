"""A day of a volatility-target index: the trackers, then the level, then the weights and quantities."""

from collections.abc import Collection
from datetime import date
from math import isfinite

import numpy as np
from msgspec import Struct, structs

from engine.errors import MissingStateError
from engine.instants import SECOND
from engine.intraday.formula import Formula, Leg, Pricing
from engine.market.fx import old_fixing_note
from engine.market.guard import JUMPS_ONLY
from engine.messages.inputs import Daily, Disruption, Fixing, Settlement
from engine.messages.outputs import Component
from engine.methodologies.base import Calculator, Disrupted
from engine.methodologies.volatility_target.allocation import (
    basket_volatility,
    costs,
    next_exposure,
    target_weight,
)
from engine.methodologies.volatility_target.definition import Tracker, VolatilityTarget
from engine.methodologies.volatility_target.history import first_tracker_day, fixing, fx_rules, lacking_on
from engine.methodologies.volatility_target.optimiser import SolveError, optimal_weights
from engine.methodologies.volatility_target.trackers import (
    START_LEVEL,
    TrackerState,
    hedged_level,
    reference_prices,
    tracker_level,
)
from engine.reporter import Condition
from engine.rounding import round_half_away


class Position(Struct):
    """The index's side of one tracker."""

    tracker: TrackerState
    hedged: list[float]
    """FTL_EUR on the latest calculation days."""
    target_quantities: list[float]
    """Those that are not yet in force, oldest first."""
    optimal_weight: float = 0.0
    target_weight: float = 0.0
    quantity: float = 0.0
    quantity_before: float = 0.0


class VolatilityTargetState(Struct, tag="volatility_target"):
    positions: list[Position] = []
    rates: dict[str, float] = {}
    level: float = 0.0
    exposure: float = 1.0
    closed_on: date = date.min
    disrupted_days: int = 0


class VolatilityTargetCalculator(Calculator[VolatilityTarget, VolatilityTargetState]):
    def first_day(self) -> date:
        return first_tracker_day(self.definition, self.view)

    def close(self, day: date) -> float | Disrupted | None:
        definition, state = self.definition, self.state
        if not state.positions:
            # A price may have been corrected since this day was chosen as the first.
            if lacking := lacking_on(definition, self.view, day):
                raise MissingStateError("; ".join(lacking))
            state.exposure = min(1.0, definition.exposure.maximum)
            state.positions = [
                Position(TrackerState(), [], [0.0] * definition.lag_days) for _ in definition.trackers
            ]
        level = state.level - self._costs(day) if day > definition.base.date else definition.base.level
        traded, faults = self._advance_trackers(day)
        if day > definition.base.date:
            level += sum(
                position.quantity * (position.hedged[-1] - position.hedged[-2])
                for position in state.positions
            )
        state.closed_on = day
        if day >= definition.base.date:
            state.level = level if definition.carry_unrounded else round_half_away(level, definition.decimals)
            if day == definition.base.date or definition.is_selection_day(day):
                self._optimise(day)
            if day > definition.base.date:
                self._reweight(day, traded)
        if faults and day == definition.base.date:
            self.report.status(day, Condition.FALLBACK, f"the base level stands, but {'; '.join(faults)}")
        elif faults:
            return Disrupted("; ".join(faults))
        return level if day >= definition.base.date else None

    def formula(self, day: date) -> Formula:
        """Each tracker adds q × FTL_EUR(t−1) × (Σ NOSH × P / FTL(t−1) − 1) × FX / FX(t−1)."""
        definition, terms = self.definition, []
        fx = fx_rules(definition, self.view, day)
        stale_after = definition.hours.stale_after_seconds * SECOND
        for tracker, position in self._open_trackers(day):
            held = position.tracker
            exposure = position.quantity * position.hedged[-1] / self.state.rates[tracker.currency]
            pricing = Pricing(tracker.currency, stale_after, fx=None if tracker.currency == fx.into else fx)
            guarded = structs.replace(pricing, guard=JUMPS_ONLY)
            for symbol, count in held.shares.items():
                leg = Leg(symbol, guarded, held.prices[symbol].price, held.priced_at)
                terms.append((exposure * count / held.level, leg))
            terms.append((-exposure, Leg("", pricing, 1.0, 0)))
        return Formula(self.state.level - self._costs(day), terms)

    def symbols(self, day: date) -> Collection[str]:
        return {
            name for pair in self._open_trackers(day) for name in (pair[0].root, *self._needed(*pair, day))
        }

    def reads(self, message: Daily) -> bool:
        definition, day = self.definition, message.date
        if isinstance(message, Fixing):
            currencies = {"USD", "EUR", definition.currency, *self.state.rates}
            return (
                message.source == definition.fixing_on(day)
                and {message.pair[:3], message.pair[3:]} <= currencies
            )
        eve = self.calendar.shift(day, -1)
        return isinstance(message, Settlement | Disruption) and any(
            message.symbol
            in (tracker.root, *definition.mix_after(tracker, eve), *self._needed(tracker, position, day))
            for tracker, position in self._open_trackers(day)
        )

    def _open_trackers(self, day: date) -> list[tuple[Tracker, Position]]:
        pairs = zip(self.definition.trackers, self.state.positions, strict=False)
        return [pair for pair in pairs if self.definition.calendar_for(pair[0]).is_open(day)]

    def _needed(self, tracker: Tracker, position: Position, day: date) -> list[str]:
        """What is held, and what is rolled into at the close."""
        return list(position.tracker.shares | self.definition.mix_after(tracker, day))

    def _costs(self, day: date) -> float:
        year_fraction = (day - self.state.closed_on).days / self.definition.cost_days_a_year
        return sum(
            costs(tracker, position.quantity, position.quantity_before, position.hedged[-1], year_fraction)
            for tracker, position in zip(self.definition.trackers, self.state.positions, strict=True)
        )

    def _advance_trackers(self, day: date) -> tuple[list[bool], list[str]]:
        """Says which trackers could be traded, and what disrupts the day."""
        definition, state = self.definition, self.state
        previous_rates, state.rates = state.rates, self._rates(day)
        traded, faults = [], []
        for tracker, position in zip(definition.trackers, state.positions, strict=True):
            currency = tracker.currency
            fx_growth = state.rates[currency] / previous_rates.get(currency, state.rates[currency])
            is_open = definition.calendar_for(tracker).is_open(day) or not position.hedged
            own_faults = self._trade(tracker, position, day, fx_growth) if is_open else []
            traded.append(is_open and not own_faults)
            if not traded[-1]:
                position.hedged.append(position.hedged[-1])
            if not is_open:
                self._publish(
                    tracker, position.tracker, next(iter(position.tracker.shares)), day, carried=True
                )
            del position.hedged[: -definition.history_days - 1]
            faults += own_faults
        if declared := self.view.declared_disruption(day, definition.id, ()):
            faults.insert(0, declared)
        self._count_disruptions(day, faults)
        return traded, list(dict.fromkeys(faults))

    def _trade(self, tracker: Tracker, position: Position, day: date, fx_growth: float) -> list[str]:
        """Move a tracker to the day's prices and roll it, or say why not."""
        definition, held = self.definition, position.tracker
        needed = self._needed(tracker, position, day)
        prices, faults = reference_prices(definition, tracker, needed, self.view, day)
        hedged = START_LEVEL
        if position.hedged:
            declared = self.view.declared_disruption(
                day, definition.id, (tracker.root, *needed), whole_index=False
            )
            faults += [declared] if declared else []
            if not faults:
                hedged = hedged_level(
                    position.hedged[-1], tracker_level(held.shares, prices) / held.level, fx_growth
                )
            if not (isfinite(hedged) and hedged > 0):
                faults.append(f"the prices of {tracker.root} on {day} leave its hedged level no value")
        if faults:
            held.disrupted_days += 1
            return faults
        for symbol, reference in prices.items():
            if reference.held_back:
                reason = f"the TWAP of {symbol} leaves out {reference.held_back} trade(s) about 100× off"
                self.report.status(day, Condition.HELD_BACK, reason)
        held.advance(prices, definition.mix_after(tracker, day), definition.hours.close.on(day))
        position.hedged.append(hedged)
        self._publish(tracker, held, needed[0], day, carried=False)
        return []

    def _publish(self, tracker: Tracker, held: TrackerState, symbol: str, day: date, carried: bool) -> None:
        reference = held.prices[symbol]
        trades = 0 if carried else reference.trades
        fields = (tracker.root, symbol, reference.price, reference.method, trades, held.level, carried)
        self.report.publish(Component, day, *fields)

    def _count_disruptions(self, day: date, faults: list[str]) -> None:
        """The runner counts calculation days. A tracker's own holiday breaks that count, but not its own."""
        state, limit = self.state, self.definition.committee_after_days
        state.disrupted_days = state.disrupted_days + 1 if faults else 0
        for tracker, position in self._open_trackers(day):
            if position.tracker.disrupted_days == limit > state.disrupted_days:
                reason = f"{tracker.root} is disrupted for {limit} of its trading days in a row"
                self.report.status(day, Condition.NEEDS_COMMITTEE, reason)

    def _rates(self, day: date) -> dict[str, float]:
        definition, rates = self.definition, {}
        for currency in sorted({tracker.currency for tracker in definition.trackers}):
            rate, is_substitute = fixing(definition, self.view, currency, day)
            rates[currency] = rate.value if rate else self.state.rates[currency]
            if rate and rate.held_back:
                self.report.status(day, Condition.HELD_BACK, rate.held_back)
            elif is_substitute:
                reason = f"no {definition.fixing_on(day)} fixing for {currency}; another source's is used"
                self.report.status(day, Condition.FALLBACK, reason)
            elif rate and (note := old_fixing_note(rate, currency, day)):
                self.report.status(day, Condition.FALLBACK, note)
        return rates

    def _optimise(self, day: date) -> None:
        positions = self.state.positions
        try:
            weights = optimal_weights(
                np.array([position.hedged for position in positions]).T, self.definition
            )
        except SolveError as error:
            self.report.status(day, Condition.FALLBACK, f"the optimal weights stay as they were: {error}")
            return
        for position, weight in zip(positions, weights, strict=True):
            position.optimal_weight = weight

    def _reweight(self, day: date, traded: list[bool]) -> None:
        definition, state = self.definition, self.state
        takes_effect = self.calendar.shift(day, definition.lag_days)
        tradable = [definition.calendar_for(tracker).is_open(takes_effect) for tracker in definition.trackers]
        for tracker, position, is_tradable in zip(
            definition.trackers, state.positions, tradable, strict=True
        ):
            if is_tradable:
                position.target_weight = target_weight(
                    position.optimal_weight, position.target_weight, tracker
                )

        days = definition.exposure.days
        levels = np.array([position.hedged[-2 * days :] for position in state.positions]).T
        weights = [position.target_weight for position in state.positions]
        volatility = basket_volatility(levels, weights, days, definition.days_a_year)
        state.exposure = next_exposure(state.exposure, volatility, definition)

        for position, is_tradable, has_traded in zip(state.positions, tradable, traded, strict=True):
            queue = position.target_quantities
            final_weight = state.exposure * position.target_weight
            queue.append(final_weight * state.level / position.hedged[-1] if is_tradable else queue[-1])
            due = queue.pop(0)
            position.quantity_before, position.quantity = (
                position.quantity,
                due if has_traded else position.quantity,
            )
