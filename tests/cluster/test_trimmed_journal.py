"""A definition that would need discarded entries is refused before any worker can take it over."""

import nats
import pytest

from engine.errors import InputError
from feeds.nats.journal import JOURNAL
from tests.recovery.installed import Site
from tests.support.data import ROOT
from tests.support.messages import clock
from tickdex.store.definitions import DEFINITIONS

BASKET = (ROOT / "examples/dividend_five.toml").read_text().partition("[review]")[0]  # looks back 14 days
FIRST_CLOSE = [
    {"type": "instrument", "symbol": "A", "currency": "USD"},
    {"type": "closing_price", "date": "2026-03-02", "symbol": "A", "price": 10},
    {"type": "composition", "date": "2026-03-02", "index": "DIVIDEND5", "weights": {"A": 1}},
    clock("2026-03-02 23:00"),
]
LONGER_LOOK_BACK = "from = 2026-04-01\nprices = { newcomer_days = 300 }"


@pytest.fixture
async def site(tmp_path, broker):
    async with await nats.connect(broker.url) as client:
        site = Site(tmp_path, broker.url, client)
        site.day.definition.write_text(BASKET)
        await site.play(FIRST_CLOSE)
        yield site


async def trim(site):
    """As `retention.journal_days` does in time."""
    await site.jetstream.purge_stream(JOURNAL)


async def versions(site):
    return (await site.jetstream.stream_info(DEFINITIONS)).state.messages


@pytest.mark.parametrize(
    "change",
    [{"amendment": LONGER_LOOK_BACK}, {"old": "DIVIDEND5", "new": "OTHER"}],
    ids=["amended", "added"],
)
async def test_what_needs_discarded_entries_is_refused_and_the_workers_go_on(site, change):
    await trim(site)
    refusal = await site.refusal(InputError, site.variant("changed", **change))
    assert "needs the journal from its first entry, but entries before 2 are discarded" in refusal
    assert await versions(site) == 1
    async with site.running(base={}) as running:
        await running.reach(await site.send([clock("2026-03-03 09:00")]))


async def test_an_amendment_that_fits_a_snapshot_needs_no_discarded_entries(site):
    await trim(site)
    async with site.running(site.variant("amended", amendment="from = 2026-04-01\ndecimals = 3")):
        assert await versions(site) == 2


async def test_a_whole_journal_takes_a_longer_look_back(site):
    async with site.running(site.variant("amended", amendment=LONGER_LOOK_BACK)):
        assert await versions(site) == 2
