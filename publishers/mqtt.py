"""Turns stored results into MQTT publications, and decides which are retained.

Retained are each index's last tick, and the newest revision of the close with the latest date.
"""

import datetime as dt
from collections.abc import AsyncIterator
from typing import NamedTuple

import msgspec
from nats.aio.client import Client
from nats.js.api import ConsumerConfig, DeliverPolicy

from publishers.nats import RESULTS

_TICKS = "index.tick."
_CLOSES = "index.close."
_PATIENCE = 10


class Publication(NamedTuple):
    topic: str
    payload: bytes
    retain: bool


class _Close(msgspec.Struct):
    date: dt.date
    ts: dt.datetime
    revision: int

    @property
    def may_be_old(self) -> bool:
        """A restatement that fills in a disrupted day has revision 0, but comes late."""
        return self.revision > 0 or self.ts.date() > self.date


_read_close = msgspec.json.Decoder(_Close).decode


class MqttPublications:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._latest_dates: dict[str, dt.date] = {}

    async def of(self, position: int, subject: str, payload: bytes) -> Publication:
        retain = subject.startswith(_TICKS)
        if subject.startswith(_CLOSES):
            close = _read_close(payload)
            latest = self._latest_dates.get(subject, close.date)
            if close.may_be_old and subject not in self._latest_dates:
                latest = _read_close(await self._latest_close(subject, position) or payload).date
            self._latest_dates[subject] = max(latest, close.date)
            retain = close.date >= latest
        return Publication(_topic(subject), payload, retain)

    async def retained_at(self, position: int) -> AsyncIterator[Publication]:
        """What a broker should hold after that position, but for what later results will replace."""
        manager = self._client.jsm(timeout=_PATIENCE)
        for prefix in (_CLOSES, _TICKS):
            stream = await manager.stream_info(RESULTS, subjects_filter=f"{prefix}>")
            for subject in stream.state.subjects or ():
                last = await manager.get_last_msg(RESULTS, subject)
                payload = last.data if (last.seq or 0) <= position else None
                if prefix == _CLOSES and _read_close(last.data or b"").may_be_old:
                    payload = await self._latest_close(subject, position)
                if payload:
                    yield Publication(_topic(subject), payload, retain=True)

    async def _latest_close(self, subject: str, up_to: int) -> bytes | None:
        subscription = await self._client.jetstream().subscribe(
            subject,
            stream=RESULTS,
            ordered_consumer=True,
            config=ConsumerConfig(deliver_policy=DeliverPolicy.ALL),
        )
        latest = None
        try:
            while (stored := await subscription.next_msg(_PATIENCE)).metadata.sequence.stream <= up_to:
                if not latest or _read_close(stored.data).date >= _read_close(latest).date:
                    latest = stored.data
                if not stored.metadata.num_pending:
                    break
        finally:
            await subscription.unsubscribe()
        return latest


def _topic(subject: str) -> str:
    return subject.replace(".", "/", 2)
