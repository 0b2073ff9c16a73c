"""Numbers and stamps one index's results."""

from datetime import date
from enum import StrEnum

from engine.instants import to_datetime
from engine.messages.outputs import Close, Result, Status
from engine.rounding import round_half_away


class Condition(StrEnum):
    """The values of a status message's `status`."""

    WAITING = "waiting"
    DISRUPTED = "disrupted"
    NEEDS_COMMITTEE = "needs_committee"
    HELD_BACK = "held_back"
    LATE_INPUT = "late_input"
    FALLBACK = "fallback"


class Reporter:
    def __init__(self, index: str, sequences: dict[str, int], outbox: list[Result]) -> None:
        self.index = index
        self.now = 0
        self._sequences = sequences
        self._outbox = outbox

    def next_number(self, kind: str) -> int:
        number = self._sequences[kind] = self._sequences.get(kind, 0) + 1
        return number

    def close(self, day: date, level: float, decimals: int, revision: int = 0) -> None:
        rounded = round_half_away(level, decimals)
        self._outbox.append(
            Close(self.index, to_datetime(self.now), self.next_number("close"), day, rounded, revision)
        )

    def status(self, day: date, condition: Condition, reason: str) -> None:
        self._outbox.append(
            Status(
                self.index, to_datetime(self.now), self.next_number("status"), day, condition.value, reason
            )
        )
