import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support.processes import NatsServer, Service

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has all the data and tools, so a skip there means that something went untested."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"skipped in CI: {report.longrepr}"
    return report


@pytest.fixture
def owned():
    """Takes a process, and kills it when the test ends."""
    processes = []
    yield lambda process: processes.append(process) or process
    for process in reversed(processes):
        process.kill()


@pytest.fixture
def broker(tmp_path, owned):
    return owned(NatsServer(tmp_path / "nats")).start()


@pytest.fixture
def service(tmp_path, owned):
    """Makes a `tickdex run` with the given arguments, not yet started."""
    return lambda *arguments: owned(Service(tmp_path, *arguments))
