"""Closes and ticks of a rolling futures index.

The state is that of the last published close. A disrupted day leaves it alone, so the next return
runs from there.
"""

from collections.abc import Collection
from datetime import date

from msgspec import Struct

from engine.errors import MissingStateError
from engine.instants import SECOND
from engine.intraday.formula import Formula, Leg, Pricing
from engine.market.guard import JUMPS_ONLY
from engine.messages.inputs import Daily, Disruption, Settlement
from engine.methodologies.base import Calculator, Disrupted
from engine.methodologies.rolling_futures.definition import RollingFutures, Weights
from engine.reporter import Condition
from engine.rounding import round_half_away

Prices = dict[str, float]


class RollingState(Struct, tag="rolling_futures"):
    level: float = 0.0
    weights: Weights = {}
    """As they stood after the last published close."""
    settlements: Prices = {}
    """Of the last published day, for every contract that may come to be held."""
    latest: dict[str, tuple[float, int]] = {}
    """Each contract's last good settlement and the close that took it, disrupted days included."""


def index_level(previous_level: float, weights: Weights, prices: Prices, previous_prices: Prices) -> float:
    """I(t) = I(t−1) × Σ CRW × SP(t) / SP(t−1)"""
    growth = 0.0
    for symbol, weight in weights.items():
        growth += weight * prices[symbol] / previous_prices[symbol]
    return previous_level * growth


class RollingCalculator(Calculator[RollingFutures, RollingState]):
    def open(self, day: date) -> None:
        scheduled = self.definition.roll.weights(self.calendar, day)
        if self.definition.disruption.roll == "keep_calendar" and self._held(day) != scheduled:
            missing = ", ".join(symbol for symbol in scheduled if symbol not in self.state.settlements)
            reason = (
                f"{missing} had no settlement on the last published day, so the roll waits for the next close"
            )
            self.report.status(day, Condition.FALLBACK, reason)

    def close(self, day: date) -> float | Disrupted:
        definition, state = self.definition, self.state
        after = definition.roll.weights_after(self.calendar, day)
        if day == definition.base.date:
            if faults := [fault for symbol in after if (fault := self.view.settlement_fault(symbol, day))]:
                raise MissingStateError("; ".join(faults))
            return self._publish(day, definition.base.level, after, self._settlements(day, after))

        needed = self.symbols(day)
        faults = [fault for symbol in needed if (fault := self._fault(symbol, day))]
        prices = self._settlements(day, needed)
        if declared := self.view.declared_disruption(day, definition.id, needed):
            faults.insert(0, declared)
        if faults:
            # A declared disruption is how a settlement is called erroneous, so no tick may stand on it.
            trusted = {
                symbol: price
                for symbol, price in prices.items()
                if not self.view.declared_disruption(day, definition.id, [symbol])
            }
            state.latest |= self._stamped(day, trusted)
            return Disrupted("; ".join(faults))
        level = index_level(state.level, self._held(day), prices, state.settlements)
        return self._publish(day, level, after, prices)

    def formula(self, day: date) -> Formula:
        state = self.state
        pricing = Pricing(
            self.definition.currency, self.definition.hours.stale_after_seconds * SECOND, guard=JUMPS_ONLY
        )
        terms = [
            (state.level * weight / state.settlements[symbol], Leg(symbol, pricing, *state.latest[symbol]))
            for symbol, weight in self._held(day).items()
        ]
        return Formula(0.0, terms)

    def symbols(self, day: date) -> Collection[str]:
        """What is held, and what is rolled into at the close."""
        return self._held(day) | self.definition.roll.weights_after(self.calendar, day)

    def reads(self, message: Daily) -> bool:
        if not isinstance(message, Settlement | Disruption) or not self.calendar.is_open(message.date):
            return False
        roll, day = self.definition.roll, message.date
        scheduled = roll.weights(self.calendar, day) | roll.weights_after(self.calendar, day)
        return message.symbol in scheduled or message.symbol in self.state.weights

    def _held(self, day: date) -> Weights:
        if self.definition.disruption.roll == "keep_calendar":
            scheduled = self.definition.roll.weights(self.calendar, day)
            if scheduled.keys() <= self.state.settlements.keys():
                return scheduled
        return self.state.weights

    def _publish(self, day: date, level: float, weights: Weights, prices: Prices) -> float:
        definition, state = self.definition, self.state
        state.level = level if definition.carry_unrounded else round_half_away(level, definition.decimals)
        state.weights = weights
        state.settlements = prices
        state.latest = self._stamped(day, prices)
        return level

    def _stamped(self, day: date, prices: Prices) -> dict[str, tuple[float, int]]:
        """Each settlement with the close up to which it replaces its contract's trades."""
        closed_at = self.definition.hours.close.on(day)
        return {symbol: (price, closed_at) for symbol, price in prices.items()}

    def _settlements(self, day: date, needed: Collection[str]) -> Prices:
        """The day's usable settlements."""
        prices = {}
        for symbol in (*needed, *self.definition.roll.contracts_ahead(day)):
            settlement = self.view.settlement(symbol, day)
            if settlement and not self.view.settlement_fault(symbol, day):
                prices[symbol] = settlement.price
        return prices

    def _fault(self, symbol: str, day: date) -> str | None:
        """Why a contract's settlement disrupts the day, if it does."""
        record = self.view.record("settlement", symbol, day)
        if (fault := self.view.settlement_fault(symbol, day)) or record is None:
            return fault
        rules = self.definition.disruption
        if rules.limit_price and isinstance(record.message, Settlement) and record.message.limit:
            return f"{symbol} settled at its limit on {day}"
        # Without a time of its own, what arrives after the close is history for a late start.
        published = record.message.ts
        if published is None and record.received > self.definition.hours.close.on(day):
            return None
        if rules.settlement_deadline and (published or record.received) > rules.settlement_deadline.on(day):
            return f"the settlement of {symbol} on {day} came after {rules.settlement_deadline}"
        return None
