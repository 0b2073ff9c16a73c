"""The journal entries that say how the later ones are read."""

from contextlib import suppress
from typing import Any, TypeVar

import msgspec
from nats.aio.client import Client
from nats.js.api import RawStreamMsg

from engine.messages.codec import encode
from feeds.intake import ROOTS, RULES, InputRules
from feeds.nats.journal import OutOfTurnError, append, append_in_turn, last_entry
from feeds.symbols import Symbols

T = TypeVar("T")


async def rules_in_force(client: Client) -> InputRules:
    return _decoded(await last_entry(client, RULES), InputRules, InputRules())


async def symbols_in_force(client: Client) -> Symbols:
    return Symbols(_roots_in(await last_entry(client, ROOTS)), (await rules_in_force(client)).symbol_map)


async def set_rules(client: Client, rules: InputRules) -> None:
    """A symbol map alone, as `--symbol-map` gives, leaves the journal's subjects tied."""
    in_force = await rules_in_force(client)
    if rules.symbol_map and rules == InputRules(symbol_map=rules.symbol_map):
        rules = msgspec.structs.replace(in_force, symbol_map=rules.symbol_map)
    if rules != in_force:
        await append(client, RULES, encode(rules))


async def add_roots(client: Client, roots: dict[str, str]) -> None:
    """In turn with any other worker, so that the last entry holds the roots of all."""
    while True:
        last = await last_entry(client, ROOTS)
        known = _roots_in(last)
        if roots.keys() <= known.keys():
            return
        with suppress(OutOfTurnError):
            await append_in_turn(client, ROOTS, encode(roots | known), (last and last.seq) or 0, {})
            return


def _roots_in(entry: RawStreamMsg | None) -> dict[str, str]:
    return _decoded(entry, dict[str, str], {})


def _decoded(entry: RawStreamMsg | None, kind: Any, default: T) -> T:
    if entry:
        with suppress(msgspec.DecodeError):
            value: T = msgspec.json.decode(entry.data or b"", type=kind)
            return value
    return default
