import nats
import pytest

from tests.recovery.installed import Site
from tests.support.short_day import ShortDay


@pytest.fixture
def day(tmp_path):
    return ShortDay(tmp_path)


@pytest.fixture
async def site(tmp_path, broker):
    async with await nats.connect(broker.url) as client:
        yield Site(tmp_path, broker.url, client)
