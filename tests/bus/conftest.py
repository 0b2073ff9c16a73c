import pytest

from tests.support.short_day import ShortDay


@pytest.fixture
def day(tmp_path):
    return ShortDay(tmp_path)


@pytest.fixture
def worker(service, day):
    """Makes a service for the short day on the feed clock, not yet started."""
    return lambda url, *flags: service("--nats", url, "--clock", "feed", *day.flags, *flags)
