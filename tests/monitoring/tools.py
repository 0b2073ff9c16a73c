"""Scrapes, and what the shipped rules make of them."""

import json
import shutil
import subprocess

import pytest
from prometheus_client import generate_latest
from prometheus_client.parser import text_string_to_metric_families

from engine.core import Engine
from engine.messages.codec import convert_message
from publishers.metrics import registry_of
from publishers.telemetry import Telemetry
from tests.support.data import ROOT

PROMETHEUS = ROOT / "deploy/prometheus"
DASHBOARDS = sorted((ROOT / "deploy/grafana/dashboards").glob("*.json"))

needs_prometheus = pytest.mark.skipif(
    not (shutil.which("prometheus") and shutil.which("promtool")),
    reason="needs prometheus and promtool (Debian's package `prometheus`)",
)


def promtool(*arguments, **options):
    done = subprocess.run(["promtool", *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr


def panels(dashboard):
    return json.loads(dashboard.read_text())["panels"]


class Scrape:
    def __init__(self, text):
        self.text = text
        self.samples = [
            sample for family in text_string_to_metric_families(text) for sample in family.samples
        ]

    def __getitem__(self, name):
        (value,) = (sample.value for sample in self.samples if sample.name == f"tickdex_{name}")
        return value

    def by(self, label, name):
        return {
            sample.labels[label]: sample.value for sample in self.samples if sample.name == f"tickdex_{name}"
        }

    def indices_with(self, name):
        return {index for index, value in self.by("index", f"index_{name}").items() if value}

    def assert_fires(self, folder, *alerts):
        """These alerts, each "name" or "name index", and no others fire if nothing changes for 11 minutes."""
        series = [{"series": 'up{job="tickdex", instance="a"}', "values": "1x11"}]
        for name, labels, value, *_ in self.samples:
            pairs = ", ".join(f'{key}="{text}"' for key, text in (labels | {"instance": "a"}).items())
            series.append({"series": f"{name}{{{pairs}}}", "values": f"{value:f}x11"})
        expected = [
            {
                "labels": f'{{alertname="Tickdex{name}", index="{index}"}}'.replace(', index=""', ""),
                "value": 1,
            }
            for name, _, index in (alert.partition(" ") for alert in alerts)
        ]
        query = 'count by (alertname, index) (ALERTS{alertstate="firing"})'
        check = {"expr": query, "eval_time": "11m", "exp_samples": expected}
        test = {"interval": "1m", "input_series": series, "promql_expr_test": [check]}
        file = folder / "rules.test.yml"
        file.write_text(json.dumps({"rule_files": [str(PROMETHEUS / "alerts.yml")], "tests": [test]}))
        promtool("test", "rules", file)


class Observed:
    """An engine on the feed clock and its metrics, without a broker."""

    def __init__(self, rulebooks):
        self.telemetry = Telemetry(engine=Engine(rulebooks), is_on_wall_clock=False)
        self.registry = registry_of(self.telemetry, lambda: None)

    def take(self, messages):
        decoded = (convert_message(message) if isinstance(message, dict) else message for message in messages)
        self.telemetry.note_published(list(self.telemetry.engine.run(decoded)))
        return self

    def scrape(self):
        return Scrape(generate_latest(self.registry).decode())
