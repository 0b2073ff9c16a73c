"""The simulator plays only onto a journal that is meant for it, and never sends anything twice."""

from datetime import date

import nats
import pytest
from typer.testing import CliRunner

from engine.errors import InputError
from feeds.intake import InputRules
from feeds.nats.journal import JOURNAL, append, last_entry
from feeds.nats.rules import set_rules
from tests.support.messages import json_lines, settlement
from tests.support.short_day import ShortDay
from tickdex.cli import app
from tickdex.errors import ServiceError
from tickdex.nats_settings import NatsSettings
from tickdex.rulebooks import load_rulebooks
from tickdex.service.streams import prepare_streams
from tickdex.settings import Settings
from tickdex.simulating import SUBJECT, play_simulated_market
from tickdex.store.definitions import Registry
from tickdex.tasks import first_of


@pytest.fixture
async def client(broker):
    async with await nats.connect(broker.url) as client:
        yield client


@pytest.fixture
def install(client, tmp_path):
    """Leaves the broker as a service does, for an index with 41 boundaries a day."""

    async def install(clock="feed", clock_subject=SUBJECT):
        await prepare_streams(client, Settings(clock=clock))
        rulebooks = load_rulebooks([str(ShortDay(tmp_path).definition)], date(2026, 3, 2), 100)
        await Registry(client).register(rulebooks, rebased=True)
        await set_rules(client, InputRules(clock_subject=clock_subject))

    return install


def play(broker, days=1, seed=1):
    return play_simulated_market(Settings(nats=NatsSettings(url=broker.url)), None, days, seed)


async def simulated_entries(client):
    stream = await client.jsm().stream_info(JOURNAL, subjects_filter=SUBJECT)
    return (stream.state.subjects or {}).get(SUBJECT, 0)


@pytest.mark.parametrize(("clock", "subject"), [("wall", SUBJECT), ("feed", None), ("feed", "market.clock")])
async def test_a_service_that_has_not_asked_gets_nothing(broker, client, install, clock, subject):
    await install(clock, subject)
    with pytest.raises(InputError, match="not set up for made-up prices"):
        await play(broker)
    assert await simulated_entries(client) == 0


@pytest.mark.parametrize("subject", ["market.gold", "tickdex.journal.history.1"])
async def test_a_journal_with_other_prices_gets_nothing(broker, client, install, subject):
    await install()
    await append(client, subject, json_lines([settlement("2026-03-02", "GCJ2026", 4000)]))
    with pytest.raises(InputError, match=f"already holds market data, on {subject}"):
        await play(broker)
    assert await simulated_entries(client) == 0


async def test_a_second_run_goes_on_where_the_first_stopped_but_not_with_another_seed(
    broker, client, install
):
    await install()
    for days in (1, 1, 2):
        await play(broker, days)
        assert await simulated_entries(client) == 1 + 41 * days  # the history, and an entry a boundary
    with pytest.raises(InputError, match="another simulated market"):
        await play(broker, days=3, seed=2)
    assert await simulated_entries(client) == 1 + 41 * 2


@pytest.mark.parametrize("head_start", [0, 3])
async def test_of_two_simulators_one_gives_way(broker, client, install, head_start):
    await install()

    async def second():
        while await simulated_entries(client) < head_start:
            pass
        await play(broker, days=None)

    # Neither has an end, so they must meet however the two are timed.
    with pytest.raises(ServiceError, match="another simulator is playing"):
        await first_of(play(broker, days=None), second())

    last = await last_entry(client, SUBJECT)
    assert int(last.headers["Tickdex-Number"]) == last.seq - 1  # none twice; the input rules came first


def test_the_broker_must_be_named_on_the_command_line(broker):
    for flags in ([], ["--nats", ""], ["--nats", broker.url, "--speed", "max"]):
        outcome = CliRunner().invoke(app, ["simulate", *flags], env={"TICKDEX_NATS_URL": broker.url})
        assert outcome.exit_code == 2
        assert ("--days" if "max" in flags else "--nats") in outcome.stderr
