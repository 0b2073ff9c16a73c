"""Messages out. Nothing in them depends on the host or on the wall clock."""

import datetime as dt

from msgspec import Struct


class Output(Struct, frozen=True, gc=False, tag_field="type"):
    index: str
    ts: dt.datetime
    seq: int
    """Counts from 1 for each index and type, so a subscriber to any one subject can see a gap."""

    @property
    def type(self) -> str:
        return str(self.__struct_config__.tag)


class Tick(Output, frozen=True, tag="tick"):
    """An intraday level."""

    level: float
    indicative: bool
    stale_weight: float


class Close(Output, frozen=True, tag="close"):
    """An official closing level."""

    date: dt.date
    level: float
    revision: int


class Status(Output, frozen=True, tag="status"):
    """Something that a person should know about an index."""

    date: dt.date
    status: str
    reason: str


class Holding(Struct, frozen=True, gc=False):
    symbol: str
    weight: float
    shares: float


class Exclusion(Struct, frozen=True, gc=False):
    symbol: str
    reason: str


class Rebalance(Output, frozen=True, tag="rebalance"):
    """A new composition: `announced` on its selection day, `effective` after its adjustment day's close."""

    date: dt.date
    stage: str
    effective_date: dt.date
    components: tuple[Holding, ...]
    excluded: tuple[Exclusion, ...]
    revision: int = 0


class Component(Output, frozen=True, tag="component"):
    """One futures tracker's price and level for a day."""

    date: dt.date
    root: str
    symbol: str
    price: float
    method: str
    trades: int
    tracker: float
    carried: bool
    """True on the tracker's holidays, when its last price and level stand."""
    revision: int = 0


Result = Tick | Close | Status | Rebalance | Component
