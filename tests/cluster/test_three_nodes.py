"""The cluster of deploy/nats/, with replicated streams."""

import asyncio
import json
from contextlib import suppress
from functools import partial

from feeds.nats.journal import JOURNAL
from publishers.nats import RESULTS
from tests.support.deployment import cluster_nodes, led_stream
from tests.support.five_indices import by_index, durably_listening
from tests.support.processes import PATIENCE, listening, until
from tickdex.connection import persistently
from tickdex.service.mqtt_store import BUCKET
from tickdex.service.streams import prepare_streams
from tickdex.settings import NatsSettings, Settings


def is_subsequence(some, whole):
    remaining = iter(whole)
    return all(item in remaining for item in some)


async def hand_over(client, stream, node):
    request = json.dumps({"placement": {"preferred": node}}).encode()
    while (await led_stream(client, stream)).cluster.leader != node:
        with suppress(TimeoutError):  # a leader that has just gone does not answer
            await client.request(f"$JS.API.STREAM.LEADER.STEPDOWN.{stream}", request, timeout=5)
        await asyncio.sleep(0.2)


async def test_killing_the_node_that_leads_both_streams_loses_and_doubles_none(
    tmp_path, owned, worker, market
):
    nodes = {name: owned(node).launch() for name, node in cluster_nodes(tmp_path).items()}
    everywhere = ",".join(node.url_for("worker") for node in nodes.values())
    pair = [worker(everywhere, *market.flags(), nats="replicas = 3").launch() for _ in range(2)]
    for each in pair:  # they race each other, and the cluster's first election
        each.ready()
    async with listening(nodes["tickdex-1"].url_for("worker")) as operator, asyncio.timeout(PATIENCE):
        # As an MQTT bridge would have left it before `replicas` was set.
        jetstream = operator.client.jetstream()
        await persistently("create a bucket", lambda: jetstream.create_key_value(bucket=BUCKET, replicas=1))
        settings = Settings(nats=NatsSettings(replicas=3))
        await persistently("set up the streams", lambda: prepare_streams(operator.client, settings))
        streams = {}
        while len(streams) < 6:  # one that is electing a leader is left out
            streams = {
                stream.config.name: stream for stream in await persistently("list", jetstream.streams_info)
            }
        doomed = (await led_stream(operator.client, RESULTS)).cluster.leader
    assert [stream.config.num_replicas for stream in streams.values()] == [3] * 6
    leader = nodes.pop(doomed)
    survivor = next(iter(nodes.values()))
    early, middle, late = market.stretches(3)

    async with (
        listening(survivor.url_for("subscriber")) as plain,
        listening(survivor.url_for("worker"), "unused") as feed,
        durably_listening(feed.client) as durable,
    ):
        send = partial(market.send, feed.client, again_after=1)
        await send(early)
        await hand_over(feed.client, JOURNAL, doomed)
        sending = asyncio.create_task(send(middle))
        await plain.count(market.count * 2 // 5)
        leader.kill()
        await sending
        await send(late)
        await durable.count(market.count)
        lasts = {results[-1] for results in market.expected.values()}
        await until(lambda: lasts <= set(plain.payloads), "each index's last result")
        assert (await led_stream(feed.client, RESULTS)).state.messages == market.count

    assert by_index(durable.payloads) == market.expected
    # The leader can die between storing a result and republishing it.
    for index, heard in by_index(plain.payloads).items():
        assert is_subsequence(heard, market.expected[index])
        assert (heard[:100], heard[-100:]) == (market.expected[index][:100], market.expected[index][-100:])
    assert len(by_index(plain.payloads)) == 5
    assert [each.process.poll() for each in pair] == [None, None]
