"""`tickdex`, with the broker's store times read as the short day passing in three seconds.

Time stands just before the open until the real instant that the file `TICKDEX_TEST_GO` comes to hold.
"""

import asyncio
import os
from datetime import datetime
from pathlib import Path

from engine.instants import from_datetime
from feeds.intake import Entry
from feeds.nats import follower, journal
from tickdex.cli import main

_SPEED = 200
_BEFORE_THE_OPEN = from_datetime(datetime.fromisoformat("2026-03-03T07:59:50Z"))


def hurried(stored_at, go):
    return _BEFORE_THE_OPEN + _SPEED * max(0, stored_at - go)


def _now_hurried(stored_at):
    file = Path(os.environ["TICKDEX_TEST_GO"])
    return hurried(stored_at, int(file.read_text()) if file.exists() else stored_at)


if __name__ == "__main__":
    follower.Entry = lambda position, stored_at, *rest: Entry(position, _now_hurried(stored_at), *rest)
    journal.from_datetime = lambda time: _now_hurried(from_datetime(time))
    journal.sleep = lambda seconds: asyncio.sleep(seconds / _SPEED)
    main()
