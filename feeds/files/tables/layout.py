"""Which column holds what, and so which message each row is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from engine.errors import InputError
from engine.messages.baskets import Member
from engine.messages.inputs import MESSAGE_TYPES
from feeds.files.source import Hints
from feeds.files.tables.headers import field_named, is_in_percent, letters_of

PRICE_COLUMNS = {
    "trade": ("price",),
    "settlement": ("settlement", "close", "price"),
    "closing_price": ("close", "price"),
    "fx": ("rate", "fixing", "price", "close"),
    "fixing": ("fixing", "rate", "price", "close"),
}
"""Where each type's price or rate may stand, the best first."""

WIDEST = 10_000

_ALSO_READ = {
    "trade": ("volume", "suspicious"),
    "universe": Member.__struct_fields__,
    "composition": ("symbol", "weight"),
}
_SKIP = ("", "-", "_")
_CURRENCY_OR_PAIR = re.compile(r"[A-Z]{3}(/?[A-Z]{3})?")
_EXAMPLES = (
    "ts,symbol,price; ts,pair,rate; date,symbol,settlement; date,symbol,close; date,pair,fixing,source"
)


@dataclass
class Layout:
    titles: list[str]
    columns: dict[str, int]
    """Each field's position."""
    type: str | None = None
    """None if a column gives it."""
    in_percent: set[str] = field(default_factory=set)
    rates: dict[str, int] = field(default_factory=dict)
    """In a table with a column for each currency: each pair's position."""

    @property
    def width(self) -> int:
        return max(position for position, title in enumerate(self.titles) if title) + 1

    @property
    def idle(self) -> set[str]:
        """The fields that have a column, but no place in this type of message."""
        if self.type is None:
            return set()
        read = {"ts", "time", "ms", "date", "ex_date", "symbol", *_ALSO_READ.get(self.type, ())}
        prices = PRICE_COLUMNS.get(self.type, ())
        read |= set(MESSAGE_TYPES[self.type].__struct_encode_fields__) - set(prices)
        read.update([name for name in prices if name in self.columns][:1])
        return {name for name in self.columns.keys() - read if not name.startswith("monthly_volume_")}

    @property
    def unused(self) -> list[str]:
        used = {*(self.columns[name] for name in self.columns.keys() - self.idle), *self.rates.values()}
        return [
            title for position, title in enumerate(self.titles) if position not in used and title not in _SKIP
        ]


def header_layout(titles: Sequence[str], hints: Hints) -> Layout | None:
    """None if the row is no header at all. Raises `InputError` if it is one, but not enough."""
    if len(titles) > WIDEST:
        return None
    titles = [title.strip() for title in titles]
    pairs = (entry.partition("=") for entry in _entries(hints))
    renamed = {letters_of(title) or title: name.strip() for name, equals, title in pairs if equals}
    ranked: dict[str, tuple[int, int]] = {}
    for position, title in enumerate(titles):
        given = renamed.get(letters_of(title) or title) if title else None
        name, rank = (_field(given), -1) if given else field_named(title) or ("", 0)
        if name and ranked.get(name, (None,))[0] == rank:
            raise InputError(f"two columns are called {title!r}")
        if name and rank < ranked.get(name, (rank + 1,))[0]:
            ranked[name] = rank, position
    columns = {name: position for name, (_, position) in ranked.items()}
    currencies = [title for title in titles if _CURRENCY_OR_PAIR.fullmatch(title) and not field_named(title)]
    if columns.keys() == {"date"} and currencies:
        return _rates_layout(titles, columns, currencies, hints)
    if len(columns) < 2:
        return None
    in_percent = {name for name, position in columns.items() if is_in_percent(titles[position])}
    return _typed(Layout(titles, columns, in_percent=in_percent), hints)


def given_layout(hints: Hints) -> Layout | None:
    """From --columns, for a file without a header."""
    titles = _entries(hints)
    if not titles or any("=" in title for title in titles):
        return None
    named = {position: title for position, title in enumerate(titles) if title not in _SKIP}
    columns = {
        title if title == "suspicious" else _field(title): position for position, title in named.items()
    }
    if len(columns) < len(named):
        raise InputError("--columns names a field twice")
    return _typed(Layout([title or "-" for title in titles], columns), hints)


def _entries(hints: Hints) -> list[str]:
    return [entry.strip() for entry in hints.columns.split(",")] if hints.columns else []


def _field(name: str) -> str:
    if named := field_named(name):
        return named[0]
    raise InputError(f"--columns names {name!r}, which is no field; write - for a column to leave out")


def _rates_layout(titles: list[str], columns: dict[str, int], currencies: list[str], hints: Hints) -> Layout:
    rates = {}
    for title in currencies:
        pair = title.replace("/", "")
        if len(pair) == 3 and len(hints.symbol or "") != 3:
            raise InputError("the rates do not say which currency they are per unit of; give it as --symbol")
        pair = pair if len(pair) == 6 else f"{hints.symbol}{pair}".upper()
        if pair in rates:
            raise InputError(f"two columns give {pair}")
        rates[pair] = titles.index(title)
    _require_source(columns, hints)
    return Layout(titles, columns, "fixing", rates=rates)


def _typed(layout: Layout, hints: Hints) -> Layout:
    columns = layout.columns
    if "type" in columns:
        return layout
    kind = layout.type = _type_shown_by(columns, hints)
    if kind not in ("universe", "composition", "disruption", "clock") and not (
        {"symbol", "pair"} & columns.keys() or hints.symbol
    ):
        raise InputError(
            f"no column says which {'pair' if kind in ('fx', 'fixing') else 'symbol'} it is; give --symbol"
        )
    if kind in ("trade", "fx") and not {"ts", "time", "ms", "date"} & columns.keys():
        raise InputError("no column gives the time; name it with --columns")
    if kind == "fixing":
        _require_source(columns, hints)
    return layout


def _require_source(columns: dict[str, int], hints: Hints) -> None:
    if "source" not in columns and not hints.source:
        raise InputError(
            "no column says which fixing these rates stand for; give --source london or new_york"
        )


def _type_shown_by(columns: dict[str, int], hints: Hints) -> str:
    def has(*fields: str) -> bool:
        return any(name in columns for name in fields)

    is_timed = has("ts", "time", "ms")
    shown = {
        "universe": has("free_float_market_cap"),
        "composition": has("weight"),
        "settlement": has("settlement"),
        "fixing": has("fixing"),
        "dividend": has("amount") and has("ex_date"),
        "trade": is_timed and has("price") and not has("pair", "close"),
        "fx": is_timed and (has("rate") or (has("price") and has("pair")) or (has("bid") and has("ask"))),
        "instrument": has("currency")
        and columns.keys() <= {"symbol", "currency", "exchange", "country", "industry"},
    }
    if kind := next((kind for kind, is_shown in shown.items() if is_shown), hints.type):
        return kind
    if has("close") and (has("date") or not is_timed):
        return "closing_price"
    if has("rate") and has("date"):
        return "fixing"
    if has("price", "close", "ratio", "amount"):
        raise InputError("the columns fit more than one message type; give --type, such as --type settlement")
    raise InputError(
        f"the columns fit no message type; expected a `type` column, or such as {_EXAMPLES}; see --columns"
    )
