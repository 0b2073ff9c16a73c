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


Result = Tick | Close | Status
