import pytest

from tests.mqtt.brokers import Mosquitto
from tests.mqtt.proxy import proxy_to
from tests.support.short_day import ShortDay


@pytest.fixture
def day(tmp_path):
    return ShortDay(tmp_path)


@pytest.fixture
def mosquitto(tmp_path, owned):
    return owned(Mosquitto(tmp_path)).start()


@pytest.fixture
def bridged(service, broker, day):
    """Makes a service for the short day with the given MQTT address, not yet started."""
    return lambda url, *flags: service(
        "--nats", broker.url, "--mqtt", url, "--clock", "feed", *day.flags, *flags
    )


@pytest.fixture
async def nats_link(broker):
    async with proxy_to(broker.port) as proxy:
        yield proxy
