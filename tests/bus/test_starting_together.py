"""What services that start at the same moment contend for."""

import asyncio
import json
import socket
from contextlib import ExitStack

import nats
import pytest

from feeds.nats.journal import journal_config
from feeds.nats.rules import add_roots, symbols_in_force
from tests.support.processes import free_port
from tickdex import broker as embedded
from tickdex.connection import connect_once
from tickdex.errors import ServiceError
from tickdex.listening import parse_address
from tickdex.settings import BrokerSettings


@pytest.fixture
def taken(tmp_path, monkeypatch):
    """The first address that the embedded broker finds free, taken just before the server starts."""
    addresses, binary = [], embedded.find_binary()

    def take_and_find(_):
        if not addresses:
            addresses.append(json.loads((tmp_path / "broker/nats.conf").read_text())["listen"])
            sockets.enter_context(socket.create_server(parse_address(addresses[0])))
        return binary

    monkeypatch.setattr(embedded, "find_binary", take_and_find)
    with ExitStack() as sockets:
        yield addresses


async def test_an_embedded_broker_that_loses_its_port_at_the_last_moment_takes_another(tmp_path, taken):
    async with embedded.embedded_broker(tmp_path, BrokerSettings(listen="127.0.0.1:0")) as broker:
        assert embedded.running_broker_url(tmp_path) == broker.url != f"nats://{taken[0]}"
        async with connect_once(broker.url) as client:
            assert client.is_connected


async def test_a_chosen_port_that_is_lost_at_the_last_moment_is_named(tmp_path, taken):
    address = f"127.0.0.1:{free_port()}"
    with pytest.raises(ServiceError, match=f"cannot listen on {address} for the embedded broker"):
        async with embedded.embedded_broker(tmp_path, BrokerSettings(listen=address)):
            pass


async def test_the_commands_know_the_roots_of_every_worker(broker):
    async with await nats.connect(broker.url) as client:
        await client.jsm().add_stream(journal_config("feed"))
        await asyncio.gather(*(add_roots(client, {root: root}) for root in ("GC", "SI", "ES")))
        assert (await symbols_in_force(client)).roots == {"GC": "GC", "SI": "SI", "ES": "ES"}
