from engine.explaining.breakdown import Breakdown, Part, time_of
from engine.instants import NEVER
from engine.intraday.prices import read_price
from engine.market.fx import PAR, LiveRates
from engine.methodologies.equity_basket.state import EquityState
from engine.runner import Runner


def explain_tick(runner: Runner, now: int) -> Breakdown:
    """The index's present formula on the present market."""
    formula, market = runner.calculator.formula(runner.day), runner.calculator.view.market
    state = runner.state.calculation
    divisor, actions = (state.basket.divisor, state.applied) if isinstance(state, EquityState) else (1.0, [])
    rates = LiveRates(market)
    parts = []
    for coefficient, leg in formula.terms:
        pricing = leg.pricing
        reading = read_price(leg, market.tapes)
        rate = rates.rate(pricing.currency, pricing.fx, now) if pricing.fx else PAR
        carried = "frozen" if leg.since == NEVER else "carried" if leg.symbol else "cash"
        parts.append(
            Part(
                symbol=leg.symbol or f"hedge in {pricing.currency}",
                quantity=float(f"{coefficient * divisor:.14g}") if divisor != 1 else coefficient,
                price=reading.price,
                currency=pricing.currency,
                price_source="trade" if reading.traded_at else carried,
                price_time=time_of(reading.traded_at or leg.since),
                fx=rate.value,
                fx_time=time_of(rate.time),
                note=reading.held_back or rate.held_back,
            )
        )
    return Breakdown(parts=parts, constant=formula.constant, divisor=divisor, actions=list(actions))
