import json

import pytest

from engine.errors import InputError
from tests.support.messages import clock, settlement
from tests.support.short_day import MESSAGES
from tickdex.errors import ServiceError
from tickdex.store.definitions import DEFINITIONS, FORMAT

MORNING, REST = MESSAGES[:20], MESSAGES[20:]
NEXT_DAY = [settlement("2026-03-04", "GCJ2026", 4444.44), clock("2026-03-04 09:10")]  # a level of 111.111
THREE_DECIMALS = "from = 2026-03-04\ndecimals = 3"


async def closes(site, index="GOLD"):
    results = map(json.loads, await site.results(index))
    return [result["level"] for result in results if result["type"] == "close"]


async def versions(site):
    return (await site.jetstream.stream_info(DEFINITIONS)).state.messages


@pytest.mark.parametrize("names_it", [True, False])
async def test_a_restart_without_start_keeps_the_base(site, names_it):
    await site.play(MORNING)
    async with site.running(*[site.day.definition] * names_it, base={}) as running:
        await running.reach(await site.send(REST))
        assert running.service.telemetry.received == len(REST)
    assert await site.results() == site.day.replayed()


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"old": "days = 2", "new": "days = 3"}, "`roll`"),
        ({"amendment": "from = 2026-03-03\ndecimals = 3"}, "`amendments`"),
    ],
)
async def test_a_change_to_a_day_that_has_results_is_refused(site, change, named):
    await site.play(MORNING)
    refusal = await site.refusal(InputError, site.variant("changed", **change))
    assert f"has changed ({named}), but its levels are published up to 2026-03-03" in refusal
    assert "add an [[amendments]] table from a later date" in refusal
    assert await versions(site) == 1


async def test_a_day_that_has_opened_in_the_far_east_cannot_be_amended(site):
    site.day.definition.write_text(
        site.day.definition.read_text().replace("Europe/Berlin", "Pacific/Auckland")
    )
    await site.play([MESSAGES[0], clock("2026-03-02 21:01")])  # 09:01 on the 3rd in Auckland
    amended = site.variant("amended", amendment="from = 2026-03-03\ndecimals = 3")
    assert "published up to 2026-03-03" in await site.refusal(InputError, amended)


async def test_an_index_whose_closes_are_gone_is_not_taken_for_a_new_one(site):
    await site.play(MORNING)
    await site.jetstream.purge_stream("TICKDEX_RESULTS", subject="index.close.GOLD")
    ticks = await site.results()
    assert "has changed" in await site.refusal(InputError, site.variant("changed", "days = 2", "days = 3"))
    assert await site.results() == ticks != []


async def test_an_index_that_never_had_a_level_may_be_defined_anew(site):
    await site.play(MORNING, site.variant("mistaken", '"GC"', '"XX"'))
    assert [json.loads(result)["status"] for result in await site.results()] == ["waiting"]
    await site.play(REST)
    assert await site.results() == site.day.replayed()


async def test_an_amendment_holds_from_its_date_and_keeps_the_snapshots_before_it(site):
    await site.play(MORNING)
    await site.play(REST)
    service = await site.play(NEXT_DAY, site.variant("amended", amendment=THREE_DECIMALS))
    assert await closes(site) == [100, 110, 111.111]
    assert service.telemetry.received == len(NEXT_DAY)


async def test_a_snapshot_from_a_day_that_is_amended_afterwards_is_not_used(site):
    await site.play(MESSAGES)
    await site.play([clock("2026-03-04 08:00")])  # before the open, so the day has no results yet
    service = await site.play(NEXT_DAY, site.variant("amended", amendment=THREE_DECIMALS))
    assert await closes(site) == [100, 110, 111.111]
    assert service.telemetry.received == 1 + len(NEXT_DAY)


async def test_a_running_standby_takes_over_an_amendment(site):
    async with site.running(site.day.definition) as standby:
        await standby.reach(await site.send(MESSAGES))
        async with site.running(site.variant("amended", amendment=THREE_DECIMALS)):
            pass
        await standby.until(lambda: standby.service.rulebooks[0].amendments, "the amendment")
        await standby.reach(await site.send(NEXT_DAY))
    assert await closes(site) == [100, 110, 111.111]


async def test_an_old_copy_of_the_file_undoes_no_amendment(site, caplog):
    first = site.variant("first", amendment="from = 2026-03-04\ndecimals = 1")
    await site.play(MESSAGES)
    for definition in (first, site.variant("second", amendment=THREE_DECIMALS), site.day.definition):
        async with site.running(definition):
            pass
    await site.play(NEXT_DAY, first)
    assert caplog.text.count("is older than the stored one") == 2
    assert await closes(site) == [100, 110, 111.111]


async def test_an_empty_amendment_withdraws_one_that_is_still_to_come(site):
    await site.play(MESSAGES, site.variant("amended", amendment=THREE_DECIMALS))
    await site.play(NEXT_DAY, site.variant("withdrawn", amendment="from = 2026-03-04"))
    assert await closes(site) == [100, 110, 111.11]


async def test_an_index_joins_a_running_installation_on_a_worker_of_its_own(site):
    async with site.running(site.day.definition) as old:
        await old.reach(await site.send(MORNING))
        async with site.running(site.variant("second", '"GOLD"', '"SECOND"')) as new:
            position = await site.send(REST)
            await old.reach(position), await new.reach(position)
    expected = site.day.replayed()
    assert await site.results() == expected
    assert await site.results("SECOND") == [result.replace(b"GOLD", b"SECOND") for result in expected]


async def test_an_index_joins_a_workers_others_at_a_restart(site):
    await site.play(MORNING)
    second = site.variant("second", '"GOLD"', '"SECOND"')
    second.write_text(second.read_text().replace("2026-01-21, level = 1000", "2026-03-02, level = 50"))
    await site.play(REST, site.day.definition, second, base={})
    assert await site.results() == site.day.replayed()
    assert await closes(site, "SECOND") == [50, 55]


@pytest.mark.parametrize(
    ("old", "new"),
    [(f'"format":{FORMAT}', f'"format":{FORMAT + 1}'), ('"currency"', '"a_later_key":1,"currency"')],
)
async def test_a_later_releases_definition_stops_only_the_workers_of_that_index(site, old, new):
    await site.play(MORNING)
    stored = (await site.jetstream.get_last_msg(DEFINITIONS, "tickdex.definition.GOLD")).data.decode()
    await site.jetstream.publish("tickdex.definition.LATER", stored.replace(old, new).encode())
    await site.play(REST)
    assert await site.results() == site.day.replayed()
    refusal = await site.refusal(ServiceError, site.variant("later", '"GOLD"', '"LATER"'))
    assert "cannot read the stored definition of LATER" in refusal
    assert "upgrade tickdex" in refusal
