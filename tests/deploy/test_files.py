"""What can be checked of the Compose files, the Dockerfile and the unit without running them."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import pytest
import yaml
from typer.main import get_command

from tests.deploy.rehearsal import DEPLOY, PASSWORDS, env_file, services_of, tool
from tests.support.data import ROOT
from tickdex.cli import app

DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
UNIT = (DEPLOY / "systemd/tickdex.service").read_text()
STACKS = {
    "compose.yaml": services_of("compose.yaml", env_file("live.env")),
    "compose.cluster.yaml": services_of("compose.cluster.yaml", PASSWORDS),
}


def compose_config(*arguments, variables=()):
    has_plugin = (
        shutil.which("docker")
        and subprocess.run(["docker", "compose", "version"], capture_output=True).returncode == 0
    )
    command = ["docker", "compose"] if has_plugin else [tool("docker-compose")]
    options = {"cwd": DEPLOY, "env": os.environ | dict(variables), "capture_output": True, "text": True}
    return subprocess.run([*command, *arguments, "config"], **options)


@pytest.mark.parametrize(("name", "settings"), [("live", "tickdex.toml"), ("simulated", "simulated.toml")])
def test_compose_takes_the_file_and_gives_the_engine_the_chosen_settings(name, settings):
    outcome = compose_config("--env-file", f"compose/{name}.env")
    assert outcome.returncode == 0, outcome.stderr
    assert (
        f"--config=/etc/tickdex/{settings}" in yaml.safe_load(outcome.stdout)["services"]["engine"]["command"]
    )


def test_compose_takes_the_cluster_only_with_passwords():
    outcome = compose_config("--file", "compose.cluster.yaml", variables=PASSWORDS)
    assert outcome.returncode == 0, outcome.stderr
    outcome = compose_config("--file", "compose.cluster.yaml", variables=PASSWORDS | {"FEED_PASSWORD": ""})
    assert outcome.returncode != 0
    assert "choose one" in outcome.stderr


def test_made_up_prices_have_a_profile_and_volumes_of_their_own():
    live, simulated = env_file("live.env"), env_file("simulated.env")
    assert STACKS["compose.yaml"]["simulator"]["profiles"] == [simulated["COMPOSE_PROFILES"]]
    assert "COMPOSE_PROFILES" not in live
    assert live["COMPOSE_PROJECT_NAME"] != simulated["COMPOSE_PROJECT_NAME"]


@pytest.mark.parametrize("file", STACKS)
def test_services_publish_on_loopback_only_and_name_no_registry(file):
    for service in STACKS[file].values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        assert "build" in service or re.fullmatch(r"(\w+/)?[\w-]+:v?\d[\w.-]*", service["image"])
        assert service["cap_drop"] == ["ALL"]


@pytest.mark.parametrize("file", STACKS)
def test_every_mounted_file_exists_and_is_read_only(file):
    for service in STACKS[file].values():
        for volume in filter(lambda volume: volume.startswith("."), service.get("volumes", ())):
            assert (DEPLOY / volume.split(":")[0]).exists()  # Docker would mount an empty folder
            assert volume.endswith(":ro")


def test_the_image_runs_as_a_numeric_user_that_is_not_root():
    [user] = re.findall(r"(?m)^USER (\d+)", DOCKERFILE.rpartition("\nFROM ")[2])
    assert int(user) > 0


def test_the_build_context_is_just_what_the_wheel_needs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    rules = [line for line in (ROOT / ".dockerignore").read_text().splitlines() if not line.startswith("#")]
    assert rules[0] == "*"
    needed = {"pyproject.toml", "requirements.lock", project["project"]["readme"], *packages}
    assert {rule[1:] for rule in rules if rule.startswith("!")} == needed


def test_the_image_and_the_unit_give_flags_that_exist():
    in_image = json.loads(re.search(r"(?m)^CMD (.*)", DOCKERFILE)[1])
    in_unit = shlex.split(re.search(r"(?m)^ExecStart=(.*)", UNIT)[1])[1:]
    for name, *flags in (in_image, in_unit):
        given = get_command(app).commands[name].make_context(name, flags).params
        assert given["http"] or given["config"]


def test_systemd_finds_no_fault_in_the_unit_and_rates_it_as_confined(tmp_path):
    unit = tmp_path / "tickdex.service"
    unit.write_text(UNIT.replace("/opt/tickdex/bin/tickdex", sys.executable))  # it must exist
    analyze = tool("systemd-analyze")
    verified = subprocess.run([analyze, "verify", unit], capture_output=True, text=True)
    assert verified.returncode == 0, verified.stderr
    assert "tickdex" not in verified.stderr  # a misspelt key is only a warning
    rating = [analyze, "security", "--offline=true", "--threshold=20", unit]  # 2.0 of 10
    rated = subprocess.run(rating, capture_output=True, text=True)
    assert rated.returncode == 0, rated.stdout + rated.stderr
