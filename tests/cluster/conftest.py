import pytest

from tests.support.five_indices import FiveIndices


@pytest.fixture(scope="session")
def market(tmp_path_factory):
    return FiveIndices(tmp_path_factory.mktemp("five"))


@pytest.fixture
def worker(service, tmp_path):
    """Makes a service on the feed clock that takes snapshots as often as it may, not yet started."""

    def make(url, *flags, nats=""):
        config = tmp_path / "worker.toml"
        config.write_text(f"[snapshots]\nevery_seconds = 0\n[nats]\n{nats}")
        return service("--config", config, "--nats", url, "--clock", "feed", *flags)

    return make
