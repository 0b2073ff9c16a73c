"""Finds the definitions that the user names."""

import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from math import isfinite
from pathlib import Path

from engine.definitions.reading import Table, builtin_ids, builtin_table, check_calendars, read_rulebook
from engine.definitions.rulebook import Rulebook
from engine.errors import InputError
from engine.methodologies.base import Base
from feeds.files.text import decode_whole
from feeds.symbols import Spelling, Symbols


@contextmanager
def blaming(place: object) -> Iterator[None]:
    """Name the place in any complaint about the input."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    except RecursionError:
        raise InputError(f"{place}: it is nested too deeply") from None
    except OSError as error:
        raise InputError(f"{place}: {error.strerror}") from None


def read_toml(path: Path) -> Table:
    with blaming(path):
        return tomllib.loads(decode_whole(path.read_bytes()).replace("\r\n", "\n").replace("\r", "\n"))


def load_rulebooks(
    names: Iterable[str], start: date | None = None, level: float | None = None, calendars: Path | None = None
) -> list[Rulebook]:
    base = _base(start, level)
    overrides = None
    if calendars:
        overrides = read_toml(calendars)
        with blaming(calendars):
            check_calendars(overrides)
    rulebooks: dict[str, Rulebook] = {}
    for name in names:
        table = _find(name)
        with blaming(name):
            rulebook = read_rulebook(table, base, overrides)
        if rulebooks.setdefault(rulebook.id, rulebook) != rulebook:
            raise InputError(f"{name}: another definition already has the id {rulebook.id}")
    if not rulebooks:
        raise InputError("name at least one index")
    return list(rulebooks.values())


def _base(start: date | None, level: float | None) -> Base | None:
    if start is None and level is None:
        return None
    if start is None or level is None:
        raise InputError("--start and --level go together: give both or neither")
    if not isfinite(level) or level <= 0:
        raise InputError(f"--level must be a number above zero, not {level}")
    with blaming("--start"):
        return Base(date=start, level=float(level))


def _find(name: str) -> Table:
    path = Path(name)
    if name in builtin_ids() or (name.upper() in builtin_ids() and not path.is_file()):
        return builtin_table(name.upper())
    if not path.exists():
        raise InputError(
            f"{name} is neither a definition file nor a built-in index ({', '.join(builtin_ids())})"
        )
    return read_toml(path)


def last_close(rulebooks: Iterable[Rulebook], day: date) -> int:
    return max(rulebook.close_on(day) for rulebook in rulebooks)


def roots_of(rulebooks: Iterable[Rulebook]) -> dict[str, str]:
    """A name that is one index's own root is never another's alias."""
    roots = {name: root for rulebook in rulebooks for name, root in rulebook.roots.items()}
    return roots | {root: root for root in roots.values()}


def spelling_for(rulebooks: Iterable[Rulebook], symbol_map: dict[str, str]) -> Spelling:
    return Spelling(Symbols(roots_of(rulebooks), symbol_map))
