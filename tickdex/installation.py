"""An installation, for the commands that look into it: its broker, definitions, snapshots and journal."""

from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import AsyncExitStack, aclosing, asynccontextmanager
from dataclasses import dataclass

from nats.aio.client import Client
from nats.errors import Error as NatsError
from nats.js.errors import NotFoundError

from engine.definitions.rulebook import Rulebook
from engine.errors import InputError
from engine.instants import NEVER
from feeds.intake import CORRECTION, ClockMode, Entry
from feeds.nats.follower import Follower, GapError
from feeds.nats.journal import JOURNAL
from tickdex.broker import embedded_broker, running_broker_url
from tickdex.connection import connect_once, describe, redacted
from tickdex.errors import ServiceError
from tickdex.service.streams import clock_of
from tickdex.settings import Settings
from tickdex.store.definitions import Registry
from tickdex.store.format import Snapshot
from tickdex.store.snapshots import SnapshotStore

DEFAULT_URL = "nats://127.0.0.1:4222"


@asynccontextmanager
async def connected(settings: Settings, may_start: bool = True) -> AsyncIterator[Client]:
    """To the broker named; else to the data directory's, started if need be; else to the default address."""
    async with AsyncExitStack() as stack:
        url = settings.nats.url or running_broker_url(settings.data_dir)
        if url is None and may_start and (settings.data_dir / "broker" / "jetstream").is_dir():
            url = (await stack.enter_async_context(embedded_broker(settings.data_dir, settings.broker))).url
        if url is None and settings.data_dir != Settings().data_dir:
            raise InputError(
                f"no broker is running in {settings.data_dir}; start `tickdex run` there, or give --nats"
            )
        is_embedded = url and not settings.nats.url
        options = {} if is_embedded else settings.nats.connect_options()
        url = url or DEFAULT_URL
        try:
            yield await stack.enter_async_context(connect_once(url, **options))
        except (NatsError, TimeoutError, GapError) as error:
            raise ServiceError(f"NATS at {redacted(url)}: {describe(error)}") from None


@dataclass
class Installation:
    client: Client
    clock: ClockMode
    head: int
    """The journal's last position when it was opened."""
    registry: Registry
    snapshots: SnapshotStore

    @classmethod
    async def open(cls, client: Client) -> "Installation":
        try:
            journal = await client.jsm(timeout=5).stream_info(JOURNAL)
        except NotFoundError:
            raise ServiceError("this broker has no journal; start `tickdex run` on it first") from None
        registry = Registry(client)
        await registry.refresh()
        return cls(
            client,
            clock_of(journal.config),
            journal.state.last_seq,
            registry,
            await SnapshotStore.open(client),
        )

    async def snapshot_of(self, rulebook: Rulebook, until: int = NEVER) -> Snapshot:
        """The newest that holds an index, from no later than a time."""
        groups_without: set[str] = set()
        for label in await self.snapshots.labels():
            if label.clock <= until and label.group not in groups_without:
                snapshot = await self.snapshots.load(label)
                if snapshot and snapshot.fits(rulebook):
                    return snapshot
                if snapshot and rulebook.id not in snapshot.definitions:
                    groups_without.add(label.group)
        return Snapshot.blank(self.clock)

    async def entries(self, after: int) -> AsyncGenerator[list[Entry], None]:
        """Up to the head, or a little beyond."""
        follower = Follower(self.client, JOURNAL, after)
        if after < self.head:
            async with aclosing(follower.batches()) as batches:
                async for entries in batches:
                    yield entries
                    if follower.position >= self.head:
                        return

    async def corrections(self, after: int) -> AsyncIterator[bytes]:
        while True:
            try:
                entry = await self.client.jsm().get_msg(JOURNAL, after + 1, CORRECTION, next=True)
            except NotFoundError:
                return
            after = entry.seq or 0
            yield entry.data or b""
