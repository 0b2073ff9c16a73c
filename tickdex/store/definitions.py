"""The definitions in force, kept on the broker, so that no worker calculates an index in another way."""

import logging
from collections.abc import Sequence
from contextlib import aclosing
from datetime import date

import msgspec
from nats.aio.client import Client
from nats.js.api import Header, StorageType, StreamConfig

from engine.definitions.rulebook import Rulebook
from engine.errors import InputError
from engine.instants import from_datetime
from engine.messages.codec import decode_result
from engine.messages.fields import read_field, write_field
from feeds.intake import Entry
from feeds.nats.follower import Follower
from feeds.nats.journal import JOURNAL, last_entry
from publishers.nats import RESULTS
from tickdex.errors import ServiceError
from tickdex.store.format import last_day_begun
from tickdex.store.snapshots import SnapshotStore
from tickdex.tasks import in_groups

log = logging.getLogger(__name__)

DEFINITIONS = "TICKDEX_DEFINITIONS"
FORMAT = 1

_SUBJECT = "tickdex.definition."


class Registered(msgspec.Struct):
    rulebook: Rulebook
    rebased: bool
    """Whether its base came from --start and --level."""
    format: int = FORMAT


class _Header(msgspec.Struct):
    format: int


encode_registered = msgspec.json.Encoder(enc_hook=write_field).encode
_decode = msgspec.json.Decoder(Registered, dec_hook=read_field).decode


def decode_registered(payload: bytes) -> Registered:
    """Raises `ValueError` for what this release cannot read, such as a key that a later one has added."""
    if (number := msgspec.json.decode(payload, type=_Header).format) > FORMAT:
        raise ValueError(f"it has format {number}, and this release reads up to {FORMAT}")
    return _decode(payload)


def definitions_config() -> StreamConfig:
    return StreamConfig(
        name=DEFINITIONS,
        description="Every version of every index's definition",
        subjects=[_SUBJECT + "*"],
        storage=StorageType.FILE,
    )


class Registry:
    def __init__(self, client: Client) -> None:
        self.registered: dict[str, Registered] = {}
        self._superseded: dict[str, list[Rulebook]] = {}
        self._unreadable: dict[str, str] = {}
        """Why, by index. It stops only those who ask for that index."""
        self._changed: set[str] = set()
        self._positions: dict[str, int] = {}
        self._client = client
        self._position = 0

    async def refresh(self) -> set[str]:
        """Read what is new, and say which indices it is about. A call that is cut short loses no news."""
        head = (await self._client.jsm(timeout=2).stream_info(DEFINITIONS)).state.last_seq
        if head > self._position:
            async with aclosing(Follower(self._client, DEFINITIONS, self._position).batches()) as batches:
                async for entries in batches:
                    for entry in entries:
                        self._take(entry)
                    if self._position >= head:
                        break
        changed, self._changed = self._changed, set()
        return changed

    def _take(self, entry: Entry) -> None:
        index = entry.subject.removeprefix(_SUBJECT)
        self._position = self._positions[index] = entry.position
        self._changed.add(index)
        if earlier := self.registered.pop(index, None):
            self._superseded.setdefault(index, []).append(earlier.rulebook)
        try:
            self.registered[index] = decode_registered(entry.payload)
        except ValueError as error:
            self._unreadable[index] = str(error)

    def _stored(self, index: str) -> Registered:
        if index not in self.registered:
            raise ServiceError(
                f"cannot read the stored definition of {index}: {self._unreadable[index]}; "
                "upgrade tickdex to the release that wrote it"
            )
        return self.registered[index]

    def rulebooks(self, indices: Sequence[str] = ()) -> list[Rulebook]:
        """Those of the given indices, or of all."""
        stored = sorted(self._positions)
        known = {index.upper(): index for index in stored} | {index: index for index in stored}
        for index in indices:
            if index not in known and index.upper() not in known:
                raise InputError(
                    f"this broker has no index {index}; it has {', '.join(stored[:20]) or 'none'}"
                )
        chosen = [known.get(index) or known[index.upper()] for index in indices] or stored
        return [self._stored(index).rulebook for index in chosen]

    async def register(self, rulebooks: Sequence[Rulebook], rebased: bool) -> list[Rulebook]:
        """Gives the rulebooks to run. Raises `InputError`, with none stored, if one cannot be taken."""
        await self.refresh()
        changes = [change for rulebook in rulebooks if (change := await self._change(rulebook, rebased))]
        await self._check_reach([registered.rulebook for registered, _ in changes])
        await in_groups(self._store(*change) for change in changes)
        await self.refresh()
        return self.rulebooks([rulebook.id for rulebook in rulebooks])

    async def _change(self, rulebook: Rulebook, rebased: bool) -> tuple[Registered, int] | None:
        """What to store, if anything, and the position up to which the index's results are then void."""
        index = rulebook.id
        if index not in self._positions:
            return Registered(rulebook, rebased), 0
        stored = self._stored(index)
        old = stored.rulebook
        if stored.rebased and not rebased:
            rulebook, rebased = rulebook.based_like(old), True
        if rulebook == old:
            return None
        if self._is_outdated(rulebook, old):
            log.warning("this definition of %s is older than the stored one, which stays in force", index)
            return None
        # Read first, so that no result published after the next look is ever made void.
        head = (await self._client.jsm(timeout=2).stream_info(RESULTS)).state.last_seq
        reached = await self._day_reached(old)
        if reached is None:
            log.warning("%s has never had a level, so it starts afresh under its new definition", index)
            return Registered(rulebook, rebased), head
        if difference := old.until(reached).difference(rulebook.until(reached)):
            raise InputError(
                f"the definition of {index} has changed ({difference}), but its levels are published "
                f"up to {reached}. Restore it and add an [[amendments]] table from a later date, or give "
                "the new index another id. Without --index and --start, the stored definitions are used"
            )
        dates = ", ".join(str(day) for day, _ in rulebook.amendments if day > reached)
        log.info("the definition of %s has changed, with amendments still to come from %s", index, dates)
        return Registered(rulebook, rebased), 0

    async def _check_reach(self, rulebooks: list[Rulebook]) -> None:
        """Once stored, a definition that needs discarded entries would stop every worker that has it."""
        first = (await self._client.jsm(timeout=2).stream_info(JOURNAL)).state.first_seq
        if not rulebooks or first <= 1:
            return
        store = await SnapshotStore.open(self._client)
        for label in await store.labels():
            if label.position + 1 >= first and (snapshot := await store.load(label)):
                rulebooks = [rulebook for rulebook in rulebooks if not snapshot.fits(rulebook)]
                if not rulebooks:
                    return
        raise InputError(
            f"this definition of {rulebooks[0].id} needs the journal from its first entry, but entries "
            f"before {first} are discarded, so it is not stored. No snapshot serves a new index, another "
            "look-back, or an amendment from a day that has begun. Leave that out, or start on a new "
            "broker with --history"
        )

    def _is_outdated(self, rulebook: Rulebook, in_force: Rulebook) -> bool:
        """A worker that restarts with an old copy of the file must not undo an amendment."""
        return rulebook.original == in_force.original and (
            rulebook.amendments == in_force.amendments[: len(rulebook.amendments)]
            or rulebook in self._superseded.get(rulebook.id, ())
        )

    async def _day_reached(self, rulebook: Rulebook) -> date | None:
        """The last day that results have touched. None if the index has never had a level."""
        times = {}
        for kind in ("close", "tick", "status"):
            if last := await last_entry(self._client, f"index.{kind}.{rulebook.id}", RESULTS):
                times[kind] = from_datetime(decode_result(last.data or b"").ts)
        return None if times.keys() <= {"status"} else last_day_begun(rulebook, max(times.values()))

    async def _store(self, registered: Registered, void_until: int) -> None:
        """Fails if another worker has stored a version meanwhile, after which registering is repeated."""
        index, jetstream = registered.rulebook.id, self._client.jetstream()
        if void_until:
            await jetstream.purge_stream(RESULTS, seq=void_until + 1, subject=f"index.*.{index}")
        after = {Header.EXPECTED_LAST_SUBJECT_SEQUENCE.value: str(self._positions.get(index, 0))}
        await jetstream.publish(_SUBJECT + index, encode_registered(registered), headers=after)
