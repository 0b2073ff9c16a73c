"""Tells what kind of TOML file a file is, and reads it as the commands would."""

from pathlib import Path

from engine.definitions.reading import builtin_ids, check_calendars
from engine.errors import InputError
from engine.messages.base import type_of
from tickdex.rulebooks import blaming, load_rulebooks, read_toml
from tickdex.settings import read_settings

_DEFINITION_KEYS = {"methodology", "id", "base", "hours"}


def check_file(path: Path) -> str:
    """Say what the file holds, or raise `InputError`."""
    table = {} if str(path) in builtin_ids() else read_toml(path)
    if str(path) in builtin_ids() or table.keys() & _DEFINITION_KEYS:
        definition = load_rulebooks([str(path)])[0].original
        base = definition.base
        return f"the {type_of(definition)} index {definition.id}, based at {base.level:.10g} on {base.date}"
    if not table:
        raise InputError(f"{path}: the file sets nothing")
    if all(key.isupper() or key == "amendments" for key in table):
        with blaming(path):
            check_calendars(table)
        return "calendar overrides"
    settings = read_settings(path)
    with blaming(path):
        if missing := [file for file in settings.history if not file.exists()]:
            raise InputError(f"the history file {missing[0]} does not exist")
        return f"settings for {', '.join(rulebook.id for rulebook in settings.rulebooks())}"
