import json
import signal
from collections import Counter
from datetime import UTC, date, datetime, timedelta

import pytest

from engine.errors import InputError
from engine.instants import parse_instant
from feeds.intake import CORRECTION, InputRules
from tests.recordings.tools import (
    command,
    files_in,
    journal_length,
    lines_in,
    published,
    record,
    replayed,
    serving,
)
from tests.support.data import ROOT
from tests.support.messages import at, clock, json_lines, settlement, trade
from tests.support.processes import PATIENCE, TICKDEX, Process, until
from tests.support.short_day import MESSAGES, RESULTS
from tickdex.errors import ServiceError
from tickdex.rulebooks import load_rulebooks

VENDOR = InputRules(symbol_map={"XAU": "GC"})


async def correct(site, *facts):
    correction = {"type": "correction", "reason": "revised", "facts": facts}
    await site.jetstream.publish(CORRECTION, json_lines([correction]))


def levels(payloads, kind):
    return [result["level"] for result in map(json.loads, payloads) if result["type"] == kind]


async def test_a_recording_replays_to_the_published_bytes_under_the_feed_clock(site, tmp_path):
    (tmp_path / "past.csv").write_text(
        "date,symbol,settlement\n2026-03-02,GCJ26,4000\n2026-03-03,gcj6,4400\n"
    )
    async with serving(site, history=(tmp_path / "past.csv",), input=VENDOR) as running:
        await site.jetstream.publish("market.gold", b"{broken\n\xff\xfe")
        await site.send([trade("2026-03-04 09:00:01", "XAUJ6", 4200), clock("2062-03-04 09:00")])
        await site.send([clock("2026-03-04 09:05")])
        await correct(site, settlement("2026-03-03", "XAUJ26", 4800))
        await site.send([settlement("2026-03-04", "GCJ2026", 5000), clock("2026-03-04 09:10")])
        live = await published(site, running)
    assert levels(live, "close") == [100, 110, 120, 125]  # 100 × 4400, 4800 and 5000 / 4000
    assert levels(live, "tick")[:2] == [110, 105]

    folder = tmp_path / "recording"
    recorded = await command("record", folder, "--nats", site.url)
    assert (recorded.returncode, recorded.stdout) == (0, ""), recorded.stderr
    replay = await command("replay", folder, *site.day.flags)
    assert replay.stdout.encode().splitlines() == live
    assert "3 set aside when it was recorded" in replay.stderr
    kinds = Counter(line["kind"] for line in lines_in(folder) if line["type"] == "set_aside")
    assert kinds == {"malformed": 2, "far_from_clock": 1}


async def test_a_recording_replays_to_the_published_bytes_under_the_wall_clock(site, tmp_path):
    # An index that is open at every hour, in a zone where it is not about to close.
    now = datetime.now(UTC)
    zone, offset = ("UTC", 0) if 1 <= now.hour < 23 else ("Etc/GMT-12", 12)
    base, yesterday = ((now + timedelta(hours=offset - hours)).date() for hours in (48, 24))
    text = (ROOT / "examples/gold.toml").read_text().replace("XNYM", "EVERY_DAY")
    text = text.replace("09:00 Europe/Berlin", f"00:00 {zone}").replace(
        "22:30 Europe/Berlin", f"23:59 {zone}"
    )
    site.day.definition.write_text(text)
    months = [f"{letter}{(base.year + later) % 100}" for letter in "GJMQZ" for later in (0, 1)]
    past = [settlement(day, f"GC{month}", 4000) for day in (base, yesterday) for month in months]
    (tmp_path / "past.jsonl").write_bytes(json_lines(past))

    async with serving(
        site, clock="wall", start=base, history=(tmp_path / "past.jsonl",), input=VENDOR
    ) as running:
        await site.jetstream.publish("market.gold", b"{broken\n" + json_lines([clock("2026-03-03 09:00")]))
        await correct(site, *(settlement(yesterday, f"GC{month}", 4400) for month in months))
        fields = {"type": "trade", "ts": now.isoformat(), "price": 4200}
        await site.send([fields | {"symbol": f"XAU{month}"} for month in months])
        overview = running.service.telemetry.overview
        await running.until(
            lambda: (tick := overview["GOLD"].tick) and tick.level == 105, "the next boundary"
        )
        live = await published(site, running)
    # Another heartbeat may have come before the service stopped.
    await record(site, tmp_path / "recording", until=parse_instant(json.loads(live[-1])["ts"]))
    assert levels(live, "close") == [100, 100, 110]
    assert replayed(tmp_path / "recording", running.service.rulebooks) == live


async def three_days(site):
    await site.send([settlement("2026-03-02", "GCJ2026", 4000), clock("2026-03-02 23:59:45")])
    for number in (3, 4, 5):
        day = f"2026-03-0{number}"
        await site.send([settlement(day, "GCJ2026", 4000 + 40 * number), clock(f"{day} 00:00")])
        await site.send([trade(f"{day} 09:01", "GCJ2026", 4100 + number), clock(f"{day} 23:59:45")])


async def test_each_berlin_date_gets_a_file_that_begins_with_its_first_clock(site, tmp_path):
    async with serving(site):
        await three_days(site)
    await record(site, tmp_path / "all")
    files = files_in(tmp_path / "all")
    assert list(files) == [f"2026-03-0{number}.jsonl.gz" for number in (2, 3, 4, 5)]
    assert files["2026-03-04.jsonl.gz"].startswith(b'{"type":"clock","ts":"2026-03-03T23:00:00Z"}\n')


async def test_a_range_of_dates_holds_those_days_and_replays_from_the_first(site, tmp_path):
    async with serving(site):
        await three_days(site)
    folder = tmp_path / "range"
    await command("record", folder, "--nats", site.url, "--from", "2026-03-03", "--to", "2026-03-04")
    assert list(files_in(folder)) == ["2026-03-03.jsonl.gz", "2026-03-04.jsonl.gz"]
    rulebooks = load_rulebooks([str(site.day.definition)], date(2026, 3, 3), 4120)
    results = replayed(folder, rulebooks)
    assert levels(results, "close") == [4120, 4160]
    assert levels(results, "tick") == [4120] * 4 + [4104] * 37
    with pytest.raises(InputError, match="another time range"):
        await record(site, folder)


async def test_a_range_wider_than_the_journal_at_its_start_replays_up_to_its_end(site, tmp_path):
    async with serving(site) as running:
        await three_days(site)
        live = await published(site, running)
    since, end = parse_instant(at("2020-01-01 00:00")), parse_instant(at("2026-03-03 09:02"))
    await record(site, tmp_path / "range", since=since, until=end)
    assert replayed(tmp_path / "range", running.service.rulebooks) == live[: 1 + 9]


async def test_a_journal_without_its_start_is_recorded_from_a_snapshot(site, tmp_path):
    async with serving(site, input=VENDOR) as running:
        position = await site.send(MESSAGES[:4])
        await running.until(lambda: running.service.telemetry.snapshot_at, "a snapshot")
        await site.send([trade("2026-03-03 09:00:10", "XAUJ6", 4004), clock("2026-03-03 09:00:15")])
    await site.jetstream.purge_stream("TICKDEX_JOURNAL", seq=position)
    with pytest.raises(InputError, match="give --from 2026-03-03T08:00:15Z or later"):
        await record(site, tmp_path / "rest")
    await record(site, tmp_path / "rest", since=parse_instant("2026-03-03T08:00:15Z"))
    assert [line.get("symbol") for line in lines_in(tmp_path / "rest")] == ["GCJ2026", None, None]


async def test_following_goes_on_after_kill_9_with_nothing_lost_or_doubled(site, tmp_path, owned):
    folder = tmp_path / "recording"

    def follower():
        return owned(
            Process([*TICKDEX, "record", folder, "-f", "--nats", site.url], tmp_path / "log")
        ).launch()

    async def recorded():
        wanted, bookmark = await journal_length(site), folder / ".bookmark.json"
        await until(lambda: bookmark.exists() and f'"position":{wanted},' in bookmark.read_text(), "a write")

    async with serving(site) as running:
        await site.send(MESSAGES[:30])
        first = follower()
        await recorded()
        with pytest.raises(InputError, match="another recorder"):
            await record(site, folder)
        await site.send(MESSAGES[30:50])
        first.kill()
        partial = replayed(folder, running.service.rulebooks)
        second = follower()
        await site.send(MESSAGES[50:])
        await recorded()
        second.process.send_signal(signal.SIGINT)
        assert second.process.wait(PATIENCE) == 0, second.log
        live = await published(site, running)
    assert partial in (live[:15], live[:25])
    assert len(live) == RESULTS
    assert len(lines_in(folder)) == len(MESSAGES)
    assert replayed(folder, running.service.rulebooks) == live
    assert await record(site, folder) == 0


async def test_a_folder_does_not_go_on_with_another_journal(site, tmp_path):
    async with serving(site):
        await site.send(MESSAGES[:4])
    await record(site, tmp_path / "recording")
    config = (await site.jetstream.stream_info("TICKDEX_JOURNAL")).config
    await site.jetstream.delete_stream("TICKDEX_JOURNAL")
    await site.jetstream.add_stream(config)
    for message in MESSAGES[:5]:
        await site.send([message])
    with pytest.raises(ServiceError, match=r"is not the one that was read.*another folder"):
        await record(site, tmp_path / "recording")
    assert len(lines_in(tmp_path / "recording")) == 4
