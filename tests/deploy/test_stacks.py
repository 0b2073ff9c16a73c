"""The Compose files' services, run as plain processes."""

import json

import nats

from tests.deploy.rehearsal import PASSWORDS, Rehearsal, env_file
from tests.mqtt.brokers import peer
from tests.support.deployment import led_stream
from tests.support.processes import wait_for

BUILT_IN = {"SOLCSIER", "SOLGLOSI", "SOLSIER", "SOLSILV", "SOMAS"}


def test_every_index_moves_on_mqtt_in_the_simulated_stack(tmp_path, owned):
    stack = Rehearsal(
        tmp_path, owned, "compose.yaml", env_file("simulated.env") | {"SIMULATED_SPEED": "3000"}
    )
    stack.start("nats")
    stack.start("mosquitto")
    stack.until_ready(stack.start("engine"), 8600)
    with peer(stack.published(1883), "index/tick/#") as subscriber:
        simulator = stack.start("simulator")

        def moving():
            assert simulator.process.poll() is None, simulator.log
            ticks = [json.loads(payload) for payload in subscriber.payloads]
            first = {tick["index"]: tick["level"] for tick in reversed(ticks)}
            return {tick["index"] for tick in ticks if tick["level"] != first[tick["index"]]}

        wait_for(lambda: moving() == BUILT_IN, "every level to move")
    assert "SIMULATED" in simulator.log
    assert "made-up prices" in stack.get(8600, "/")
    assert simulator.stop() == 0


def test_prometheus_starts_with_the_alert_rules_and_is_pointed_at_the_engine(tmp_path, owned):
    stack = Rehearsal(tmp_path, owned, "compose.yaml", env_file("live.env"))
    prometheus = stack.start("prometheus")
    wait_for(lambda: prometheus.process.poll() is not None or stack.get(9090, "/-/ready"), "Prometheus")
    assert prometheus.process.poll() is None, prometheus.log
    assert json.loads(stack.get(9090, "/api/v1/rules"))["data"]["groups"]
    assert f"127.0.0.1:{stack.published(8600)}" in stack.get(9090, "/api/v1/status/config")


async def test_the_cluster_comes_up_with_three_replicas_and_two_ready_workers(tmp_path, owned):
    stack = Rehearsal(tmp_path, owned, "compose.cluster.yaml", PASSWORDS)
    processes = {name: stack.start(name) for name in stack.services}
    stack.until_ready(processes["engine"], 8600)
    stack.until_ready(processes["standby"], 8601)
    url = f"nats://worker:{PASSWORDS['WORKER_PASSWORD']}@127.0.0.1:{stack.published(4224)}"
    async with await nats.connect(url) as client:
        cluster = (await led_stream(client, "TICKDEX_JOURNAL")).cluster
    holders = {cluster.leader, *(replica.name for replica in cluster.replicas)}
    assert holders == {"tickdex-1", "tickdex-2", "tickdex-3"}
