"""Brings a basket's prices and rates up to a day's close."""

from datetime import date, timedelta

from msgspec import structs

from engine.instants import NEVER, days_after
from engine.market.currencies import whole_currency
from engine.market.fx import old_fixing_note
from engine.market.guard import is_jump
from engine.messages.inputs import ClosingPrice
from engine.methodologies.equity_basket.keeper import Keeper
from engine.methodologies.equity_basket.opening import INSOLVENT
from engine.methodologies.equity_basket.state import Carried
from engine.reporter import Condition
from engine.wording import some_of

_OLD_PRICE = timedelta(weeks=2)  # longer than any exchange's holidays


def take_rates(keeper: Keeper, day: date) -> None:
    basket = keeper.basket
    in_use = sorted({carried.currency for carried in basket.prices.values()})
    basket.rates = {currency: basket.rates[currency] for currency in in_use}
    for currency in in_use:
        rate = keeper.book.rate(currency, day)
        if rate is None:
            keeper.note(Condition.FALLBACK, f"no fixing for {currency}; the last close's rate stands")
            continue
        basket.rates[currency] = rate.value
        if rate.held_back:
            keeper.note(Condition.HELD_BACK, rate.held_back)
        elif reason := old_fixing_note(rate, currency, day):
            keeper.note(Condition.FALLBACK, reason)


def take_prices(keeper: Keeper, closed_on: date, day: date) -> None:
    basket, shared, unpriced, grown_old = keeper.basket, keeper.book.closes(day), [], []
    for symbol, carried in basket.prices.items():
        official = shared.get(symbol)
        if symbol in basket.events:
            _take_after_event(keeper, symbol, day)
        elif (
            official and official.currency == carried.currency and not is_jump(official.price, carried.price)
        ):
            basket.prices[symbol] = official
        else:
            _take_latest_price(keeper, symbol, closed_on, day)
            if _lacks_close_after_trading(keeper, symbol, day):
                unpriced.append(symbol)
            elif closed_on <= basket.prices[symbol].date + _OLD_PRICE < day:
                grown_old.append(symbol)
    if unpriced:
        reason = f"trades but no closing price for {some_of(unpriced, 20)}; the last one stands"
        keeper.note(Condition.FALLBACK, reason)
    if grown_old:
        reason = f"no closing price for {some_of(grown_old, 20)} in over two weeks; the last one stands"
        keeper.note(Condition.FALLBACK, reason)


def _take_latest_price(keeper: Keeper, symbol: str, closed_on: date, day: date) -> None:
    carried = keeper.basket.prices[symbol]
    standing, held_back = keeper.book.after_close(symbol, day, carried)
    if standing is not carried and not held_back:
        # As on the shared path, so that no status depends on which index came first.
        _take_price(keeper, symbol, day)
        return
    # Some exchanges trade on days that the index skips.
    for priced_on in days_after(closed_on, day):
        if priced_on >= carried.date:
            _take_price(keeper, symbol, priced_on)


def _lacks_close_after_trading(keeper: Keeper, symbol: str, day: date) -> bool:
    """Which tells a gap in the feed from a local holiday."""
    tapes = keeper.view.market.tapes
    if symbol not in tapes.slots or keeper.view.record("closing_price", symbol, day):
        return False
    begins, ends = keeper.book.day_begins(symbol, day), keeper.view.cutoff.close.on(day)
    return any(trade.ts <= ends for trade in tapes.prints(tapes.slots[symbol], after=begins - 1))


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
    before = prices[symbol]
    if before.since == NEVER:
        return
    if keeper.basket.events[symbol] == INSOLVENT:
        prices[symbol] = Carried(0.0, before.currency, day, keeper.view.cutoff.close.on(day), False)
        record = keeper.view.record("closing_price", symbol, day)
        if record and isinstance(record.message, ClosingPrice) and record.message.price:
            _take_price(keeper, symbol, day)
        prices[symbol] = structs.replace(prices[symbol], guarded=False)
        if before.price and not prices[symbol].price:
            keeper.note(Condition.FALLBACK, f"{symbol} is insolvent and has no price, so it counts as zero")
        return
    _take_price(keeper, symbol, day)
    prices[symbol] = frozen = structs.replace(prices[symbol], since=NEVER)
    if frozen.currency == before.currency and is_jump(frozen.price, before.price):
        # No later close will confirm or correct it.
        reason = f"{symbol} is frozen at {frozen.price:.10g}, after a close of {before.price:.10g}"
        keeper.note(Condition.NEEDS_COMMITTEE, reason)
