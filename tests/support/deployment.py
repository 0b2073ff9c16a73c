"""Brokers that run the files in deploy/nats/ as they are, on free loopback ports."""

import asyncio
import os

from tests.support.data import ROOT
from tests.support.processes import PATIENCE, NatsServer, free_port
from tickdex.connection import persistently

DEPLOY = ROOT / "deploy/nats"
_USERS = ("worker", "feed", "committee", "subscriber", "archive", "route")


def password_of(user):
    return f"secret-of-{user}"


class DeployedServer(NatsServer):
    def __init__(self, folder, file, variables=()):
        super().__init__(folder)
        self.command = [self.command[0], "-c", str(DEPLOY / file), "-p", str(self.port)]
        passwords = {f"{user.upper()}_PASSWORD": password_of(user) for user in _USERS}
        self.environment = os.environ | passwords | {"STORE_DIR": f'"{folder}"'} | dict(variables)

    def launch(self):
        return super().launch(env=self.environment)

    def url_for(self, user):
        return self.url.replace("//", f"//{user}:{password_of(user)}@")


async def led_stream(client, name):
    """A stream as its leader reports it. A busy cluster may hold an election at any time."""
    async with asyncio.timeout(PATIENCE):
        while True:
            stream = await persistently(f"look at {name}", lambda: client.jsm(timeout=1).stream_info(name))
            if stream.cluster.leader:
                return stream
            await asyncio.sleep(0.1)


def cluster_nodes(folder):
    """By server name, not yet started."""
    variables = {}
    for number in (1, 2, 3):
        address = f"127.0.0.1:{free_port()}"
        variables[f"NODE{number}_CLUSTER"] = f'"{address}"'
        variables[f"NODE{number}_ROUTE"] = f'"nats://route:{password_of("route")}@{address}"'
    return {
        f"tickdex-{number}": DeployedServer(folder / f"node{number}", f"node{number}.conf", variables)
        for number in (1, 2, 3)
    }
