"""What the usual column names mean."""

import re

_NAMES = {
    "type": "type, message type, action, action type, event, event type",
    "ts": "ts, timestamp, date time, ts event, event time, trade time, time stamp, transact time",
    "time": "time, time of day",
    "ms": "ms, milliseconds, ms since midnight",
    "ex_date": "ex date, ex dividend date, ex div date, effective date",
    "date": "date, trade date, trading date, business date, settlement date, settle date, as of, as of date",
    "symbol": "symbol, contract, ticker, ric, instrument, security, sym, ticker symbol, code",
    "pair": "pair, currency pair, ccy pair, fx pair, cross",
    "settlement": "settlement, settle, settlement price, settle price, sett, px settle",
    "close": "close, closing price, close price, official close, close last",
    "price": "price, trade price, last, last price, px, px last, subscription price",
    "size": "size, qty, quantity, trade size, last size, trade volume",
    "volume": "volume, vol",
    "id": "id, trade id, exec id, action id",
    "condition": "condition, conditions, cond, trade condition, sale condition, trade type",
    "currency": "currency, ccy",
    "bid": "bid, bid price, bid px",
    "ask": "ask, ask price, ask px, offer, offer price",
    "rate": "rate, fx rate, exchange rate, mid, spot",
    "fixing": "fixing, fix, fixing rate",
    "source": "source, fixing source",
    "amount": "amount, dividend, dividends, dividend amount, cash amount, gross amount",
    "tax_rate": "tax rate, withholding, withholding tax, withholding rate, tax",
    "exchange": "exchange, mic",
    "index": "index, index id",
    "weight": "weight, weighting",
    "free_float_market_cap": "free float market cap, free float market capitalization, "
    "free float market capitalisation, ff market cap, ffmc",
    "market_cap": "market cap, market capitalization, market capitalisation, mcap",
    "adv": "adv, adtv, advt, average daily value traded",
    "dividend_yield": "dividend yield, div yield, yield",
}
_OWN_NAMES = (
    "limit special ratio dividend_disadvantage old_par new_par new_symbol successor withdrawn country "
    "industry volatility monthly_volumes committee_inclusion max_components reason ticks"
)
DATE_FIELDS = ("date", "ex_date", "ts", "time")
FLAG_FIELDS = ("limit", "special", "withdrawn", "ticks", "committee_inclusion", "suspicious")
FRACTION_FIELDS = ("tax_rate", "weight", "dividend_yield", "volatility", "ratio")
"""The only ones that may be given in percent."""
_OTHER_NUMBERS = (
    "price settlement close size volume rate fixing bid ask amount dividend_disadvantage old_par new_par "
    "free_float_market_cap market_cap adv max_components"
)
_NUMBER_FIELDS = frozenset((*FRACTION_FIELDS, *_OTHER_NUMBERS.split()))
_NUMBERED_VOLUME = re.compile(r"monthlyvolumes?([0-9]{1,3})")
_PERCENT = re.compile(r"%|(?<![a-z])(pct|percent)(?![a-z])")


def letters_of(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


_FIELDS = {letters_of(name): (name, 0) for name in _OWN_NAMES.split()} | {
    letters_of(name): (field, rank)
    for field, names in _NAMES.items()
    for rank, name in enumerate(names.split(","))
}


def field_named(header: str) -> tuple[str, int] | None:
    """The field, and a rank: of two columns for one field, the one with the lower rank is taken."""
    letters = letters_of(_PERCENT.sub("", header.casefold()))
    if match := _NUMBERED_VOLUME.fullmatch(letters):
        return f"monthly_volume_{match[1]}", 0
    named = _FIELDS.get(letters)
    return None if named and is_in_percent(header) and named[0] not in FRACTION_FIELDS else named


def is_numeric(field: str) -> bool:
    return field in _NUMBER_FIELDS or field.startswith("monthly_volume_")


def is_in_percent(header: str) -> bool:
    return bool(_PERCENT.search(header.casefold()))
