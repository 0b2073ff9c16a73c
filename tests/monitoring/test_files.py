"""What can be checked without Grafana, and that the docs keep up."""

import json
import re
from itertools import product

import pytest

from tests.monitoring.tools import DASHBOARDS, PROMETHEUS, Observed, panels
from tests.support.data import ROOT
from tickdex.rulebooks import load_rulebooks

RULES = (PROMETHEUS / "alerts.yml").read_text()


def test_every_alert_links_to_its_runbook_entry_and_has_a_rule_test():
    alerts = re.findall(r"alert: (\w+)", RULES)
    assert re.findall(r"runbook_url: docs/runbook.md#(\w+)", RULES) == [alert.lower() for alert in alerts]
    assert re.findall(r"(?m)^## (\w+)$", (ROOT / "docs/runbook.md").read_text()) == alerts
    assert set(re.findall(r'alertname="(\w+)"', (PROMETHEUS / "alerts.test.yml").read_text())) == set(alerts)


def test_every_metric_is_documented():
    text = Observed(load_rulebooks(["SOLSIER"])).scrape().text
    names = set(re.findall(r"# TYPE tickdex_(\w+)(?<!_created) ", text))
    assert "index_level" in names
    assert names <= set(re.findall(r"`(\w+)", (ROOT / "docs/monitoring.md").read_text()))


@pytest.mark.parametrize("dashboard", DASHBOARDS, ids=lambda path: path.stem)
def test_panels_fill_the_grid_without_overlap_and_use_the_provisioned_source(dashboard):
    cells = [
        cell
        for place in (panel["gridPos"] for panel in panels(dashboard))
        for cell in product(
            range(place["x"], place["x"] + place["w"]), range(place["y"], place["y"] + place["h"])
        )
    ]
    assert sorted(cells) == list(product(range(24), range(len(cells) // 24)))
    assert len({panel["id"] for panel in panels(dashboard)}) == len(panels(dashboard))
    (uid,) = re.findall(
        r"uid: (\w+)", (ROOT / "deploy/grafana/provisioning/datasources/prometheus.yml").read_text()
    )
    (variable,) = json.loads(dashboard.read_text())["templating"]["list"]
    assert set(re.findall(r"\$\w+", dashboard.read_text())) <= {
        f"${variable['name']}",
        "$__all",
        "$__rate_interval",
    }
    for panel in panels(dashboard):
        if panel["type"] != "row":
            assert {part["datasource"]["uid"] for part in (panel, *panel["targets"])} == {uid}
            assert panel["fieldConfig"]["defaults"]["unit"] in {
                "none",
                "short",
                "s",
                "percentunit",
                "bytes",
                "mps",
            }
