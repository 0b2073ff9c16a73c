import asyncio
import json
import signal
from datetime import date
from types import SimpleNamespace

import pytest

from engine.errors import InputError
from engine.messages.codec import convert_message
from feeds.files.reading import sources_at
from feeds.files.source import Reading
from feeds.files.timeline import Timeline
from feeds.intake import InputRules
from feeds.nats.journal import JOURNAL, journal_config
from tests.recordings.tools import command, journal_length, lines_in, published, record, serving
from tests.support.messages import clock, disruption, json_lines, settlement, trade
from tests.support.processes import NatsServer, free_port, listening
from tests.support.short_day import MESSAGES, RESULTS
from tickdex.connection import connect_once
from tickdex.errors import ServiceError
from tickdex.feeding import Playing, _paced
from tickdex.mqtt_settings import MqttSettings
from tickdex.settings import Settings

PLAIN = [message for message in MESSAGES if message["type"] != "clock"]
HALTED = [*PLAIN, disruption("2026-03-04", index="GOLD"), settlement("2026-03-04", "GCJ2026", 4500)]
CORRECTION = {"type": "correction", "reason": "revised", "facts": [settlement("2026-03-03", "GCJ2026", 4800)]}
CORRECTED = [*MESSAGES, CORRECTION, clock("2026-03-03 10:00")]
TIED = InputRules(committee_subject="market.committee", clock_subject="market.time")


@pytest.fixture
def saved(tmp_path):
    def save(messages):
        (tmp_path / "input.jsonl").write_bytes(json_lines(messages))
        return tmp_path / "input.jsonl"

    return save


async def play(site, path, speed=None, clocks=None):
    reading = Reading()
    with Timeline(sources_at([path], reading), reading) as timeline:
        playing = Playing(timeline, Settings(), speed, clocks)
        await playing.through(site.client)
    return playing.notes


async def test_the_command_feeds_a_vendors_table_to_the_results_of_its_replay(site, tmp_path):
    table = tmp_path / "vendor.csv"
    table.write_text("Date;Contract;Settle\n2026-03-03;XAUJ6;4400\n2026-03-02;XAUJ6;4000\n")
    async with serving(site) as running:
        fed = await command("feed", table, "--nats", site.url, "--clocks", "--symbol-map", "XAU=GC")
        live = await published(site, running)
    assert (fed.returncode, fed.stdout, fed.stderr) == (0, "", "sent 5 messages\n")
    assert live == site.day.replayed(MESSAGES[:2])
    assert json.loads(live[-1])["level"] == 110


@pytest.mark.parametrize(
    ("messages", "speed", "clocks"),
    [(HALTED, None, True), (HALTED, 5000, True), (CORRECTED, None, None), (CORRECTED, 20_000, None)],
    ids=["merged", "merged and paced", "recording", "paced recording"],
)
async def test_feeding_gives_the_replays_bytes_with_subjects_tied(site, saved, messages, speed, clocks):
    async with serving(site, input=TIED) as running:
        await play(site, saved(messages), speed, clocks)
        live = await published(site, running)
    assert len(live) > RESULTS
    assert live == site.day.replayed(messages)


async def test_a_broker_that_is_slow_to_answer_is_still_asked_for_its_subjects(site, broker, saved):
    async with serving(site, input=TIED) as running:
        broker.process.send_signal(signal.SIGSTOP)
        # For longer than the feed waits for one answer.
        asyncio.get_running_loop().call_later(1.5, broker.process.send_signal, signal.SIGCONT)
        await play(site, saved(HALTED), clocks=True)
        assert await published(site, running) == site.day.replayed(HALTED)


async def test_a_feed_that_may_not_ask_sends_all_the_same(tmp_path, owned, saved):
    users = '{user: feed, password: f, permissions: {publish: "market.>"}}, {user: worker, password: w}'
    broker = owned(NatsServer(tmp_path / "guarded", f"authorization {{ users: [{users}] }}")).start()
    async with connect_once(broker.url, user="worker", password="w") as worker:
        await worker.jsm().add_stream(journal_config("feed"))
        async with connect_once(broker.url, user="feed", password="f") as feed:
            await play(SimpleNamespace(client=feed), saved(PLAIN[:2]))
        assert (await worker.jsm().get_msg(JOURNAL, 1)).data.count(b'"settlement"') == 2


async def test_months_without_a_message_are_crossed_in_steps_that_the_service_takes(site, saved):
    messages = [settlement("2025-10-01", "GCZ2025", 3900), *PLAIN]
    async with serving(site) as running:
        await play(site, saved(messages), clocks=True)
        assert await published(site, running) == site.day.replayed(messages)
    assert not running.service.telemetry.disregarded


async def test_a_wrong_year_is_refused_before_anything_is_sent(site, saved):
    async with serving(site):
        before = await journal_length(site)
        with pytest.raises(InputError, match=r"input\.jsonl, line 44: this is \d+ days after"):
            await play(site, saved([*PLAIN, trade("2062-03-03 09:00", "GCJ2026", 1)]), clocks=True)
        assert await journal_length(site) == before


async def test_without_clocks_time_stands_still_and_nothing_is_restated(site, saved, tmp_path):
    async with serving(site) as running:
        notes = await play(site, saved(CORRECTED), clocks=False)
        assert await published(site, running) == []
        await record(site, tmp_path / "journal")
        await site.send([clock("2026-03-03 09:10")])
        assert await published(site, running) == site.day.replayed()
    assert len(lines_in(tmp_path / "journal")) == len(PLAIN)
    assert "no clock was sent" in notes[0]
    assert "line 85: a correction is not sent" in notes[1]


async def test_a_broker_without_a_journal_and_a_service_on_the_wall_clock_are_named(site, saved):
    with pytest.raises(ServiceError, match="no journal"):
        await play(site, saved(MESSAGES))
    async with serving(site, clock="wall", start=date(2099, 3, 2)):
        with pytest.raises(InputError, match="runs on the wall clock"):
            await play(site, saved(MESSAGES))


def test_the_pace_follows_the_clock_and_skips_a_long_lull():
    messages = [
        clock("2026-03-03 09:00"),
        trade("2026-03-03 09:00:10", "A", 1),
        trade("2026-03-03 09:50", "early", 1),
        clock("2026-03-03 09:00:15"),
        clock("2026-03-04 09:00"),
        clock("2026-03-04 09:00:15"),
    ]
    batches = _paced(map(convert_message, messages), speed=5)
    assert [(due, len(batch)) for due, batch in batches] == [(0, 1), (10 / 5, 2), (15 / 5, 2), (30 / 5, 1)]


async def test_feeding_over_mqtt_gives_the_replays_bytes(tmp_path, service, day, saved):
    nats_port, mqtt_port = free_port(), free_port()
    config = tmp_path / "settings.toml"
    config.write_text(
        f'[broker]\nlisten = "127.0.0.1:{nats_port}"\nmqtt_listen = "127.0.0.1:{mqtt_port}"\n'
        '[input]\ncommittee_subject = "market.committee"\nclock_subject = "market.time"\n'
    )
    service("--config", config, "--clock", "feed", *day.flags).start()
    url, wanted = f"mqtt://127.0.0.1:{mqtt_port}", day.replayed(HALTED)

    async def quietly(messages, clocks):
        reading = Reading()
        with Timeline(sources_at([saved(messages)], reading), reading) as timeline:
            return await Playing(timeline, Settings(mqtt=MqttSettings(url=url)), None, clocks).onto_mqtt()

    async with listening(f"nats://127.0.0.1:{nats_port}") as listener:
        with pytest.raises(InputError, match="line 85: a correction can be sent only over NATS"):
            await quietly(CORRECTED, None)
        assert await quietly(HALTED[:2], None) == 2
        flags = ("--mqtt", url, "--config", config, "--clocks", "--speed", 5000)
        fed = await command("feed", saved(HALTED[2:]), *flags)
        assert fed.returncode == 0, fed.stderr
        await listener.count(len(wanted))
    assert listener.payloads == wanted
