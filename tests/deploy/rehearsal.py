"""Runs a Compose file's own commands, variables and mounted files as plain processes, without Docker.

Only places change: each address becomes a free loopback port, and each mount a temporary folder.
"""

import getpass
import os
import re
import shutil
import urllib.request

import pytest
import yaml

from tests.support.data import ROOT
from tests.support.processes import TICKDEX, Process, free_port, wait_for
from tickdex.broker import find_binary

DEPLOY = ROOT / "deploy"
PASSWORDS = {
    f"{user.upper()}_PASSWORD": f"secret-of-{user}"
    for user in ("worker", "feed", "committee", "subscriber", "archive", "route")
}


def tool(name):
    return shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin") or pytest.skip(
        f"{name} is not installed"
    )


def env_file(name):
    return dict(re.findall(r"(?m)^(\w+)=(.*)$", (DEPLOY / "compose" / name).read_text()))


def services_of(file, variables):
    def value(match):
        return variables[match[1]] if match[2] is None else variables.get(match[1], match[2])

    text = re.sub(r"\$\{(\w+)(?::-([^}]*)|:\?[^}]*)?\}", value, (DEPLOY / file).read_text())
    return yaml.safe_load(text)["services"]


class Rehearsal:
    def __init__(self, folder, owned, file, variables):
        self.services = services_of(file, variables)
        self._folder, self._owned, self._ports = folder, owned, {}

    def port(self, service, inside):
        if (service, int(inside)) not in self._ports:
            self._ports[service, int(inside)] = free_port()
        return self._ports[service, int(inside)]

    def published(self, outside):
        """The port that stands for one which the file publishes."""
        [port] = [
            self.port(name, mapping.split(":")[2])
            for name, service in self.services.items()
            for mapping in service.get("ports", ())
            if mapping.split(":")[1] == str(outside)
        ]
        return port

    def start(self, name, *more):
        service, mounts = self.services[name], {}
        for number, volume in enumerate(service.get("volumes", ())):
            target = volume.split(":")[1]
            mounts[target] = self._folder / f"{name}-{number}"
        command = [self._moved(word, name, mounts) for word in service["command"]]
        if "--port" in command:
            command[-1] = self.port(name, command[-1])
        if "build" in service:
            command = [*TICKDEX, *command]
        elif command[0].startswith("-"):
            command = [tool(name), *command]
        else:
            command[0] = find_binary() if command[0] == "nats-server" else tool(command[0])
        for volume in service.get("volumes", ()):
            self._mount(*volume.split(":")[:2], name, mounts)
        variables = {
            key: self._moved(value, name, mounts) for key, value in service.get("environment", {}).items()
        }
        inherited = {key: value for key, value in os.environ.items() if not key.startswith("TICKDEX_")}
        process = self._owned(Process([*command, *more], self._folder / f"{name}.log"))
        return process.launch(env=inherited | variables)

    def get(self, outside, path):
        try:
            with urllib.request.urlopen(f"http://127.0.0.1:{self.published(outside)}{path}") as response:
                return response.read().decode()
        except OSError:
            return None

    def until_ready(self, process, outside):
        wait_for(lambda: process.process.poll() is not None or self.get(outside, "/readyz"), "readiness")
        assert process.process.poll() is None, process.log

    def _mount(self, source, target, name, mounts):
        copy = mounts[target]
        if not source.startswith("."):
            copy.mkdir()
            return
        (shutil.copytree if (DEPLOY / source).is_dir() else shutil.copy)(DEPLOY / source, copy)
        for file in filter(lambda path: path.is_file(), [copy, *copy.rglob("*")]):
            file.write_text(self._moved(file.read_text(), name, mounts))

    def _moved(self, text, name, mounts):
        def address(match):
            return f"127.0.0.1:{self.port(match[1] if match[1] in self.services else name, match[2])}"

        def listener(match):  # Mosquitto's, which would also give up root for a user that cannot write here
            return f"user {getpass.getuser()}\nlistener {self.port(name, match[1])} 127.0.0.1"

        hosts = "|".join([*self.services, r"0\.0\.0\.0", r"127\.0\.0\.1", "localhost"])
        text = re.sub(rf"\b({hosts}):(\d+)", address, text)
        text = re.sub(r"listener (\d+) 0\.0\.0\.0", listener, text).replace("0.0.0.0", "127.0.0.1")
        for target, copy in mounts.items():
            text = re.sub(rf"(?<![\w/]){target}\b", str(copy), text)
        return text
