"""What each user of deploy/nats/single.conf can and cannot do, with a worker on its tickdex.toml."""

import json
import os
from contextlib import asynccontextmanager

import nats
import pytest
from nats.js.errors import APIError

from feeds.nats.journal import JOURNAL
from publishers.nats import REJECTED, RESULTS
from tests.support.deployment import DEPLOY, DeployedServer, password_of
from tests.support.messages import clock, disruption, json_lines
from tests.support.processes import Service, flush, listening, until
from tests.support.short_day import MESSAGES, ShortDay

OUT_OF_BOUNDS = (
    "market.committee.x",
    "market.clock",
    "tickdex.journal.correction",
    "tickdex.journal.rules",
    "tickdex.out.close.GOLD",
    "tickdex.definition.GOLD",
    "index.close.GOLD",
    f"$JS.API.STREAM.PURGE.{JOURNAL}",
    f"$JS.API.STREAM.DELETE.{RESULTS}",
    "$O.TICKDEX_SNAPSHOTS.C.x",
)


@pytest.fixture(scope="module")
def deployed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("deployed")
    broker = DeployedServer(folder / "nats", "single.conf")
    broker.day = ShortDay(folder)
    worker = Service(folder, "--config", DEPLOY / "tickdex.toml", "--clock", "feed", *broker.day.flags)
    try:
        broker.start()
        worker.start(
            env=os.environ | {"TICKDEX_NATS_URL": broker.url, "TICKDEX_NATS_PASSWORD": password_of("worker")}
        )
        yield broker
    finally:
        worker.kill()
        broker.kill()


@asynccontextmanager
async def signed_in(broker, user):
    """Gives the client, and the broker's complaints to it."""
    complaints = []

    async def note(error):
        complaints.append(str(error))

    async with await nats.connect(broker.url_for(user), error_cb=note) as client:
        yield client, complaints


async def holdings(client):
    streams = await client.jsm().streams_info()
    return {
        stream.config.name: (stream.state.first_seq, stream.state.messages)
        for stream in streams
        if stream.config.name in (JOURNAL, RESULTS, "TICKDEX_DEFINITIONS")
    }


async def test_a_day_goes_from_the_feed_and_the_committee_to_both_kinds_of_subscriber(deployed):
    expected = deployed.day.replayed()
    async with (
        listening(deployed.url_for("subscriber")) as subscriber,
        signed_in(deployed, "feed") as (feed, _),
        signed_in(deployed, "committee") as (committee, _),
        signed_in(deployed, "archive") as (archive, complaints),
        signed_in(deployed, "worker") as (operator, _),
    ):
        await operator.jsm().add_consumer(RESULTS, durable_name="archive", ack_policy="explicit")
        for message in MESSAGES:
            is_clock = message["type"] == "clock"
            client, subject = (committee, "market.clock") if is_clock else (feed, "market.prices.gold")
            await client.jetstream().publish(subject, json_lines([message]))
        await subscriber.count(len(expected))
        durable = await archive.jetstream().pull_subscribe_bind("archive", RESULTS)
        pulled = await durable.fetch(len(expected))
        for message in pulled:
            await message.ack_sync()
        assert (await operator.jsm().consumer_info(RESULTS, "archive")).ack_floor.stream_seq == len(expected)
    assert subscriber.payloads == [message.data for message in pulled] == expected
    assert complaints == []


async def test_only_the_committee_is_heard_on_its_matters_and_on_the_time(deployed):
    matters = [
        {"type": "composition", "date": "2026-03-04", "index": "X", "weights": {"A": 1}},
        {"type": "universe", "date": "2026-03-04", "index": "X", "members": []},
        {"type": "removal", "ex_date": "2026-03-04", "symbol": "A"},
        disruption("2026-03-04", symbol="A"),
        clock("2026-03-02 08:00"),
    ]
    async with (
        listening(deployed.url_for("worker"), REJECTED) as rejected,
        signed_in(deployed, "feed") as (feed, _),
        signed_in(deployed, "committee") as (committee, _),
    ):
        await committee.jetstream().publish("market.committee.x", json_lines(matters[:-1]))
        await committee.jetstream().publish("market.clock", json_lines(matters[-1:]))
        await feed.jetstream().publish("market.prices.x", json_lines(matters))
        await until(lambda: any(b'"line":5' in payload for payload in rejected.payloads), "the last refusal")
    refusals = [each for each in map(json.loads, rejected.payloads) if each["kind"] == "not_allowed"]
    assert [(each["subject"], each["line"]) for each in refusals] == [
        ("market.prices.x", n) for n in range(1, 6)
    ]


@pytest.mark.parametrize(
    ("user", "subjects"),
    [
        ("feed", OUT_OF_BOUNDS),
        ("committee", (*OUT_OF_BOUNDS[2:], "market.prices.x")),
        ("subscriber", (*OUT_OF_BOUNDS, "market.prices.x", "_INBOX.x")),
        ("archive", (*OUT_OF_BOUNDS, "market.prices.x", f"$JS.API.CONSUMER.CREATE.{RESULTS}")),
    ],
)
async def test_publishing_out_of_bounds_is_refused(deployed, user, subjects):
    async with (
        signed_in(deployed, user) as (client, complaints),
        signed_in(deployed, "worker") as (operator, _),
    ):
        before = await holdings(operator)
        for subject in subjects:
            await client.publish(subject, b"")
        await flush(client)
        assert sum("permissions violation for publish" in each for each in complaints) == len(subjects)
        assert await holdings(operator) == before


async def test_a_reply_subject_or_a_trace_header_takes_a_feed_nowhere(deployed):
    async with (
        listening(deployed.url_for("worker"), ">") as inside,
        signed_in(deployed, "feed") as (feed, _),
    ):
        before = await holdings(inside.client)
        for subject in OUT_OF_BOUNDS:
            await feed.publish("market.prices.x", b"", reply=subject)
            await feed.publish("market.prices.x", b"", headers={"Nats-Trace-Dest": subject})
        last = await feed.jetstream().publish("market.prices.x", b"")
        after = await holdings(inside.client)
        await flush(inside.client)
    assert not {message.subject for message in inside.heard} & set(OUT_OF_BOUNDS)
    assert after == before | {JOURNAL: (1, last.seq)}
    assert last.seq > before[JOURNAL][1] + len(OUT_OF_BOUNDS)


@pytest.mark.parametrize(
    "headers",
    [
        {"Nats-Rollup": "all"},
        {"Nats-Rollup": "sub"},
        {"Nats-TTL": "1s"},
        {"Nats-Schedule": "@at 2020-01-01T00:00:00Z", "Nats-Schedule-Target": "market.committee.x"},
    ],
    ids=["roll up all", "roll up a subject", "expire", "schedule"],
)
async def test_a_header_that_would_erase_or_move_an_entry_is_refused(deployed, headers):
    async with signed_in(deployed, "feed") as (feed, _), signed_in(deployed, "worker") as (operator, _):
        before = await holdings(operator)
        with pytest.raises(APIError, match=r"not permitted|disabled"):
            await feed.jetstream().publish("market.prices.x", b"", headers=headers)
        assert await holdings(operator) == before


async def test_nobody_gets_in_without_a_password(deployed):
    with pytest.raises(nats.errors.Error, match="Authorization Violation"):
        await nats.connect(deployed.url, allow_reconnect=False)
