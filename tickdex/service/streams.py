"""Creates the streams, or brings those on the broker into line with the settings."""

import json
import logging
from contextlib import suppress
from typing import Any

from nats.aio.client import Client
from nats.js.api import StreamConfig
from nats.js.errors import APIError, NotFoundError

from engine.errors import InputError
from engine.instants import DAY, SECOND
from feeds.intake import ClockMode
from feeds.nats.journal import CLOCK_KEY, journal_config
from publishers.nats import results_config
from tickdex.errors import ServiceError
from tickdex.service.capacity import probe_config
from tickdex.service.mqtt_store import BUCKET
from tickdex.settings import Settings
from tickdex.store.definitions import definitions_config
from tickdex.store.snapshots import SNAPSHOTS, SnapshotStore

log = logging.getLogger(__name__)

_Fields = dict[str, Any]
"""A stream's configuration as the broker writes it. The library's class drops what it does not know."""

_PASSING = (10005, 10058)  # a node is still away; another worker was first
_LASTING = (10047, 10052, 10074)  # not enough storage; an invalid configuration; replicas without a cluster
_FULLEST = 0.9


async def prepare_streams(client: Client, settings: Settings) -> ClockMode:
    """Gives the journal's clock, which is fixed when it is created."""
    if client.connected_server_version and not client._server_info.get("jetstream"):
        raise ServiceError("this NATS server runs without JetStream; start it with --jetstream")
    nats, retention = settings.nats, settings.retention
    window = _scaled(nats.duplicate_window_seconds, SECOND)
    journal = await _ensure(
        client,
        journal_config(settings.clock or "wall"),
        nats.replicas or 1,
        num_replicas=nats.replicas,
        duplicate_window=window,
        max_age=_scaled(retention.journal_days, DAY),
        max_bytes=_byte_limit(retention.journal_gb),
    )
    clock = clock_of(StreamConfig(metadata=journal.get("metadata")))
    if settings.clock not in (None, clock):
        raise InputError(
            f"this journal runs on the {clock} clock, and another clock would change its past; "
            f"use --clock {clock}, or a new broker or --data-dir"
        )
    replicas = journal["num_replicas"]
    if replicas == 1 and client._server_info.get("cluster"):
        log.warning("the broker is a cluster, but only one node holds the journal; set `nats.replicas`")
    await _ensure(
        client,
        results_config(),
        replicas,
        num_replicas=nats.replicas,
        duplicate_window=window,
        max_bytes=_byte_limit(retention.results_gb),
    )
    for config in (definitions_config(), probe_config()):
        await _ensure(client, config, replicas, num_replicas=nats.replicas)
    await SnapshotStore.open(client, replicas)
    await _adjust(client, await _ask(client, "INFO", f"OBJ_{SNAPSHOTS}"), _given(num_replicas=nats.replicas))
    with suppress(NotFoundError):  # only an MQTT bridge creates it
        await _adjust(client, await _ask(client, "INFO", f"KV_{BUCKET}"), _given(num_replicas=nats.replicas))
    return clock


def clock_of(journal: StreamConfig) -> ClockMode:
    return "feed" if (journal.metadata or {}).get(CLOCK_KEY) == "feed" else "wall"


def _scaled(number: float | None, unit: int) -> int | None:
    return None if number is None else round(number * unit)


def _byte_limit(gigabytes: float | None) -> int | None:
    return -1 if gigabytes == 0 else _scaled(gigabytes, 10**9)


def _given(**fields: int | None) -> _Fields:
    return {name: value for name, value in fields.items() if value is not None}


async def _ensure(client: Client, config: StreamConfig, replicas: int, **wanted: int | None) -> _Fields:
    name, changes = str(config.name), _given(**wanted)
    try:
        report = await _ask(client, "INFO", name)
    except NotFoundError:
        report = await _ask(client, "CREATE", name, config.as_dict() | {"num_replicas": replicas} | changes)
    return await _adjust(client, report, changes)


async def _adjust(client: Client, report: _Fields, wanted: _Fields) -> _Fields:
    config: _Fields = report["config"]
    name, held = config["name"], report["state"]["bytes"]
    changes = {field: value for field, value in wanted.items() if config.get(field) != value}
    if not changes:
        return config
    # To meet a lower limit the broker would delete the oldest messages, whatever the discard policy.
    limit = changes.get("max_bytes", -1)
    if 0 < limit * _FULLEST < held and not 0 < config["max_bytes"] < limit:
        raise InputError(
            f"{name} holds {held / 1e9:.3g} GB, so a limit of {limit / 1e9:.3g} GB could discard some of it; "
            f"set at least {held / _FULLEST / 1e9 * 1.01:.3g} under [retention]"
        )
    await _ask(client, "UPDATE", name, config | changes)
    log.info("changed %s of %s", ", ".join(changes), name)
    return config | changes


async def _ask(client: Client, verb: str, stream: str, config: _Fields | None = None) -> _Fields:
    request = json.dumps(config).encode() if config else b""
    try:
        return await client.jsm()._api_request(f"$JS.API.STREAM.{verb}.{stream}", request, timeout=2)
    except APIError as error:
        if error.err_code in _LASTING or (error.code == 400 and error.err_code not in _PASSING):
            raise ServiceError(f"the broker refuses the stream {stream}: {error.description}") from None
        raise
