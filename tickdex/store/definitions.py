"""The definitions in force, kept on the broker, so that no worker calculates an index in another way."""

import logging
from collections.abc import Sequence
from contextlib import aclosing, suppress
from datetime import date

import msgspec
from nats.aio.client import Client
from nats.js.api import Header, StorageType, StreamConfig
from nats.js.errors import NotFoundError

from engine.definitions.rulebook import Rulebook
from engine.errors import InputError
from engine.instants import from_datetime, local_date
from engine.messages.codec import decode_result
from engine.messages.fields import read_field, write_field
from feeds.nats.follower import Follower
from publishers.nats import RESULTS
from tickdex.errors import ServiceError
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
    if (number := msgspec.json.decode(payload, type=_Header).format) > FORMAT:
        raise ServiceError(f"the broker holds a definition in format {number}; upgrade tickdex to read it")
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
        self._positions: dict[str, int] = {}
        self._client = client
        self._position = 0

    async def refresh(self) -> set[str]:
        """Read what is new, and say which indices it is about."""
        head = (await self._client.jsm(timeout=2).stream_info(DEFINITIONS)).state.last_seq
        changed = set()
        if head > self._position:
            async with aclosing(Follower(self._client, DEFINITIONS, self._position).batches()) as batches:
                async for entries in batches:
                    for entry in entries:
                        index = entry.subject.removeprefix(_SUBJECT)
                        self.registered[index] = decode_registered(entry.payload)
                        self._position = self._positions[index] = entry.position
                        changed.add(index)
                    if self._position >= head:
                        break
        return changed

    def rulebooks(self, indices: Sequence[str] = ()) -> list[Rulebook]:
        """Those of the given indices, or of all."""
        known = {index.upper(): index for index in self.registered} | {
            index: index for index in self.registered
        }
        for index in indices:
            if index not in known and index.upper() not in known:
                listed = ", ".join(sorted(self.registered)[:20]) or "none"
                raise InputError(f"this broker has no index {index}; it has {listed}")
        chosen = [known.get(index) or known[index.upper()] for index in indices] or sorted(self.registered)
        return [self.registered[index].rulebook for index in chosen]

    async def register(self, rulebooks: Sequence[Rulebook], rebased: bool) -> list[Rulebook]:
        """Gives the rulebooks to run. Raises `InputError`, with none stored, if one would change the past."""
        await self.refresh()
        changes = [change for rulebook in rulebooks if (change := await self._change(rulebook, rebased))]
        await in_groups(self._store(*change) for change in changes)
        await self.refresh()
        return self.rulebooks([rulebook.id for rulebook in rulebooks])

    async def _change(self, rulebook: Rulebook, rebased: bool) -> tuple[Registered, bool] | None:
        """What to store, if anything, and whether the index then begins afresh."""
        stored = self.registered.get(rulebook.id)
        if stored is None:
            return Registered(rulebook, rebased), False
        old = stored.rulebook
        if stored.rebased and not rebased:
            rulebook, rebased = rulebook.based_like(old), True
        if rulebook == Rulebook(old.original, old.amendments[: len(rulebook.amendments)]):
            return None  # the same, or a copy from before the latest amendments
        reached = await self._day_reached(rulebook.id)
        if reached is None:
            log.warning("%s has never had a level, so it starts afresh under its new definition", rulebook.id)
            return Registered(rulebook, rebased), True
        if difference := old.until(reached).difference(rulebook.until(reached)):
            raise InputError(
                f"the definition of {rulebook.id} has changed ({difference}), but its levels are published "
                f"up to {reached}. Restore it and add an [[amendments]] table from a later date, or give "
                "the new index another id. Without --index and --start, the stored definitions are used"
            )
        log.info("storing the amended definition of %s", rulebook.id)
        return Registered(rulebook, rebased), False

    async def _day_reached(self, index: str) -> date | None:
        days = {}
        for kind in ("close", "tick", "status"):
            with suppress(NotFoundError):
                last = await self._client.jsm(timeout=2).get_last_msg(RESULTS, f"index.{kind}.{index}")
                days[kind] = local_date(from_datetime(decode_result(last.data or b"").ts))
        return max(days.values()) if "close" in days else None

    async def _store(self, registered: Registered, afresh: bool) -> None:
        """Fails if another worker has stored a version meanwhile, after which registering is repeated."""
        index, jetstream = registered.rulebook.id, self._client.jetstream()
        if afresh:
            await jetstream.purge_stream(RESULTS, subject=f"index.*.{index}")
        after = {Header.EXPECTED_LAST_SUBJECT_SEQUENCE.value: str(self._positions.get(index, 0))}
        await jetstream.publish(_SUBJECT + index, encode_registered(registered), headers=after)
