"""Each methodology's close, worked out on a copy of the state just before it."""

from copy import deepcopy
from datetime import date
from typing import Any

from engine.errors import LimitError, MissingStateError
from engine.explaining.breakdown import Breakdown, Part
from engine.instants import NEVER, local_date
from engine.market.fx import Rate
from engine.methodologies.base import Calculator
from engine.methodologies.equity_basket.calculator import EquityCalculator
from engine.methodologies.equity_basket.closing import take_prices, take_rates
from engine.methodologies.equity_basket.keeper import Keeper
from engine.methodologies.rolling_futures.calculator import RollingCalculator
from engine.methodologies.volatility_target.calculator import VolatilityTargetCalculator
from engine.methodologies.volatility_target.history import fixing
from engine.reporter import Reporter
from engine.runner import Runner


def explain_close(runner: Runner) -> Breakdown | None:
    """None if the day that is about to close has no level."""
    before, after, day = _scratch(runner.calculator), _scratch(runner.calculator), runner.day
    try:
        if not isinstance(after.close(day), float):
            return None
    except (MissingStateError, LimitError):
        return None
    is_base = day == runner.definition.base.date
    if isinstance(before, RollingCalculator) and isinstance(after, RollingCalculator):
        return _rolling_futures(before, after, day, is_base)
    if isinstance(before, EquityCalculator) and isinstance(after, EquityCalculator):
        return _equity_basket(after if is_base else before, day, is_base)
    assert isinstance(before, VolatilityTargetCalculator)
    assert isinstance(after, VolatilityTargetCalculator)
    return _volatility_target(after if is_base else before, after, day, is_base)


def _scratch(calculator: Calculator[Any, Any]) -> Calculator[Any, Any]:
    silent = Reporter(calculator.report.index, {}, [])
    return type(calculator)(calculator.definition, deepcopy(calculator.state), calculator.view, silent)


def _fixing_date(rate: Rate | None) -> str | None:
    return str(local_date(rate.time)) if rate and rate.time != NEVER else None


def _rolling_futures(
    before: RollingCalculator, after: RollingCalculator, day: date, is_base: bool
) -> Breakdown:
    formula = after.formula(after.calendar.shift(day, 1)) if is_base else before.formula(day)
    previous = before.state.settlements
    parts = [
        Part(
            symbol=leg.symbol,
            quantity=quantity,
            price=after.state.settlements[leg.symbol],
            currency=leg.pricing.currency,
            price_source="settlement",
            price_time=str(day),
            note=None
            if is_base
            else f"roll weight {quantity * previous[leg.symbol] / before.state.level:.6g}, "
            f"previous settlement {previous[leg.symbol]:.10g}",
        )
        for quantity, leg in formula.terms
    ]
    return Breakdown(parts=parts, figures={} if is_base else {"previous_level": before.state.level})


def _equity_basket(calculator: EquityCalculator, day: date, is_base: bool) -> Breakdown:
    state, basket = calculator.state, calculator.state.basket
    keeper = Keeper(calculator.definition, basket, calculator.view)
    if not is_base:
        take_rates(keeper, day)
        take_prices(keeper, state.closed_on, day)
    parts = []
    for symbol, count in basket.shares.items():
        carried = basket.prices[symbol]
        is_official = carried.since == calculator.view.cutoff.close.on(day) and carried.price > 0
        held_back = carried.suspect and f"a close of {carried.suspect:.10g} is held back"
        parts.append(
            Part(
                symbol=symbol,
                quantity=count,
                price=carried.price,
                currency=carried.currency,
                price_source="close" if is_official else "frozen" if carried.since == NEVER else "carried",
                price_time=str(carried.date),
                fx=basket.rates[carried.currency],
                fx_time=_fixing_date(keeper.book.rate(carried.currency, day)),
                note=held_back or basket.events.get(symbol),
            )
        )
    # The base level is given, and the rounded numbers of shares may just miss it.
    shortfall = round(calculator.definition.base.level - basket.level, 10) + 0.0 if is_base else 0.0
    return Breakdown(parts=parts, constant=shortfall, divisor=basket.divisor, actions=state.applied)


def _volatility_target(
    before: VolatilityTargetCalculator, after: VolatilityTargetCalculator, day: date, is_base: bool
) -> Breakdown:
    """The constant is yesterday's level, less the hedged trackers' value then, less the costs."""
    definition, parts, invested = after.definition, [], 0.0
    for tracker, old, new in zip(
        definition.trackers, before.state.positions, after.state.positions, strict=True
    ):
        invested += old.quantity * old.hedged[-1]
        prices = ", ".join(
            f"{symbol} {reference.price:.10g} ({reference.method})"
            for symbol, reference in new.tracker.prices.items()
        )
        hedge = f"; {tracker.currency} at {after.state.rates[tracker.currency]:.10g}"
        hedge *= tracker.currency != definition.currency
        parts.append(
            Part(
                symbol=tracker.root,
                quantity=old.quantity,
                price=new.hedged[-1],
                currency=definition.currency,
                price_source="hedged tracker",
                price_time=str(local_date(new.tracker.priced_at)),
                fx_time=_fixing_date(fixing(definition, after.view, tracker.currency, day)[0]),
                note=f"{prices}; unhedged {new.tracker.level:.10g}{hedge}",
            )
        )
    net_of_costs = after.state.level if is_base else before.formula(day).constant
    figures = {
        "previous_level": before.state.level,
        "costs": before.state.level - net_of_costs,
        "exposure": after.state.exposure,
    }
    return Breakdown(parts=parts, constant=net_of_costs - invested, figures=figures)
