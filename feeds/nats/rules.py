"""The journal entries that say how the later ones are read."""

from contextlib import suppress
from typing import Any, TypeVar

import msgspec
from nats.aio.client import Client

from engine.messages.codec import encode
from feeds.intake import ROOTS, RULES, InputRules
from feeds.nats.journal import append, last_entry
from feeds.symbols import Symbols

T = TypeVar("T")


async def rules_in_force(client: Client) -> InputRules:
    return await _last(client, RULES, InputRules, InputRules())


async def symbols_in_force(client: Client) -> Symbols:
    return Symbols(await _roots_in_force(client), (await rules_in_force(client)).symbol_map)


async def set_rules(client: Client, rules: InputRules) -> None:
    """A symbol map alone, as `--symbol-map` gives, leaves the journal's subjects tied."""
    in_force = await rules_in_force(client)
    if rules.symbol_map and rules == InputRules(symbol_map=rules.symbol_map):
        rules = msgspec.structs.replace(in_force, symbol_map=rules.symbol_map)
    if rules != in_force:
        await append(client, RULES, encode(rules))


async def add_roots(client: Client, roots: dict[str, str]) -> None:
    known = await _roots_in_force(client)
    if roots.keys() - known.keys():
        await append(client, ROOTS, encode(roots | known))


async def _roots_in_force(client: Client) -> dict[str, str]:
    return await _last(client, ROOTS, dict[str, str], {})


async def _last(client: Client, subject: str, kind: Any, default: T) -> T:
    if entry := await last_entry(client, subject):
        with suppress(msgspec.DecodeError):
            value: T = msgspec.json.decode(entry.data or b"", type=kind)
            return value
    return default
