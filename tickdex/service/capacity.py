"""Notices that the broker has no room for inputs.

Feeds write to the journal directly, so the service never sees a refusal. A heartbeat does not show one
either: the feed clock has none, and it is small enough to fit where prices no longer do.
"""

import asyncio
import logging

from nats.aio.client import Client
from nats.errors import Error as NatsError
from nats.js.api import StorageType, StreamConfig

from feeds.nats.journal import JOURNAL
from tickdex.connection import describe

log = logging.getLogger(__name__)

PROBE = "TICKDEX_PROBE"

_SUBJECT = "tickdex.probe"
_PROBE_BYTES = 64 << 10
_EVERY_SECONDS = 2
_NO_ROOM = (10002, 10023, 10047, 10077)  # the account's limit, the server's (twice), a failed write
_TOLERATED_SILENCES = 2  # a full disk gives no answer, but nor does a cluster that is electing a leader


def probe_config() -> StreamConfig:
    return StreamConfig(
        name=PROBE,
        description="One trial write, which shows whether the disk has room",
        subjects=[_SUBJECT],
        storage=StorageType.FILE,
        max_msgs=1,
    )


class CapacityWatch:
    def __init__(self, client: Client) -> None:
        self.problem: str | None = None
        """Why inputs may be refused, while they may."""
        self._client = client
        self._silences = 0

    async def run(self) -> None:
        while True:
            if self._client.is_connected:
                self._note(await self._look())
            await asyncio.sleep(_EVERY_SECONDS)

    async def _look(self) -> str | None:
        try:
            problem = await self._journal_limit()
            await self._trial_write()
        except (NatsError, TimeoutError) as error:
            self._silences += 1
            is_final = getattr(error, "err_code", None) in _NO_ROOM
            if not is_final and self._silences <= _TOLERATED_SILENCES:
                return self.problem
            cause = getattr(error, "description", None) or describe(error)
            return f"the broker stores nothing, so inputs may be lost; is its disk full? ({cause})"
        self._silences = 0
        return problem

    async def _journal_limit(self) -> str | None:
        journal = await self._client.jsm(timeout=2).stream_info(JOURNAL)
        limit = journal.config.max_bytes or -1
        if limit > 0 and limit - journal.state.bytes < min(self._client.max_payload, limit / 10):
            return "the journal is full, so inputs are being refused; raise `retention.journal_gb`"
        return None

    async def _trial_write(self) -> None:
        payload = bytes(min(_PROBE_BYTES, self._client.max_payload))
        await self._client.jetstream().publish(_SUBJECT, payload, timeout=2)

    def _note(self, problem: str | None) -> None:
        if problem and problem != self.problem:
            log.error(problem)
        elif self.problem and not problem:
            log.warning("the broker takes inputs again; send those that it refused once more")
        self.problem = problem
