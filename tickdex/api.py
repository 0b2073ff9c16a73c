"""The public Python API."""

import datetime as dt
import logging
from collections.abc import AsyncIterator, Iterable, Iterator, Mapping
from contextlib import asynccontextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import msgspec

from engine.definitions.rulebook import Rulebook
from engine.errors import InputError
from engine.messages.codec import convert_message, decode_result
from engine.messages.outputs import Close, Component, Rebalance, Result, Status, Tick
from feeds.files.reading import sources_at
from feeds.files.source import Hints, Numbered, Reading, Source
from tickdex.replaying import Replay
from tickdex.rulebooks import load_rulebooks, spelling_for

__all__ = ["Close", "Component", "InputError", "Rebalance", "Result", "Status", "Tick", "replay", "subscribe"]

log = logging.getLogger(__name__)

FilePath = str | PathLike[str]
Messages = Iterable[Mapping[str, Any]]


def replay(
    *sources: FilePath | Messages,
    index: FilePath | Iterable[FilePath],
    start: dt.date | str | None = None,
    level: float | None = None,
    closes_only: bool = False,
    calendars: FilePath | None = None,
    symbol_map: Mapping[str, str] | None = None,
    **hints: Any,
) -> Iterator[Result]:
    """Calculate indices over files and lists of messages, as `tickdex replay` does.

    Each source is a path, or an iterable of dicts shaped like the JSON messages. `index` is a built-in
    id, the path of a definition, or several of these. Bad input raises `InputError`, and so does input
    that yields no level at all, once its statuses have been given. Further keywords are the
    command's flags for what a file cannot say, such as `timezone` and `date_order`.
    """
    rulebooks, reading, opened = prepare(
        sources, index=index, start=start, level=level, calendars=calendars, symbol_map=symbol_map, **hints
    )
    return Replay(rulebooks, reading, ticks=not closes_only).results(opened)


def prepare(
    sources: Iterable[FilePath | Messages],
    *,
    index: FilePath | Iterable[FilePath],
    start: dt.date | str | None = None,
    level: float | None = None,
    calendars: FilePath | None = None,
    symbol_map: Mapping[str, str] | None = None,
    **hints: Any,
) -> tuple[list[Rulebook], Reading, Iterator[Source]]:
    indices = [index] if isinstance(index, str | PathLike) else index
    rulebooks = load_rulebooks(
        map(str, indices), _as_date(start), level, Path(calendars) if calendars else None
    )
    try:
        reading = Reading(msgspec.convert(hints, Hints), spelling_for(rulebooks, dict(symbol_map or {})))
    except msgspec.ValidationError as error:
        raise InputError(str(error)) from None
    return rulebooks, reading, _opened(sources, reading)


def _opened(sources: Iterable[FilePath | Messages], reading: Reading) -> Iterator[Source]:
    for number, source in enumerate(sources, 1):
        if isinstance(source, str | PathLike):
            yield from sources_at([Path(source)], reading)
        else:
            yield Source(f"source {number}", _numbered(f"source {number}", source, reading))
    for note in reading.notes:
        log.warning("%s", note)


@asynccontextmanager
async def subscribe(
    url: str = "nats://127.0.0.1:4222", *, index: str | Iterable[str] = (), **options: Any
) -> AsyncIterator[AsyncIterator[Result]]:
    """Listen to a running engine: `async with subscribe(url) as results: async for result in results`.

    Everything published after entering comes through, for the given indices or for all. Results sent
    while the connection is down are missed, which shows as a gap in `seq`. Further keyword arguments,
    such as credentials, go to `nats.connect`. Raises `ConnectionError` if no broker answers.
    """
    from tickdex.connection import connect_once

    wanted = {index} if isinstance(index, str) else set(index)
    async with connect_once(url, **options) as client:
        subscription = await client.subscribe("index.*.*")
        await client.flush()

        async def results() -> AsyncIterator[Result]:
            async for message in subscription.messages:
                _, kind, name = message.subject.split(".")
                # A later release may publish types that this one does not know.
                if kind in _RESULT_TYPES and (not wanted or name in wanted):
                    try:
                        yield decode_result(message.data)
                    except ValueError as error:
                        log.warning("skipped a message on %s: %s", message.subject, error)

        yield results()


_RESULT_TYPES = {kind.__struct_config__.tag for kind in Result.__args__}


def _as_date(start: dt.date | str | None) -> dt.date | None:
    try:
        return dt.date.fromisoformat(start) if isinstance(start, str) else start
    except ValueError:
        raise InputError(f"`start` is {start!r}, not a date such as 2026-03-02") from None


def _numbered(name: str, messages: Messages, reading: Reading) -> Iterator[Numbered]:
    for number, fields in enumerate(messages, 1):
        try:
            yield number, reading.spelling.respell(convert_message(fields))
        except InputError as error:
            raise InputError(f"{name}, message {number}: {error}") from None
