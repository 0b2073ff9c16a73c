import logging

import nats
import pytest

from tests.recovery.installed import Site


@pytest.fixture
async def site(tmp_path, broker, caplog):
    caplog.set_level(logging.INFO, "tickdex")
    async with await nats.connect(broker.url) as client:
        yield Site(tmp_path, broker.url, client)
