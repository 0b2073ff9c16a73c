"""Numbers and stamps one index's results."""

from collections.abc import Callable
from datetime import date
from enum import StrEnum
from typing import Any

from engine.instants import to_datetime
from engine.messages.outputs import Close, Result, Status
from engine.rounding import round_half_away


class Condition(StrEnum):
    """The values of a status message's `status`."""

    WAITING = "waiting"
    DISRUPTED = "disrupted"
    RESUMED = "resumed"
    NEEDS_COMMITTEE = "needs_committee"
    HELD_BACK = "held_back"
    LATE_INPUT = "late_input"
    RESTATED = "restated"
    FALLBACK = "fallback"
    NOT_APPLIED = "not_applied"


class Reporter:
    def __init__(self, index: str, sequences: dict[str, int], outbox: list[Result]) -> None:
        self.index = index
        self.now = 0
        self._sequences = sequences
        self._outbox = outbox

    def next_number(self, kind: str) -> int:
        number = self._sequences[kind] = self._sequences.get(kind, 0) + 1
        return number

    def publish(self, kind: type[Result], day: date, *fields: Any) -> None:
        number = self.next_number(str(kind.__struct_config__.tag))
        new_result: Callable[..., Result] = kind
        self._outbox.append(new_result(self.index, to_datetime(self.now), number, day, *fields))

    def close(self, day: date, level: float, decimals: int, revision: int = 0) -> None:
        self.publish(Close, day, round_half_away(level, decimals), revision)

    def status(self, day: date, condition: Condition, reason: str) -> None:
        self.publish(Status, day, condition.value, reason)
