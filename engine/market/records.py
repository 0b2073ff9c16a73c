"""Dated facts, each with every version that arrived and when.

Indices close at different times. Each reads a date as it stood at its own close, so a price that is
changed later alters nothing that has been published.
"""

from datetime import date

from msgspec import Struct, structs

from engine.instants import ONE_DAY
from engine.messages.inputs import Daily


class Record(Struct, array_like=True, gc=False):
    message: Daily
    received: int
    earlier: "Record | None" = None

    def as_of(self, cutoff: int) -> "Record":
        """The last version received by the cut-off; the first, if all came later."""
        record = self
        while record.received > cutoff and record.earlier is not None:
            record = record.earlier
        return record

    def repeats(self, message: Daily) -> bool:
        return structs.replace(message, ts=self.message.ts) == self.message


Series = dict[date, Record]


def latest_day(series: Series, until: date) -> date | None:
    day = until
    for _ in range(7):
        if day in series:
            return day
        day -= ONE_DAY
    return max((day for day in series if day <= until), default=None)


def forget_before(series: Series, first_kept: date) -> None:
    """Drop old dates but the last of them, which is still the one to carry forward."""
    for day in sorted(day for day in series if day < first_kept)[:-1]:
        del series[day]
