"""Real MQTT brokers on free loopback ports, and a plain client for them."""

import getpass
import os
import shutil
import threading
from contextlib import contextmanager

import nats
import paho.mqtt.client as paho
import pytest

from feeds.nats.journal import JOURNAL
from tests.support.messages import json_lines
from tests.support.processes import PATIENCE, Process, free_port, is_listening, wait_for


class Mosquitto(Process):
    def __init__(self, folder, config="allow_anonymous true"):
        binary = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        if not binary:
            pytest.skip("Mosquitto is not installed")
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        file = folder / "mosquitto.conf"
        file.write_text(
            f"user {getpass.getuser()}\nsys_interval 1\nlistener {self.port} 127.0.0.1\n{config}\n"
        )
        super().__init__([binary, "-c", file], folder / "mosquitto.log")

    def start(self):
        self.launch()
        wait_for(lambda: is_listening(self.port) or self.process.poll() is not None, "Mosquitto")
        assert self.process.poll() is None, self.log
        return self


class Peer:
    def __init__(self, client):
        self.client = client
        self.heard = []

    @property
    def payloads(self):
        return [bytes(message.payload) for message in self.heard]

    def count(self, number):
        wait_for(lambda: len(self.heard) >= number, f"{number} MQTT messages")

    def publish(self, topic, *payloads, qos=1, retain=False):
        for receipt in [self.client.publish(topic, payload, qos, retain) for payload in payloads]:
            receipt.wait_for_publish(PATIENCE)

    def send(self, messages):
        self.publish("market/gold", *(json_lines([message]) for message in messages))


@contextmanager
def peer(port, topic="index/#", session="", qos=1):
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, session, clean_session=not session)
    me, subscribed = Peer(client), threading.Event()
    client.on_message = lambda client, data, message: me.heard.append(message)
    client.on_connect = lambda *_: client.subscribe(topic, qos)
    client.on_subscribe = lambda *_: subscribed.set()
    client.connect("127.0.0.1", port)
    client.loop_start()
    try:
        assert subscribed.wait(PATIENCE)
        yield me
    finally:
        client.disconnect()
        client.loop_stop()


def retained(port):
    with peer(port) as late:
        late.publish("index/end", b"")
        wait_for(lambda: any(message.topic == "index/end" for message in late.heard), "the end marker")
        return {message.topic: bytes(message.payload) for message in late.heard if message.retain}


async def journal(url, last_payload):
    """Subjects and payloads, up to the given one."""
    async with await nats.connect(url) as client:
        subscription = await client.jetstream().subscribe("market.>", stream=JOURNAL, ordered_consumer=True)
        entries = []
        while not entries or entries[-1][1] != last_payload:
            message = await subscription.next_msg(PATIENCE)
            entries.append((message.subject, message.data))
        return entries


def losses(service, reason):
    name = f'tickdex_messages_disregarded_total{{reason="mqtt_{reason}"}}'
    lines = service.get("/metrics")[1].splitlines()
    return sum(float(line.split()[-1]) for line in lines if line.startswith(name))
