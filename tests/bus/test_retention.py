"""Limits on what the streams keep, and a broker with no room."""

import asyncio

import nats
import pytest
from nats.js.errors import APIError

from engine.errors import InputError
from feeds.nats.journal import JOURNAL, append
from publishers.nats import RESULTS as RESULTS_STREAM
from tests.support.processes import NatsServer, listening, stored_results, until
from tests.support.short_day import MESSAGES, RESULTS, send
from tickdex.errors import ServiceError
from tickdex.nats_settings import NatsSettings, RetentionSettings
from tickdex.service.streams import prepare_streams
from tickdex.settings import Settings


async def limits_under(client, **retention):
    await prepare_streams(client, Settings(retention=RetentionSettings(**retention)))
    journal, results = [(await client.jsm().stream_info(name)).config for name in (JOURNAL, RESULTS_STREAM)]
    return journal.max_age, journal.max_bytes, results.max_age, results.max_bytes


async def fill(client):
    """With entries far larger than a heartbeat, until one is refused."""
    for _ in range(100):
        try:
            await append(client, "market.test", b" " * 50_000)
        except APIError:
            return
    pytest.fail("the broker took everything")


async def test_limits_reach_existing_streams_and_stay_until_they_are_lifted(broker):
    async with await nats.connect(broker.url) as client:
        assert await limits_under(client) == (0, -1, 0, -1)
        limited = (30 * 86_400, 20_000_000, 0, 10_000_000)
        assert await limits_under(client, journal_days=30, journal_gb=0.02, results_gb=0.01) == limited
        assert await limits_under(client) == limited
        assert await limits_under(client, journal_days=0, journal_gb=0, results_gb=0) == (0, -1, 0, -1)


async def test_a_limit_that_would_discard_inputs_is_refused(broker):
    async with await nats.connect(broker.url) as client:
        await limits_under(client, journal_gb=0.001)
        await fill(client)
        with pytest.raises(InputError, match="could discard"):
            await limits_under(client, journal_gb=0.0005)
        assert (await limits_under(client, journal_gb=0.00101))[1] == 1_010_000
        assert (await client.jsm().stream_info(JOURNAL)).state.first_seq == 1


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        (Settings(nats=NatsSettings(replicas=3)), "non-clustered"),
        (Settings(retention=RetentionSettings(journal_gb=1e8)), "insufficient storage"),
    ],
)
@pytest.mark.parametrize("exists", [False, True])
async def test_what_the_broker_cannot_give_is_an_error(broker, settings, complaint, exists):
    async with await nats.connect(broker.url) as client:
        if exists:
            await limits_under(client)
        with pytest.raises(ServiceError, match=complaint):
            await prepare_streams(client, settings)


async def test_old_ticks_go_and_closes_stay_and_a_restart_brings_none_back(tmp_path, broker, worker, day):
    first = worker(broker.url).start()
    async with listening(broker.url) as listener:
        await send(listener, MESSAGES)
        await listener.count(RESULTS)
        first.kill()
        (tmp_path / "few.toml").write_text("[retention]\nticks_per_index = 3")
        worker(broker.url, "--config", tmp_path / "few.toml").start()
        while (await listener.client.jsm().stream_info(RESULTS_STREAM)).state.messages == RESULTS:
            await asyncio.sleep(0.01)
    base, *ticks, close = day.replayed()
    assert await stored_results(broker.url) == [base, *ticks[-3:], close]
    assert len(listener.heard) == RESULTS


@pytest.mark.parametrize(
    ("clock", "broker_limit", "retention", "complaint"),
    [
        ("wall", "", "journal_gb = 0.00046", "the journal is full"),
        ("feed", "jetstream { max_file_store: 500000 }", "", "is its disk full?"),
    ],
    ids=["the journal's limit on the wall clock", "the broker's limit on the feed clock"],
)
async def test_running_out_of_room_is_loud(
    tmp_path, owned, service, day, clock, broker_limit, retention, complaint
):
    broker = owned(NatsServer(tmp_path / "nats", broker_limit)).start()
    (tmp_path / "full.toml").write_text(f"[retention]\n{retention}")
    index = ("--index", day.definition, "--start", "2099-01-05", "--level", 1)
    running = service(
        "--nats", broker.url, "--clock", clock, "--config", tmp_path / "full.toml", *index
    ).start()
    async with await nats.connect(broker.url) as client:
        await fill(client)
        await until(lambda: complaint in running.log, "an error in the log")
        assert (await client.jsm().stream_info(JOURNAL)).state.first_seq == 1
    status, reason = running.get("/readyz")
    assert status == 503
    assert complaint in reason


async def test_results_wait_for_room_and_none_is_lost(tmp_path, broker, worker, day):
    (tmp_path / "small.toml").write_text("[retention]\nresults_gb = 0.000005")
    running = worker(broker.url, "--config", tmp_path / "small.toml").start()
    async with listening(broker.url) as listener:
        await send(listener, MESSAGES)
        await until(lambda: "maximum bytes exceeded" in running.get("/readyz")[1], "a complaint")
        await limits_under(listener.client, results_gb=0)
        await listener.count(RESULTS)
    assert listener.payloads == await stored_results(broker.url) == day.replayed()
