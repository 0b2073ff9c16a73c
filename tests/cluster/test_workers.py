"""Workers are killed in mid-flow, and both kinds of subscriber get the bytes of an undisturbed replay."""

import asyncio
from contextlib import asynccontextmanager

from publishers.nats import RESULTS
from tests.support.five_indices import by_index, durably_listening
from tests.support.processes import listening, until
from tickdex.store.snapshots import SnapshotStore


@asynccontextmanager
async def compared_with_replay(url, market):
    async with listening(url) as plain, durably_listening(plain.client) as durable:
        yield plain
        await plain.count(market.count)
        await durable.count(market.count)
        assert (await plain.client.jsm().stream_info(RESULTS)).state.messages == market.count
    assert by_index(plain.payloads) == market.expected
    assert durable.payloads == plain.payloads


async def kill_in_mid_flow(victim, listener, market, stretch):
    """Once the stretch's first results are out, with most of them still to come."""
    enough = len(listener.heard) + 60
    sending = asyncio.create_task(market.send(listener.client, stretch))
    await listener.count(enough)
    victim.kill()
    await sending


async def restart(worker):
    await asyncio.to_thread(worker.start)


async def test_a_lone_worker_killed_again_and_again_for_longer_than_the_duplicate_window(
    broker, worker, market
):
    lone = worker(broker.url, *market.flags(), nats="duplicate_window_seconds = 0.1").start()
    async with compared_with_replay(broker.url, market) as listener:
        assert (await listener.client.jsm().stream_info(RESULTS)).config.duplicate_window == 0.1
        snapshots = await SnapshotStore.open(listener.client)
        for stretch in market.stretches(4):
            await kill_in_mid_flow(lone, listener, market, stretch)
            await asyncio.sleep(0.2)
            await restart(lone)
            while not await snapshots.labels():
                await asyncio.sleep(0.01)
        assert "going on from the snapshot" in lone.log


async def test_two_workers_killed_in_turn_miss_no_tick(broker, worker, market):
    pair = [worker(broker.url, *market.flags()).launch() for _ in range(2)]
    for each in pair:
        each.ready()
    *stretches, last = market.stretches(4)
    async with compared_with_replay(broker.url, market) as listener:
        for turn, stretch in enumerate(stretches):
            await kill_in_mid_flow(pair[turn % 2], listener, market, stretch)
            await restart(pair[turn % 2])
        await kill_in_mid_flow(pair[1], listener, market, last)  # the other must finish alone


async def test_workers_share_out_the_indices_and_a_fresh_machine_takes_over_all(
    broker, worker, service, market
):
    shares = (("SOLSIER", "SOLSILV", "SOMAS"), ("SOLCSIER", "SOLGLOSI"))
    first, second = (worker(broker.url, *market.flags(*share)) for share in shares)
    first.launch(), second.launch()
    first.ready(), second.ready()
    early, middle, late = market.stretches(3)
    async with compared_with_replay(broker.url, market) as listener:
        await market.send(listener.client, early)
        await until(lambda: len({tick["index"] for tick in listener.of_type("tick")}) == 5, "all to tick")
        await kill_in_mid_flow(first, listener, market, middle)
        second.kill()
        await market.send(listener.client, late)
        fresh = service("--nats", broker.url)  # no definitions, no settings, no data directory
        await restart(fresh)
