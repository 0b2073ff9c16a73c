"""The rules of single exchanges, as `exchanges.toml` lists them."""

from collections.abc import Callable
from datetime import date, time, timedelta
from functools import cache
from importlib.resources import files

import msgspec

THURSDAY, FRIDAY, SATURDAY = 3, 4, 5


def nth_weekday(year: int, month: int, weekday: int, nth: int) -> date:
    first = date(year, month, 1)
    return first + timedelta(days=(weekday - first.weekday()) % 7 + 7 * (nth - 1))


_OCCASIONS: dict[str, Callable[[int], date]] = {
    "independence_eve": lambda year: date(year, 7, 3),
    "day_after_thanksgiving": lambda year: nth_weekday(year, 11, THURSDAY, 4) + timedelta(days=1),
    "christmas_eve": lambda year: date(year, 12, 24),
}


class Exchange(msgspec.Struct, forbid_unknown_fields=True):
    markets: list[str] = []
    countries: list[str] = []
    weekends: bool = False
    closed_yearly: list[tuple[int, int]] = []
    closed: list[date] = []
    open: list[date] = []
    zone: str | None = None
    closes: time | None = None
    early_closes: dict[str, time] = {}


@cache
def _listed() -> dict[str, Exchange]:
    text = files(__package__).joinpath("exchanges.toml").read_bytes()
    return msgspec.toml.decode(text, type=dict[str, Exchange])


@cache
def find_exchange(code: str) -> Exchange:
    if code in _listed():
        return _listed()[code]
    import holidays  # slow to import, and not every index needs it

    if code not in holidays.list_supported_financial():
        raise ValueError(
            f"unknown calendar {code!r}; use {', '.join(_listed())}, "
            "or a market of the `holidays` library such as XLON"
        )
    return Exchange(markets=[code])


@cache
def holidays_of(code: str, year: int) -> frozenset[date]:
    import holidays

    exchange = find_exchange(code)
    days = {date(year, month, day) for month, day in exchange.closed_yearly}
    for market in exchange.markets:
        days.update(holidays.financial_holidays(market, years=year))
    for country in exchange.countries:
        days.update(holidays.country_holidays(country, years=year, categories=("government",)))
    return frozenset(days.union(exchange.closed).difference(exchange.open))


@cache
def early_closes_of(code: str, year: int) -> dict[date, time]:
    return {_OCCASIONS[name](year): closes for name, closes in find_exchange(code).early_closes.items()}
