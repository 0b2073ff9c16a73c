import asyncio
from datetime import timedelta
from random import Random

import nats
import pytest

from engine.instants import DAY
from engine.packing import pack
from tests.support.processes import NatsServer
from tickdex.store import snapshots
from tickdex.store.format import DamagedSnapshotError, Snapshot, seal, unseal
from tickdex.store.snapshots import SNAPSHOTS, Label, SnapshotStore

STREAM = f"OBJ_{SNAPSHOTS}"
SMALL = seal(pack(Snapshot.blank("feed")))
LARGE = Snapshot.blank("feed")
LARGE.engine.ledger.pages.append(Random(1).randbytes(300_000))


async def stored_messages(site):
    return (await site.jetstream.stream_info(STREAM)).state.messages


async def test_pruning_keeps_the_latest_and_each_weeks_first_and_leaves_nothing_behind(site):
    store = await site.store()
    await store.save(Label("other", 2, 2 * DAY), SMALL, keep=3)
    for day in range(20):
        await store.save(Label("ours", day, day * DAY), SMALL, keep=3)
    kept = [(label.group, label.position) for label in await store.labels()]
    assert kept == [*(("ours", day) for day in (19, 18, 17, 14, 7)), ("other", 2), ("ours", 0)]
    assert await stored_messages(site) == 2 * len(kept)  # a description and a chunk each


async def test_two_workers_may_store_and_prune_the_same_snapshots_at_once(site, monkeypatch):
    stores = [await site.store(), await site.store()]
    for position in range(8):
        await asyncio.gather(*(store.save(Label("ours", position, 0), SMALL, keep=2) for store in stores))
    monkeypatch.setattr(snapshots, "_ABANDONED_AFTER", timedelta(0))
    await stores[0].save(Label("ours", 8, 0), SMALL, keep=2)
    labels = await stores[1].labels()
    assert [label.position for label in labels if await stores[1].load(label)] == [8, 7, 0]
    assert await stored_messages(site) == 6


async def test_the_chunks_of_a_worker_that_died_while_storing_go_once_they_are_old(site, monkeypatch):
    store = await site.store()
    await site.jetstream.publish(f"$O.{SNAPSHOTS}.C.unfinished", SMALL)
    await store.save(Label("ours", 1, 0), SMALL, keep=3)
    assert await stored_messages(site) == 3
    monkeypatch.setattr(snapshots, "_ABANDONED_AFTER", timedelta(0))
    await store.save(Label("ours", 2, 0), SMALL, keep=3)
    assert await stored_messages(site) == 4


@pytest.mark.parametrize("chunk", [1, 2, 3])
async def test_a_snapshot_that_lacks_any_one_chunk_is_damaged(site, chunk):
    store, label = await site.store(), Label("ours", 1, 0)
    await store.save(label, seal(pack(LARGE)), keep=3)
    assert pack(await store.load(label)) == pack(LARGE)
    await site.jetstream.delete_msg(STREAM, chunk)
    assert await store.load(label) is None


async def test_a_snapshot_fits_a_broker_with_a_small_payload_limit(tmp_path, owned):
    broker = owned(NatsServer(tmp_path / "small", "max_payload: 16KB")).start()
    async with await nats.connect(broker.url) as client:
        store, label = await SnapshotStore.open(client), Label("ours", 1, 0)
        await store.save(label, seal(pack(LARGE)), keep=3)
        assert pack(await store.load(label)) == pack(LARGE)


async def test_a_broker_that_is_away_is_not_taken_for_a_damaged_snapshot(site):
    store, label = await site.store(), Label("ours", 1, 0)
    await store.save(label, SMALL, keep=3)
    await site.client.close()
    with pytest.raises(nats.errors.Error):
        await store.load(label)


def test_every_flipped_byte_and_every_cut_is_noticed():
    for place in range(len(SMALL)):
        for damaged in (SMALL[:place], SMALL[:place] + bytes([SMALL[place] ^ 1]) + SMALL[place + 1 :]):
            with pytest.raises(DamagedSnapshotError):
                unseal(damaged)
