"""An index's definition through time: the first version, and each amendment from its date."""

from datetime import date

from msgspec import Struct, structs

from engine.instants import ONE_DAY
from engine.methodologies.base import ScheduledDay
from engine.methodologies.registry import AnyDefinition


class Rulebook(Struct, frozen=True, omit_defaults=True):
    original: AnyDefinition
    amendments: tuple[tuple[date, AnyDefinition], ...] = ()

    @property
    def id(self) -> str:
        return self.original.id

    @property
    def versions(self) -> list[AnyDefinition]:
        return [self.original, *(version for _, version in self.amendments)]

    @property
    def lookback_days(self) -> int:
        return max(version.lookback_days for version in self.versions)

    @property
    def roots(self) -> dict[str, str]:
        return {name: root for version in self.versions for name, root in version.roots.items()}

    def on(self, day: date) -> AnyDefinition:
        for first_day, version in reversed(self.amendments):
            if first_day <= day:
                return version
        return self.original

    def close_on(self, day: date) -> int:
        return self.on(day).hours.close.on(day)

    def is_calculation_day(self, day: date) -> bool:
        return self.on(day).calendar.is_open(day)

    def day_after(self, day: date) -> date:
        day += ONE_DAY
        while not self.is_calculation_day(day):
            day += ONE_DAY
        return day

    def schedule(self, year: int) -> list[ScheduledDay]:
        days = (
            day for version in self.versions for day in version.schedule(year) if self.on(day.date) is version
        )
        return sorted(days, key=lambda day: day.date)

    def until(self, day: date) -> "Rulebook":
        return Rulebook(self.original, tuple(entry for entry in self.amendments if entry[0] <= day))

    def based_like(self, other: "Rulebook") -> "Rulebook":
        if type(self.original) is not type(other.original):
            return self
        base = other.original.base
        amendments = tuple((day, structs.replace(version, base=base)) for day, version in self.amendments)
        return Rulebook(structs.replace(self.original, base=base), amendments)

    def difference(self, other: "Rulebook") -> str | None:
        """In words, the first thing in which another rulebook differs."""
        if type(self.original) is not type(other.original):
            return "`methodology`"
        if [day for day, _ in self.amendments] != [day for day, _ in other.amendments]:
            return "`amendments`"
        for ours, theirs in zip(self.versions, other.versions, strict=True):
            for key in ours.__struct_fields__:
                if getattr(ours, key) != getattr(theirs, key):
                    return f"`{key}`"
        return None
