"""One futures tracker: its reference prices, its number of shares, and its hedged level."""

from collections.abc import Iterable
from datetime import date

from msgspec import Struct

from engine.market.guard import is_jump
from engine.market.view import MarketView
from engine.market.windows import Twap
from engine.methodologies.volatility_target.definition import Tracker, VolatilityTarget
from engine.methodologies.volatility_target.rolls import Mix

START_LEVEL = 100.0


class ReferencePrice(Struct, frozen=True, array_like=True, gc=False):
    price: float
    method: str = "settlement"
    trades: int = 0
    held_back: int = 0


Prices = dict[str, ReferencePrice]


class TrackerState(Struct):
    """As of the tracker's last undisrupted trading day."""

    level: float = START_LEVEL
    mix: Mix = {}
    shares: dict[str, float] = {}
    prices: Prices = {}
    priced_at: int = 0
    disrupted_days: int = 0

    def advance(self, prices: Prices, mix: Mix, closed_at: int) -> None:
        if self.shares:
            self.level = tracker_level(self.shares, prices)
        if mix != self.mix:
            self.mix, self.shares = mix, rolled_shares(self.level, mix, prices)
        self.prices, self.priced_at, self.disrupted_days = prices, closed_at, 0


def tracker_level(shares: dict[str, float], prices: Prices) -> float:
    """FTL(t) = Σ NOSH(t−1) × P(t)"""
    return sum(count * prices[symbol].price for symbol, count in shares.items())


def rolled_shares(level: float, mix: Mix, prices: Prices) -> dict[str, float]:
    """NOSH = FTL × part / Σ part × P, which for a one-day roll is FTL / P."""
    mixed_price = tracker_level(mix, prices)
    return {symbol: level * part / mixed_price for symbol, part in mix.items()}


def hedged_level(previous_hedged: float, growth: float, fx_growth: float) -> float:
    """FTL_EUR(t) = FTL_EUR(t−1) × (1 + (FTL(t) / FTL(t−1) − 1) × FX(t) / FX(t−1))"""
    return previous_hedged * (1 + (growth - 1) * fx_growth)


def reference_prices(
    definition: VolatilityTarget, tracker: Tracker, symbols: Iterable[str], view: MarketView, day: date
) -> tuple[Prices, list[str]]:
    """The TWAP, else that of the enlarged window, else the settlement. Also what disrupts the day."""
    prices, faults = {}, []
    window = definition.window(tracker, day)
    for symbol in symbols:
        settlement = view.settlement(symbol, day)
        record = view.record("twap", window.name(symbol), day) if window else None
        twap = record.message if record and isinstance(record.message, Twap) else None
        fault = view.settlement_fault(symbol, day)
        if fault and (settlement or not twap or definition.pricing.settlement_required):
            faults.append(fault)
        elif twap and settlement and is_jump(twap.price, settlement.price):
            faults.append(
                f"the TWAP of {symbol} is {twap.price:.10g}, but it settled at {settlement.price:.10g}"
            )
        elif twap:
            prices[symbol] = ReferencePrice(twap.price, twap.method, twap.trades, twap.held_back)
        elif settlement:
            prices[symbol] = ReferencePrice(settlement.price)
    return prices, faults
