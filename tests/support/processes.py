"""Real brokers and real `tickdex` processes, on free loopback ports."""

import asyncio
import json
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import asynccontextmanager

import nats

from tests.support.ports import free_port
from tickdex.broker import find_binary
from tickdex.tasks import first_of

TICKDEX = [sys.executable, "-m", "tickdex"]
PATIENCE = 90


def tickdex(*arguments, **options):
    return subprocess.run([*TICKDEX, *map(str, arguments)], capture_output=True, text=True, **options)


def wait_for(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


async def until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        await asyncio.sleep(0.01)
    return value


@asynccontextmanager
async def beside(job):
    """Runs a job while the block does. It has ended afterwards, and its failure is the test's."""
    leaving = asyncio.Event()
    running = asyncio.create_task(first_of(job, leaving.wait()))
    try:
        yield
    finally:
        leaving.set()
        await running


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Process:
    def __init__(self, command, log_file):
        self.command = list(map(str, command))
        self.log_file = log_file
        self.process = None

    @property
    def log(self):
        return self.log_file.read_text()

    def launch(self, **options):
        with self.log_file.open("wb") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log, **options)
        return self

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def stop(self):
        self.process.terminate()
        return self.process.wait(PATIENCE)


class NatsServer(Process):
    def __init__(self, folder, config=""):
        folder.mkdir(exist_ok=True)
        self.port = free_port()
        self.url = f"nats://127.0.0.1:{self.port}"
        (folder / "nats.conf").write_text(config)
        command = [find_binary(), "-c", folder / "nats.conf", "-a", "127.0.0.1", "-p", self.port]
        super().__init__([*command, "-js", "-sd", folder], folder / "nats.log")

    def start(self):
        self.launch()
        wait_for(lambda: "Server is ready" in self.log or self.process.poll() is not None, "the broker")
        assert self.process.poll() is None, self.log
        return self


class Service(Process):
    """`tickdex run`."""

    def __init__(self, folder, *arguments):
        self.port = free_port()
        command = [*TICKDEX, "run", "--http", f"127.0.0.1:{self.port}", "--data-dir", folder / "data"]
        super().__init__([*command, *arguments], folder / f"service-{self.port}.log")

    def get(self, path):
        """Status and body; the status is None if nothing listens."""
        try:
            with urllib.request.urlopen(f"http://127.0.0.1:{self.port}{path}", timeout=30) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()
        except OSError:
            return None, ""

    def start(self, **options):
        return self.launch(**options).ready()

    def ready(self):
        wait_for(lambda: self.process.poll() is not None or self.get("/readyz")[0] == 200, "readiness")
        assert self.process.poll() is None, self.log
        return self


async def flush(client):
    """The library's ping overtakes commands that are still buffered, so one is not enough."""
    await client.flush()
    await client.flush()


class Listener:
    """A plain NATS client that keeps all that it hears."""

    def __init__(self, client):
        self.client = client
        self.heard = []

    @property
    def payloads(self):
        return [message.data for message in self.heard]

    def of_type(self, kind):
        return [json.loads(payload) for payload in self.payloads if f'"type":"{kind}"'.encode() in payload]

    async def count(self, number):
        await until(lambda: len(self.heard) >= number, f"{number} messages")

    async def send(self, payload, subject="market.test"):
        await self.client.publish(subject, payload)
        await flush(self.client)


@asynccontextmanager
async def listening(url, subject="index.>", **options):
    client = await nats.connect(url, reconnect_time_wait=0.05, max_reconnect_attempts=-1, **options)
    listener = Listener(client)

    async def keep(message):
        listener.heard.append(message)

    await client.subscribe(subject, cb=keep)
    await flush(client)
    try:
        yield listener
    finally:
        await client.close()


async def stored_results(url):
    """All that the results stream holds, read as a durable subscriber would."""
    async with await nats.connect(url) as client:
        stream = client.jetstream()
        count = (await stream.stream_info("TICKDEX_RESULTS")).state.messages
        subscription = await stream.subscribe("index.>", stream="TICKDEX_RESULTS", ordered_consumer=True)
        return [(await subscription.next_msg(PATIENCE)).data for _ in range(count)]
