import asyncio
import hashlib
import json
import os

import pytest

from tests.support.messages import trade
from tests.support.processes import listening, stored_results
from tests.support.short_day import MESSAGES, RESULTS, send
from tickdex.errors import ServiceError
from tickdex.store.format import FORMAT
from tickdex.store.snapshots import SNAPSHOTS

FIRST, SECOND, REST = MESSAGES[:20], MESSAGES[20:51], MESSAGES[51:]  # SECOND ends on a trade
STREAM = f"OBJ_{SNAPSHOTS}"


@pytest.fixture
async def newest(site):
    """The name of the second of two snapshots, at entries 2 and 3. Entry 1 holds the futures roots."""
    await site.play(FIRST)
    await site.play(SECOND)
    labels = await (await site.store()).labels()
    assert [label.position for label in labels] == [3, 2]
    return str(labels[0])


async def test_a_restart_reads_only_what_follows_the_snapshot(site, newest):
    service = await site.play(REST)
    assert service.telemetry.received == len(REST)
    assert await site.results() == site.day.replayed()


async def test_a_restart_in_a_silent_market_still_knows_the_latest_level(site, newest):
    async with site.running(site.day.definition) as running:
        assert running.service.telemetry.received == 0
        assert running.service.telemetry.overview["GOLD"].current.level == 102.3  # 100 × (4000 + 4×23) / 4000


async def test_kill_9_between_snapshots_loses_and_doubles_nothing(tmp_path, site, service):
    (tmp_path / "often.toml").write_text("[snapshots]\nevery_seconds = 0")
    worker = service(
        "--nats", site.url, "--clock", "feed", "--config", tmp_path / "often.toml", *site.day.flags
    )
    async with listening(site.url) as listener:
        for part in (FIRST, SECOND):
            worker.start()
            await send(listener, part)
            while not await (await site.store()).labels():
                await asyncio.sleep(0.01)
            worker.kill()
        await send(listener, REST)
        worker.start()
        await listener.count(RESULTS)
    assert "going on from the snapshot" in worker.log
    assert listener.payloads == await stored_results(site.url) == site.day.replayed()


async def flip_a_byte(site, bucket, name):
    data = bytearray((await bucket.get(name)).data)
    data[len(data) // 2] ^= 1
    await bucket.put(name, bytes(data))


async def lose_a_chunk(site, bucket, name):
    await site.jetstream.purge_stream(
        STREAM, subject=f"$O.{SNAPSHOTS}.C.{(await bucket.get_info(name)).nuid}"
    )


async def garble_the_description(site, bucket, name):
    last = await site.jetstream.get_last_msg(STREAM, f"$O.{SNAPSHOTS}.M.*")
    assert json.loads(last.data)["name"] == name
    await site.jetstream.publish(last.subject, last.data[:20])


async def delete_by_hand(site, bucket, name):
    await bucket.delete(name)


@pytest.mark.parametrize("damage", [flip_a_byte, lose_a_chunk, garble_the_description, delete_by_hand])
async def test_a_damaged_snapshot_gives_way_to_an_older_one(site, newest, caplog, damage):
    await damage(site, await site.jetstream.object_store(SNAPSHOTS), newest)
    service = await site.play(REST)
    assert f"the snapshot {newest} cannot be used" in caplog.text
    assert service.telemetry.received == len(SECOND) + len(REST)
    assert await site.results() == site.day.replayed()


async def test_without_any_snapshot_the_journal_is_enough(site, newest):
    await site.jetstream.delete_object_store(SNAPSHOTS)
    service = await site.play(REST)
    assert service.telemetry.received == len(MESSAGES)
    assert await site.results() == site.day.replayed()


async def test_a_snapshot_in_a_newer_format_is_refused(site, newest):
    rest = (FORMAT + 1).to_bytes(4) + os.urandom(100)
    bucket = await site.jetstream.object_store(SNAPSHOTS)
    await bucket.put(newest, b"tickdex snapshot" + hashlib.sha256(rest).digest() + rest)
    refusal = await site.refusal(ServiceError)
    assert f"has format {FORMAT + 1}" in refusal
    assert "upgrade tickdex" in refusal


@pytest.mark.parametrize("lost", [4, 5])
async def test_a_journal_with_a_gap_after_the_snapshot_is_refused(site, newest, lost):
    published = await site.results()
    for part in (SECOND[-1:], SECOND[-1:], REST):
        await site.send(part)
    await site.jetstream.delete_msg("TICKDEX_JOURNAL", lost)
    refusal = await site.refusal(ServiceError)
    assert f"entries {lost} to {lost} are missing" in refusal
    assert "restore the broker's store" in refusal
    assert await site.results() == published


async def test_a_snapshot_of_another_journal_is_refused(site, newest):
    config = (await site.jetstream.stream_info("TICKDEX_JOURNAL")).config
    await site.jetstream.delete_stream("TICKDEX_JOURNAL")
    await site.jetstream.add_stream(config)
    for part in (FIRST, SECOND, REST):
        await site.send(part)
    assert "entry 3 of TICKDEX_JOURNAL is not the one that was read" in await site.refusal(ServiceError)


async def test_a_journal_that_is_cut_off_before_the_snapshot_still_serves(site, newest):
    await site.jetstream.purge_stream("TICKDEX_JOURNAL", seq=4)
    await site.play(REST)
    assert await site.results() == site.day.replayed()


async def test_a_value_that_no_snapshot_can_hold_does_not_stop_the_worker(site):
    async with site.running(site.day.definition) as running:
        await site.send([trade("2026-03-03 08:00", "OTHER", 1, id=10**30), *FIRST])
        await running.reach(await site.send(SECOND + REST))
    assert await site.results() == site.day.replayed()
