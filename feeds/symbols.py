"""Vendors' ways of writing a futures contract, turned into ours: `ZNH5` becomes `TYH2025`.

Only known roots are respelled, since many shares have tickers that look like contracts.
"""

import re
from datetime import date
from typing import cast

from msgspec import Struct, structs

from engine.instants import local_date
from engine.messages.actions import Removal, SpinOff
from engine.messages.baskets import Composition, Universe
from engine.messages.blocks import TradeBlock
from engine.messages.inputs import Cancel, Correction, Disruption, Message, Settlement, Trade
from engine.methodologies.contracts import MONTH_LETTERS

_SPELLING = re.compile(rf"([A-Z0-9]+?)[ _]?([{MONTH_LETTERS}])[ _]?([0-9]{{4}}|[0-9]{{1,2}})")
_NAMES_A_CONTRACT = (Trade, Cancel, Settlement, Disruption)
_MOST_REMEMBERED = 200_000


class Symbols(Struct, frozen=True, omit_defaults=True):
    roots: dict[str, str] = {}
    """Our root for each known one, our own included."""
    mapped: dict[str, str] = {}
    """The user's map, of roots or of whole symbols."""


class Spelling:
    def __init__(self, symbols: Symbols | None = None) -> None:
        symbols = symbols or Symbols()
        self._mapped = symbols.mapped
        known = {root.upper(): ours for root, ours in symbols.roots.items()}
        self._roots = known | {
            root.upper(): known.get(ours.upper(), ours) for root, ours in symbols.mapped.items()
        }
        self._known_roots = known
        self._standard: set[str] = set()

    def respell(self, message: Message) -> Message:
        if self._mapped and isinstance(message, SpinOff | Removal):
            message = self._respell_heir(message)
        symbol = getattr(message, "symbol", None)
        if symbol is None or symbol in self._standard:
            return (
                self._respell_basket(message) if self._mapped or isinstance(message, Correction) else message
            )
        if isinstance(message, _NAMES_A_CONTRACT):
            day = message.date if isinstance(message, Settlement | Disruption) else local_date(message.ts)
            ours = self.symbol(symbol, day)
        else:
            ours = self._mapped.get(symbol, symbol)
        return message if ours == symbol else structs.replace(message, symbol=ours)

    def respell_block(self, block: TradeBlock) -> TradeBlock | None:
        """None if a short year could mean two things within it."""
        if self._standard.issuperset([symbol for symbol, _ in block.listings]):
            return block
        day = local_date(block.first)
        if day.year != local_date(block.last).year:
            return None
        return structs.replace(
            block, listings=[(self.symbol(symbol, day), label) for symbol, label in block.listings]
        )

    def symbol(self, symbol: str, day: date) -> str:
        if symbol in self._standard:
            return symbol
        ours = self._mapped.get(symbol, symbol)
        roots = self._known_roots if symbol in self._mapped else self._roots  # the map applies only once
        if (match := _SPELLING.fullmatch(ours.upper())) and match[1] in roots:
            ours = f"{roots[match[1]]}{match[2]}{_full_year(match[3], day.year)}"
        if ours == symbol and symbol not in self._mapped and len(self._standard) < _MOST_REMEMBERED:
            self._standard.add(symbol)
        return ours

    def _respell_heir(self, action: SpinOff | Removal) -> Message:
        field = "new_symbol" if isinstance(action, SpinOff) else "successor"
        heir = getattr(action, field)
        return cast(Message, structs.replace(action, **{field: self._mapped.get(heir, heir)}))

    def _respell_basket(self, message: Message) -> Message:
        mapped = self._mapped
        if isinstance(message, Correction):
            return structs.replace(message, facts=tuple(map(self.respell, message.facts)))
        if isinstance(message, Universe):
            members = [
                structs.replace(one, symbol=mapped.get(one.symbol, one.symbol)) for one in message.members
            ]
            return structs.replace(message, members=tuple(members))
        if isinstance(message, Composition):
            weights = {mapped.get(name, name): part for name, part in message.weights.items()}
            if len(weights) < len(message.weights):
                raise ValueError("the symbol map gives two components one name")
            return structs.replace(message, weights=weights)
        return message


def _full_year(digits: str, this_year: int) -> int:
    """One digit is a year from last year on; two are the nearest such year."""
    if len(digits) == 4:
        return int(digits)
    earliest = this_year - (1 if len(digits) == 1 else 50)
    years_ahead: int = (int(digits) - earliest) % 10 ** len(digits)
    return earliest + years_ahead
