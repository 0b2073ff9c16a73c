"""Brings a basket's prices and rates up to a day's close."""

from datetime import date

from msgspec import structs

from engine.instants import DAY, NEVER, days_after, local_date, start_of
from engine.market.currencies import whole_currency
from engine.market.guard import is_jump
from engine.methodologies.equity_basket.keeper import Keeper
from engine.methodologies.equity_basket.opening import INSOLVENT
from engine.methodologies.equity_basket.state import Carried
from engine.reporter import Condition

_OLD_FIXING = 7 * DAY


def take_rates(keeper: Keeper, day: date) -> None:
    basket = keeper.basket
    in_use = sorted({carried.currency for carried in basket.prices.values()})
    basket.rates = {currency: basket.rates[currency] for currency in in_use}
    for currency in in_use:
        rate = keeper.book.rate(currency, day)
        if rate is None or not rate.value:
            keeper.note(Condition.FALLBACK, f"no usable fixing for {currency}; the last close's rate stands")
            continue
        basket.rates[currency] = rate.value
        if rate.held_back:
            keeper.note(Condition.HELD_BACK, rate.held_back)
        elif rate.time < start_of(day) - _OLD_FIXING:
            keeper.note(
                Condition.FALLBACK, f"the last fixing for {currency} is that of {local_date(rate.time)}"
            )


def take_prices(keeper: Keeper, closed_on: date, day: date) -> None:
    basket, shared = keeper.basket, keeper.book.closes(day)
    for symbol, carried in basket.prices.items():
        official = shared.get(symbol)
        if symbol in basket.events:
            _take_after_event(keeper, symbol, day)
        elif (
            official and official.currency == carried.currency and not is_jump(official.price, carried.price)
        ):
            basket.prices[symbol] = official
        else:
            # Some exchanges trade on days that the index skips.
            for priced_on in days_after(closed_on, day):
                if priced_on >= carried.date:
                    _take_price(keeper, symbol, priced_on)


def _take_price(keeper: Keeper, symbol: str, day: date) -> None:
    carried = keeper.basket.prices[symbol]
    standing, held_back = keeper.book.after_close(symbol, day, carried)
    assert standing is not None
    if held_back := keeper.carry(symbol, standing, day) or held_back:
        keeper.note(Condition.HELD_BACK, held_back)
    elif whole_currency(standing.currency) != whole_currency(carried.currency):
        reason = (
            f"{symbol} is now priced in {standing.currency}, but its shares were set in {carried.currency}"
        )
        keeper.note(Condition.NEEDS_COMMITTEE, reason)


def _take_after_event(keeper: Keeper, symbol: str, day: date) -> None:
    prices = keeper.basket.prices
    if prices[symbol].since == NEVER:
        return
    if keeper.basket.events[symbol] != INSOLVENT:
        _take_price(keeper, symbol, day)
        prices[symbol] = structs.replace(prices[symbol], since=NEVER)
        return
    prices[symbol] = Carried(0.0, prices[symbol].currency, day, keeper.view.cutoff.close.on(day), False)
    standing, _ = keeper.book.after_close(symbol, day, prices[symbol])
    assert standing is not None
    keeper.carry(symbol, structs.replace(standing, guarded=False), day)
