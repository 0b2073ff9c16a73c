"""A small stock market in a week without reviews. An index starts at 1000 at Monday's close.

By default it holds A at 100 and B at 50, half each: 5 and 10 shares in SOLGLOSI, and in SOLSILV
5,000,000 and 10,000,000 shares over a divisor of 1,000,000.
"""

import pytest

import tickdex
from tests.support.data import ROOT
from tests.support.messages import at, clock, closes, of_type, ticks

MON, TUE, WED, THU, FRI = (f"2026-03-0{day}" for day in range(2, 7))
SAT, NEXT_MON = "2026-03-07", "2026-03-09"
CURRENCY = {"SOLSILV": "EUR", "SOLGLOSI": "USD"}

both_indices = pytest.mark.parametrize("index", CURRENCY)


def instrument(symbol, currency, **fields):
    return {"type": "instrument", "symbol": symbol, "currency": currency, **fields}


def close(date, symbol, price, **fields):
    return {"type": "closing_price", "date": date, "symbol": symbol, "price": price, **fields}


def prices(date, **by_symbol):
    return [close(date, symbol, price) for symbol, price in by_symbol.items()]


def fixing(date, pair, rate, source="london", **fields):
    return {"type": "fixing", "date": date, "pair": pair, "rate": rate, "source": source, **fields}


def spot(when, pair, rate=None, **fields):
    return {"type": "fx", "ts": at(when), "pair": pair, "rate": rate, **fields}


def action(kind, ex_date=TUE, symbol="A", **fields):
    return {"type": kind, "ex_date": ex_date, "symbol": symbol, **fields}


def dividend(amount, ex_date=TUE, **fields):
    """Special and untaxed unless told otherwise, so that both indices reinvest all of it."""
    return action("dividend", ex_date, **{"amount": amount, "special": True, "tax_rate": 0, **fields})


def composition(index, date, **weights):
    return {"type": "composition", "date": date, "index": index, "weights": weights}


def basket(index, a=100, b=50, currency=None, **about_a):
    return [
        instrument("A", currency or CURRENCY[index], **about_a),
        instrument("B", CURRENCY[index]),
        *prices(MON, A=a, B=b),
        composition(index, MON, A=0.5, B=0.5),
    ]


def replay(index, *messages, level=1000, closes_only=True):
    """The messages as a file: merged by time, and run to the last close."""
    return list(tickdex.replay(messages, index=index, start=MON, level=level, closes_only=closes_only))


def recording(index, *messages, **options):
    """The messages in the order of their delivery, from Monday noon."""
    return replay(index, clock(f"{MON} 12:00"), *messages, closes_only=False, **options)


def skip_to(when):
    return {**clock(when), "ticks": False}


def last_tick(results):
    return list(ticks(results).values())[-1]


def after_start(results):
    return list(closes(results).values())[1:]


def reasons(results):
    return " | ".join(status.reason for status in of_type(results, "status"))


def published(level):
    """Equal to a level, or a list of them, once rounded to two decimals."""
    return pytest.approx(level, abs=0.005001)


def variant(folder, index, old="", new="", amendment=""):
    """The path of a built-in definition with a change."""
    text = (ROOT / f"engine/definitions/{index}.toml").read_text()
    assert old in text
    path = folder / "variant.toml"
    path.write_text(text.replace(old, new) + amendment)
    return path
