"""From the tables of a TOML file to a checked rulebook."""

import tomllib
from datetime import date, time
from functools import cache
from importlib.resources import files
from typing import Any

import msgspec

from engine.calendars.calendar import Overrides
from engine.definitions.rulebook import Rulebook
from engine.errors import InputError
from engine.messages.fields import read_field
from engine.methodologies.base import Base, check_overrides
from engine.methodologies.registry import METHODOLOGIES, AnyDefinition
from engine.patterns import cause_of

Table = dict[str, Any]

_FIXED_KEYS = ("id", "methodology", "base", "currency", "form")


@cache
def builtin_ids() -> list[str]:
    names = (entry.name for entry in files(__package__).iterdir())
    return sorted(name.removesuffix(".toml") for name in names if name.endswith(".toml"))


def builtin_table(index: str) -> Table:
    return tomllib.loads(files(__package__).joinpath(f"{index}.toml").read_text(encoding="utf-8"))


def read_rulebook(table: Table, base: Base | None = None, calendars: Table | None = None) -> Rulebook:
    """`base` replaces the definition's own; `calendars` is the content of a file of overrides."""
    table, amendments = _split_amendments(table)
    if base is not None:
        table = table | {"base": {"date": base.date, "level": base.level}}
    if calendars:
        overrides, later = _split_amendments(calendars)
        table = _merged(table, {"calendar_overrides": overrides})
        amendments += [(day, {"calendar_overrides": changes}) for day, changes in later]

    original = _definition(table)
    versions: dict[date, AnyDefinition] = {}
    for day, changes in sorted(amendments, key=lambda amendment: amendment[0]):
        if fixed := [key for key in _FIXED_KEYS if key in changes]:
            raise InputError(f"the amendment from {day} changes `{fixed[0]}`, which would make another index")
        table = _merged(table, changes)
        try:
            versions[day] = _definition(table)
            original.check_amendment(versions[day])
        except ValueError as error:
            raise InputError(f"the amendment from {day}: {error}") from None

    rulebook = Rulebook(original, tuple(versions.items()))
    start = original.base.date
    if not rulebook.is_calculation_day(start):
        raise InputError(
            f"{start} is not a calculation day of {original.id}, so it cannot start then; "
            f"the next one is {rulebook.day_after(start)}"
        )
    return rulebook


def check_calendars(calendars: Table) -> None:
    overrides, later = _split_amendments(calendars)
    for table in (overrides, *(changes for _, changes in later)):
        try:
            check_overrides(msgspec.convert(_times_as_text(table), Overrides, str_keys=True))
        except (ValueError, msgspec.ValidationError) as error:
            raise InputError(cause_of(error)) from None


def _definition(table: Table) -> AnyDefinition:
    names = [kind.__struct_config__.tag for kind in METHODOLOGIES]
    if table.get("methodology") not in names:
        raise InputError(f"`methodology` must be one of {', '.join(map(str, names))}")
    try:
        definition: AnyDefinition = msgspec.convert(
            _times_as_text(table), AnyDefinition, dec_hook=read_field, str_keys=True
        )
    except msgspec.ValidationError as error:
        raise InputError(cause_of(error)) from None
    return definition


def _times_as_text(value: Any) -> Any:
    """TOML has a time type, and `12:00:00` should mean what `"12:00"` does."""
    if isinstance(value, dict):
        return {key: _times_as_text(entry) for key, entry in value.items()}
    return value.isoformat() if isinstance(value, time) else value


def _split_amendments(table: Table) -> tuple[Table, list[tuple[date, Table]]]:
    entries = table.get("amendments", [])
    if not isinstance(entries, list) or not all(
        isinstance(entry, dict) and type(entry.get("from")) is date for entry in entries
    ):
        raise InputError("each `[[amendments]]` table needs a date such as `from = 2027-01-04`")
    amendments = [(entry["from"], _without(entry, "from")) for entry in entries]
    return _without(table, "amendments"), amendments


def _without(table: Table, key: str) -> Table:
    return {name: value for name, value in table.items() if name != key}


def _merged(table: Table, changes: Table) -> Table:
    """Tables merge key by key; anything else, lists too, is replaced."""
    merged = dict(table)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(table.get(key), dict)
        merged[key] = _merged(table[key], value) if both_tables else value
    return merged
