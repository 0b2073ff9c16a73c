"""Dated facts, each with every version that arrived and when.

Indices close at different times. Each reads a date as it stood at its own close, so a price that is
changed later alters nothing that has been published.
"""

from datetime import date

from msgspec import Struct, structs

from engine.instants import ONE_DAY
from engine.market.windows import Twap
from engine.messages.inputs import Daily

Fact = Daily | Twap


class Record(Struct, array_like=True, gc=False):
    message: Fact
    received: int
    earlier: "Record | None" = None

    def as_of(self, cutoff: int) -> "Record":
        """The last version received by the cut-off; the first, if all came later."""
        record = self
        while record.received > cutoff and record.earlier is not None:
            record = record.earlier
        return record

    def repeats(self, message: Fact) -> bool:
        """A flag that is left out says the same as one that is false."""
        return type(message) is type(self.message) and all(
            name == "ts" or new == old or (new is None and old is False) or (new is False and old is None)
            for name, new, old in zip(
                message.__struct_fields__,
                structs.astuple(message),
                structs.astuple(self.message),
                strict=True,
            )
        )


Series = dict[date, Record]


def latest_day(series: Series, until: date) -> date | None:
    day = until
    for _ in range(7):
        if day in series:
            return day
        day -= ONE_DAY
    return max((day for day in series if day <= until), default=None)


def forget_before(series: Series, first_kept: date) -> None:
    """Drop old dates but the last three: one to carry forward, and two to check it against."""
    for day in sorted(day for day in series if day < first_kept)[:-3]:
        del series[day]
