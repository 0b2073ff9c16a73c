"""A real Prometheus with the shipped configuration scrapes a standby pair, and answers the dashboards."""

import json
import math
import re
import shutil
import time
import urllib.request
from urllib.parse import urlencode

import nats

from engine.definitions.reading import builtin_table
from tests.monitoring.tools import DASHBOARDS, PROMETHEUS, Scrape, needs_prometheus, panels, promtool
from tests.support.five_indices import FiveIndices
from tests.support.messages import disruption, json_lines
from tests.support.processes import Process, free_port, wait_for

pytestmark = needs_prometheus


class Prometheus(Process):
    def __init__(self, folder, workers):
        shutil.copytree(PROMETHEUS, folder)
        config = folder / "prometheus.yml"
        targets = json.dumps([f"127.0.0.1:{worker.port}" for worker in workers])
        assert config.read_text().count('["engine:8600"]') == 1
        config.write_text(config.read_text().replace('["engine:8600"]', targets).replace("15s", "500ms"))
        self.moment = None
        """The time as of which it is queried; at first the present."""
        self.address = f"127.0.0.1:{free_port()}"
        flags = [f"--config.file={config}", f"--storage.tsdb.path={folder / 'data'}"]
        super().__init__(["prometheus", *flags, f"--web.listen-address={self.address}"], folder / "log")

    def ask(self, route, **parameters):
        with urllib.request.urlopen(
            f"http://{self.address}/api/v1/{route}?{urlencode(parameters)}"
        ) as answer:
            return json.load(answer)["data"]

    def query(self, expression):
        for variable, value in {"$__rate_interval": "5m", "$index": ".*", "$instance": ".*"}.items():
            expression = expression.replace(variable, value)
        return self.ask("query", query=expression, time=self.moment or time.time())["result"]

    def values(self, expression):
        return [float(series["value"][1]) for series in self.query(expression)]

    def stop_time_when(self, *series):
        """Queries are then answered as of a moment at which each of these has a new sample.

        The present would not do: a scrape may take only as long as the interval, and one that is too slow
        blanks its worker's series.
        """

        def are_newer_than(since):
            return all(self.query(f"timestamp({one}) > {since}") for one in series)

        def is_new_moment_good():
            self.moment, moment = None, time.time()
            # Once there are later samples, no more can come for that moment.
            wait_for(lambda: are_newer_than(moment), "samples")
            self.moment = moment
            return are_newer_than(began)

        wait_for(lambda: "Server is ready" in self.log, "Prometheus")
        began = time.time()
        wait_for(is_new_moment_good, "a moment with all series")


def has_published_a_halt(scrape):
    """The engine is halted before the results that lead up to it are stored."""
    return scrape.indices_with("halted") and scrape["journal_lag_entries"] == 0


def test_each_alert_fires_when_it_should_and_is_quiet_out_of_hours():
    promtool("check", "config", PROMETHEUS / "prometheus.yml")
    promtool("test", "rules", PROMETHEUS / "alerts.test.yml")


async def test_every_dashboard_query_returns_data_and_a_standby_doubles_nothing(
    tmp_path, broker, service, owned
):
    five = FiveIndices(tmp_path)
    workers = [service("--nats", broker.url, "--clock", "feed", *five.flags()) for _ in range(2)]
    prometheus = owned(Prometheus(tmp_path / "prometheus", workers)).launch()
    for worker in workers:
        worker.start()
    scraped = [f'tickdex_ready{{instance="127.0.0.1:{worker.port}"}}' for worker in workers]
    prometheus.stop_time_when(*scraped)
    async with await nats.connect(broker.url) as client:
        await five.send(client, range(len(five.parts) - 5))  # into the second day
        await client.jetstream().publish(
            "market.committee", json_lines([disruption("2026-02-24", index="SOLSIER")])
        )
    for worker in workers:
        wait_for(lambda w=worker: has_published_a_halt(Scrape(w.get("/metrics")[1])), "the disruption")
        wait_for(lambda w=worker: "tickdex_snapshot_duration" in w.get("/metrics")[1], "a snapshot")
    disrupted = 'ALERTS{alertname="TickdexDisruption", alertstate="firing"}'
    prometheus.stop_time_when(*scraped, disrupted)
    assert [alert["metric"]["index"] for alert in prometheus.query(disrupted)] == ["SOLSIER"]
    assert {rule["health"] for rule in prometheus.ask("rules")["groups"][0]["rules"]} == {"ok"}

    # A wrong name could hide behind an `or`, or in a rule whose test has the same mistake.
    texts = "".join(file.read_text() for file in (*DASHBOARDS, PROMETHEUS / "alerts.yml"))
    unknown = set(re.findall(r"(?<![:\w])tickdex_\w+", texts)) - set(prometheus.ask("label/__name__/values"))
    assert unknown == {"tickdex_session_open_timestamp_seconds"}  # on the wall clock only

    first_queries = {}
    for dashboard in DASHBOARDS:
        for panel in panels(dashboard):
            for target in panel.get("targets", []):
                values = prometheus.values(target["expr"])
                assert values, (panel["title"], target["expr"])
                assert all(map(math.isfinite, values)), (panel["title"], values)
                first_queries.setdefault(panel["title"], values)
        (variable,) = json.loads(dashboard.read_text())["templating"]["list"]
        selector, label = variable["query"].removeprefix("label_values(").removesuffix(")").split(", ")
        choices = prometheus.ask(f"label/{label}/values", **{"match[]": selector})
        assert len(choices) == {"index": 5, "instance": 2}[label]
    assert [first_queries[title] for title in ("Calculating", "Disrupted", "Workers ready")] == [
        [4],
        [1],
        [2],
    ]
    assert len(first_queries["Level"]) == len(first_queries["Indices"]) == 5
    assert len(first_queries["Trades in the latest TWAP"]) == 8  # the ninth tracker takes its settlement

    text = workers[0].get("/metrics")[1]
    promtool("check", "metrics", input=text)
    roots = {tracker["root"] for tracker in builtin_table("SOMAS")["trackers"] if "twap" in tracker}
    results = map(json.loads, five.expected["SOMAS"])
    twaps = [one for one in results if one.get("root") in roots and one["date"] <= "2026-02-23"]
    assert Scrape(text).by("root", "twap_trades") == {one["root"]: one["trades"] for one in twaps}
    fallbacks = sum(one["method"] == "settlement" and not one["carried"] for one in twaps)
    assert Scrape(text).by("method", "twap_fallbacks_total")["settlement"] == fallbacks > 0
