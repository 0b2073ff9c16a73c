"""Turns journal entries into the engine's messages, clocks included.

Like the engine, this is a pure function of the journal, so every reader of it gets the same messages.
"""

from collections.abc import Callable, Iterator
from copy import copy
from functools import partial
from itertools import groupby
from typing import Annotated, Literal, NamedTuple

import msgspec

from engine.errors import InputError
from engine.instants import CYCLE, Instant, boundary_before
from engine.messages.actions import Removal
from engine.messages.base import type_of
from engine.messages.baskets import Composition, Universe
from engine.messages.batches import decode_batch
from engine.messages.blocks import Batched, TradeBlock
from engine.messages.codec import decode_message
from engine.messages.fields import Name
from engine.messages.inputs import Clock, Correction, Disruption, Message
from engine.patterns import spelt
from feeds.plausibility import AHEAD_OF_FEED, Horizon
from feeds.symbols import Spelling, Symbols

ClockMode = Literal["wall", "feed"]

MARKET = "market."
OWN = "tickdex.journal."
HEARTBEAT = OWN + "heartbeat"
HISTORY = OWN + "history."
CORRECTION = OWN + "correction"
RULES = OWN + "rules"
ROOTS = OWN + "roots"

_FEWEST_BYTES = 4 << 10
_MOST_BYTES = 1 << 20  # what is decoded at once should fit in the processor's cache
_COMMITTEE_TYPES = (Composition, Universe, Disruption, Removal)


class Entry(NamedTuple):
    position: int
    stored_at: int
    subject: str
    payload: bytes


class Rejection(msgspec.Struct, frozen=True, tag="rejected", tag_field="type"):
    """A message that was set aside. The journal keeps the whole of it."""

    kind: str
    reason: str
    excerpt: str
    entry: int | None = None
    subject: str | None = None
    line: int | None = None


def excerpt_of(line: bytes) -> str:
    return line[:300].decode(errors="replace")


Subject = Annotated[str, spelt(r"market(\.[A-Za-z0-9_-]+)+", "a subject such as market.committee")]


class InputRules(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """Settings that decide what a message means. They are journaled, so they never change the past."""

    committee_subject: Subject | None = None
    clock_subject: Subject | None = None
    symbol_map: dict[Name, Name] = {}

    def subject_for(self, message: Message) -> str | None:
        """The subject on or under which a message must come, if it is tied to one."""
        if isinstance(message, Clock):
            return self.clock_subject
        return self.committee_subject if isinstance(message, _COMMITTEE_TYPES) else None


class IntakeState(msgspec.Struct):
    clock_mode: ClockMode
    position: int = 0
    horizon: Horizon = msgspec.field(default_factory=Horizon)
    rules: InputRules = msgspec.field(default_factory=InputRules)
    roots: dict[str, str] = {}
    """The futures roots of every index that has run, with their aliases."""
    is_live: bool = False
    """Whether wall time has begun. It does with the first heartbeat, which leaves room for history."""


class Intake:
    def __init__(self, state: IntakeState, on_rejection: Callable[[Rejection], None]) -> None:
        self.state = state
        self._on_rejection = on_rejection
        self._spelling = Spelling(Symbols(state.roots, state.rules.symbol_map))

    def read(self, entries: list[Entry]) -> Iterator[Message]:
        state = self.state
        for entry in entries:
            state.position = entry.position
            if entry.subject.startswith(HISTORY):
                yield from self._history(entry)
                continue
            if state.clock_mode == "wall":
                yield from self._wall_clocks(entry)
            if entry.subject.startswith(MARKET):
                yield from self._market(entry)
            elif entry.subject == CORRECTION:
                yield from (
                    message for _, _, message in self._decode(entry) if isinstance(message, Correction)
                )
            elif entry.subject in (RULES, ROOTS):
                self._take_rules(entry)

    def read_in_blocks(self, entries: list[Entry]) -> Iterator[Batched]:
        """As `read`, but runs of trades may come as blocks."""
        is_wall = self.state.clock_mode == "wall"

        def run_of(entry: Entry) -> int | None:
            return (entry.stored_at - 1) // CYCLE * is_wall if entry.subject.startswith(MARKET) else None

        for run, group in groupby(entries, run_of):
            read = self.read if run is None else self._read_run
            yield from read(list(group))

    def _read_run(self, entries: list[Entry]) -> Iterator[Batched]:
        """Market entries with no boundary between them. Those around an odd one are still read in bulk."""
        size = sum([len(entry.payload) for entry in entries])
        if size >= _FEWEST_BYTES and (size <= _MOST_BYTES or len(entries) == 1):
            if self.state.clock_mode == "wall":
                yield from self._wall_clocks(entries[0])
            if (messages := self._in_bulk(entries)) is not None:
                self.state.position = entries[-1].position
                yield from messages
                return
        if len(entries) == 1 or size < 4 * _FEWEST_BYTES:
            yield from self.read(entries)
            return
        step = max(len(entries) * min(_MOST_BYTES * 3 // 4, size // 4) // size, 1)
        for first in range(0, len(entries), step):
            yield from self._read_run(entries[first : first + step])

    def _in_bulk(self, entries: list[Entry]) -> list[Batched] | None:
        """None, with the state untouched, if anything might have to be set aside."""
        placed = decode_batch(b"\n".join([*[entry.payload.removesuffix(b"\n") for entry in entries], b""]))
        if placed is None:
            return None
        horizon, subjects = copy(self.state.horizon), {entry.subject for entry in entries}
        stored = [entry.stored_at for entry in entries]
        wall_times = (min(stored), max(stored)) if self.state.clock_mode == "wall" else (None,)
        messages: list[Batched] = []
        try:
            for _, message in placed:
                if isinstance(message, TradeBlock):
                    if (block := self._spelling.respell_block(message)) is None:
                        return None
                    messages.append(block)
                    check = partial(horizon.check_block, block)
                elif any(self._objection(message, subject) for subject in subjects):
                    return None
                else:
                    messages.append(self._spelling.respell(message))
                    check = partial(horizon.check, message)
                for wall_time in wall_times:
                    check(wall_time)
        except ValueError:
            return None
        self.state.horizon = horizon
        return messages

    def _take_rules(self, entry: Entry) -> None:
        state = self.state
        try:
            if entry.subject == RULES:
                state.rules = msgspec.json.decode(entry.payload, type=InputRules)
            else:
                state.roots = msgspec.json.decode(entry.payload, type=dict[str, str]) | state.roots
            self._spelling = Spelling(Symbols(state.roots, state.rules.symbol_map))
        except ValueError as error:
            self._reject("malformed", str(error), entry, 1, entry.payload)

    def _wall_clocks(self, entry: Entry) -> Iterator[Clock]:
        state, horizon = self.state, self.state.horizon
        passed = boundary_before(entry.stored_at - 1)
        if not state.is_live and entry.subject == HEARTBEAT:
            state.is_live, horizon.clock = True, max(horizon.clock, passed)
            yield Clock(Instant(passed), ticks=False)
        # In steps, so that the recording of a long outage is plausible when it is replayed.
        while state.is_live and horizon.clock < passed:
            horizon.clock = min(passed, horizon.clock + AHEAD_OF_FEED)
            yield Clock(Instant(horizon.clock))

    def _history(self, entry: Entry) -> Iterator[Message]:
        for _, _, message in self._decode(entry):
            if not isinstance(message, Clock):
                yield message
            elif not self.state.is_live:
                self.state.horizon.clock = max(self.state.horizon.clock, int(message.ts))
                yield message

    def _market(self, entry: Entry) -> Iterator[Message]:
        wall_time = entry.stored_at if self.state.clock_mode == "wall" else None
        for number, line, message in self._decode(entry):
            if reason := self._objection(message, entry.subject):
                self._reject("not_allowed", reason, entry, number, line)
                continue
            try:
                self.state.horizon.check(message, wall_time)
            except InputError as error:
                self._reject("far_from_clock", str(error), entry, number, line)
            else:
                yield message

    def _objection(self, message: Message, subject: str) -> str | None:
        if isinstance(message, Correction):
            return "a feed cannot restate; use `tickdex restate`"
        if isinstance(message, Clock) and self.state.clock_mode == "wall":
            return "the service runs on the wall clock; `clock` messages need --clock feed"
        tied = self.state.rules.subject_for(message)
        if tied and not f"{subject}.".startswith(f"{tied}."):
            return f"a {type_of(message)} is taken only on or under {tied}"
        return None

    def _decode(self, entry: Entry) -> Iterator[tuple[int, bytes, Message]]:
        for number, line in enumerate(_split(entry.payload), 1):
            if line.strip():
                try:
                    yield number, line, self._spelling.respell(decode_message(line))
                except ValueError as error:
                    self._reject("malformed", str(error), entry, number, line)

    def _reject(self, kind: str, reason: str, entry: Entry, number: int, line: bytes) -> None:
        self._on_rejection(Rejection(kind, reason, excerpt_of(line), entry.position, entry.subject, number))


_skim = msgspec.json.Decoder(msgspec.Raw).decode


def _split(payload: bytes) -> list[bytes]:
    """A payload's lines, unless it is one object written over several."""
    lines = payload.split(b"\n")
    if len(lines) > 1 and not lines[0].rstrip().endswith(b"}"):
        try:
            _skim(payload)
        except (msgspec.DecodeError, RecursionError):
            return lines
        return [payload]
    return lines
