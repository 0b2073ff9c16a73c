from datetime import datetime

from tests.monitoring.tools import Scrape, needs_prometheus, promtool
from tests.support.messages import at, clock, settlement, trade
from tests.support.processes import listening, until
from tests.support.short_day import ShortDay, send


def seconds(when):
    return datetime.fromisoformat(at(when)).timestamp()


async def test_the_metrics_follow_a_day_a_disruption_and_a_restart_of_the_broker(tmp_path, broker, service):
    day = ShortDay(tmp_path)
    day.definition.write_text("committee_after_days = 1\n" + day.definition.read_text())
    worker = service("--nats", broker.url, "--clock", "feed", *day.flags).start()

    async def scrape_when(name, value):
        def reached():
            scrape = Scrape(worker.get("/metrics")[1])
            return f"\ntickdex_{name}" in scrape.text and scrape[name] == value and scrape

        return await until(reached, f"{name} to be {value}")

    assert (await scrape_when("ready", 1))["index_waiting"] == 1
    async with listening(broker.url) as listener:
        morning = [
            settlement("2026-03-02", "GCJ2026", 4000),
            trade("2026-03-03 09:00:10", "GCJ2026", 4040),
            trade("2026-03-03 09:00:11", "GCJ2026", 4500, condition="block"),
            trade("2026-03-03 09:00:12", "GCJ2026", -1),
            {"type": "junk"},
            clock("2026-03-03 09:01"),
        ]
        await send(listener, morning)
        scrape = await scrape_when("index_last_tick_timestamp_seconds", seconds("2026-03-03 09:01"))
        expected = {
            "index_level": 101,  # 100 × 4040 / 4000
            "index_close_level": 100,
            "index_last_close_timestamp_seconds": seconds("2026-03-02 09:10"),
            "index_should_calculate": 1,
            "index_stale_weight_ratio": 0,
            "index_tick_overdue_seconds": 0,
            "feed_age_seconds": 50,
            "feed_expected": 1,
            "messages_received_total": 5,  # all but the junk
            "reconnects_total": 0,
        }
        assert {name: scrape[name] for name in expected} == expected
        assert round(scrape["index_change_ratio"], 9) == 0.01
        reasons = {
            reason: count
            for reason, count in scrape.by("reason", "messages_disregarded_total").items()
            if count
        }
        assert reasons == {"not_regular": 1, "unusable_price": 1, "malformed": 1}
        assert scrape["cycle_seconds_count"] == scrape["publish_latency_seconds_count"] >= 1
        await scrape_when("journal_lag_entries", 0)

        await send(listener, [clock("2026-03-03 09:12")])  # no settlement has come
        scrape = await scrape_when("index_needs_committee", 1)
        assert (scrape["index_missed_closes"], scrape["index_close_overdue_seconds"]) == (1, 120)
        assert (scrape["index_should_calculate"], scrape["index_stale_weight_ratio"]) == (0, 1)
        assert scrape.by("status", "statuses_total")["disrupted"] == 1

        await send(listener, [settlement("2026-03-04", "GCJ2026", 4400), clock("2026-03-04 09:12")])
        scrape = await scrape_when("index_close_level", 110)  # 100 × 4400 / 4000
        assert not any(scrape.by("trouble", "troubled_indices").values())

    broker.kill()
    await scrape_when("ready", 0)
    broker.start()
    await scrape_when("reconnects_total", 1)


@needs_prometheus
def test_a_new_service_on_the_wall_clock_follows_prometheuss_conventions(broker, service):
    scrape = Scrape(service("--nats", broker.url).start().get("/metrics")[1])
    promtool("check", "metrics", input=scrape.text)
    assert scrape.by("state", "indices")["waiting"] == 5
    assert (
        abs(scrape["session_open_timestamp_seconds"] - datetime.now().astimezone().timestamp()) < 5 * 86_400
    )
