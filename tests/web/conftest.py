import shutil

import pytest

from tests.web.serving import Site
from tickdex.testing import _loop_in_a_thread


@pytest.fixture
def site():
    with _loop_in_a_thread() as loop:
        site = Site(loop)
        site.listen()
        yield site
        site.hang_up()


@pytest.fixture(scope="module")
def chromium():
    webdriver = pytest.importorskip("selenium.webdriver")
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("needs chromium and chromedriver on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary  # with both paths given, selenium downloads nothing
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    # Chromium's sandbox does not start as root, which is how containers run the tests.
    for flag in ("headless", "no-sandbox", "disable-dev-shm-usage", "disable-background-networking"):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser
