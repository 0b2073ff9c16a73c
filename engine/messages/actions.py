"""Corporate actions, and the committee's removals."""

import datetime as dt
from typing import ClassVar

from msgspec import field, structs

from engine.messages.base import Dated, type_of
from engine.messages.fields import Amount, Fraction, Id, Name, Positive


class Action(Dated, frozen=True, kw_only=True):
    acts_at_once: ClassVar[bool] = True

    date: dt.date = field(name="ex_date")
    symbol: Name
    id: Id | None = None
    withdrawn: bool = False

    @property
    def subject(self) -> str:
        return self.symbol

    @property
    def variant(self) -> str:
        """Tells apart actions of one type that a company can have on one day."""
        return ""

    @property
    def key(self) -> str:
        return f"{type_of(self)} {self.symbol} {self.variant if self.id is None else f'#{self.id}'}"

    @property
    def terms(self) -> tuple[object, ...]:
        """What the action says, whoever sent it and when. A false flag says the same as none."""
        values = structs.astuple(structs.replace(self, id=None, ts=None))
        return type(self), *(None if value is False else value for value in values)


class Dividend(Action, frozen=True, tag="dividend"):
    amount: Amount
    currency: Name | None = None
    special: bool | None = None
    tax_rate: Fraction | None = None

    @property
    def variant(self) -> str:
        return "special" if self.special else ""


class Rights(Action, frozen=True, tag="rights"):
    ratio: Positive
    price: Amount
    dividend_disadvantage: Amount | None = None
    currency: Name | None = None


class StockDistribution(Action, frozen=True, tag="stock_distribution"):
    ratio: Positive


class Split(Action, frozen=True, tag="split"):
    ratio: Positive


class ParValueChange(Action, frozen=True, tag="par_value_change"):
    old_par: Positive
    new_par: Positive


class CapitalReduction(Action, frozen=True, tag="capital_reduction"):
    ratio: Positive
    """Shares before per share after."""


class SpinOff(Action, frozen=True, tag="spin_off"):
    new_symbol: Name
    ratio: Positive

    @property
    def variant(self) -> str:
        return self.new_symbol


class Removal(Action, frozen=True, tag="removal"):
    index: Name | None = None
    successor: Name | None = None

    @property
    def variant(self) -> str:
        return self.index or ""


class Ending(Action, frozen=True):
    """An event after which a share has no market price."""


class Merger(Ending, frozen=True, tag="merger"):
    pass


class Takeover(Ending, frozen=True, tag="takeover"):
    pass


class Delisting(Ending, frozen=True, tag="delisting"):
    pass


class Nationalisation(Ending, frozen=True, tag="nationalisation"):
    pass


class Insolvency(Action, frozen=True, tag="insolvency"):
    pass


ShareChange = Rights | StockDistribution | Split | ParValueChange | CapitalReduction

AnyAction = (
    Removal | Dividend | SpinOff | ShareChange | Insolvency | Merger | Takeover | Delisting | Nationalisation
)
"""In the order in which one day's actions apply, so that terms are per share held the day before."""
