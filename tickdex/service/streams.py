"""Creates the streams, or checks that those on the broker suit this worker."""

from nats.aio.client import Client
from nats.js.api import StreamConfig
from nats.js.errors import APIError, NotFoundError

from engine.errors import InputError
from feeds.intake import ClockMode
from feeds.nats.journal import CLOCK_KEY, journal_config
from publishers.nats import results_config
from tickdex.errors import ServiceError
from tickdex.settings import Settings
from tickdex.store.definitions import definitions_config

_NAME_IN_USE = 10058


async def prepare_streams(client: Client, settings: Settings) -> ClockMode:
    """Gives the journal's clock, which is fixed when it is created."""
    if client.connected_server_version and not client._server_info.get("jetstream"):
        raise ServiceError("this NATS server runs without JetStream; start it with --jetstream")
    journal = await _ensure(client, journal_config(settings.clock or "wall"))
    await _ensure(client, results_config())
    await _ensure(client, definitions_config())
    clock = clock_of(journal)
    if settings.clock not in (None, clock):
        raise InputError(
            f"this journal runs on the {clock} clock, and another clock would change its past; "
            f"use --clock {clock}, or a new broker or --data-dir"
        )
    return clock


def clock_of(journal: StreamConfig) -> ClockMode:
    return "feed" if (journal.metadata or {}).get(CLOCK_KEY) == "feed" else "wall"


async def _ensure(client: Client, config: StreamConfig) -> StreamConfig:
    manager = client.jsm(timeout=2)
    try:
        return (await manager.stream_info(str(config.name))).config
    except NotFoundError:
        pass
    try:
        return (await manager.add_stream(config)).config
    except APIError as error:
        if error.code != 400 or error.err_code == _NAME_IN_USE:
            raise
        raise ServiceError(f"the broker refuses the stream {config.name}: {error.description}") from None
