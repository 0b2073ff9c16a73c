import re

import pytest

from tests.equities.market import TUE
from tests.support.messages import clock, disruption, trade
from tests.support.processes import TICKDEX, Process, wait_for
from tests.web.serving import GOLD_OPENS, MARKUP, basket_of, like, many_golds

ENTER, ESCAPE, DOWN = "\ue007", "\ue00c", "\ue015"  # WebDriver's codes


class Page:
    def __init__(self, browser):
        self.browser = browser
        self.run = browser.execute_script

    def open(self, url, width=1280, scheme="light"):
        screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        self.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})
        self.browser.get("about:blank")
        self.browser.get_log("browser")
        self.browser.get(url)

    def texts(self, selector):
        """Of the elements that can be seen."""
        visible = "[...document.querySelectorAll(arguments[0])].filter(node => node.checkVisibility())"
        return [
            " ".join(text.split()) for text in self.run(f"return {visible}.map(n => n.innerText)", selector)
        ]

    def shows(self, selector, words):
        wait_for(lambda: any(words in text for text in self.texts(selector)), f"{words!r} in {selector}")

    def click(self, selector):
        self.browser.find_element("css selector", selector).click()

    def press(self, keys):
        self.browser.switch_to.active_element.send_keys(keys)


@pytest.fixture
def page(chromium):
    yield Page(chromium)
    chromium.get("about:blank")


def test_the_page_follows_the_ticks_and_says_why_they_stop(site, page):
    site.calculate([like("gold")], GOLD_OPENS)
    page.open(site.url)
    page.shows("h1", "Every index is ticking")
    assert page.texts(".row") == ["GOLD Gold Front Month Rolling Futures 1,010.00 +1.00% Ticking 08:01:00"]
    # Five ticks across the width: two at the bottom, three at the top.
    trace = page.run("return document.querySelector('.trace').getAttribute('d')")
    assert trace == "M0.0 1000.0L250.0 1000.0L500.0 0.0L750.0 0.0L1000.0 0.0h0"
    assert page.texts("#simulated, #alarm") == []

    site.send(trade(f"{TUE} 09:01:10", "GCJ2026", 3980), clock(f"{TUE} 09:01:15"))
    page.shows(".level", "995.00 −0.50%")
    site.send(clock(f"{TUE} 09:10"))
    page.shows("h1", "Ticking, but only on stale prices")
    site.send(disruption(TUE, index="GOLD", reason="the exchange is down"), clock(f"{TUE} 09:11"))
    page.shows("h1", "1 of 1 index needs attention")
    assert page.texts(".badge") == ["Disrupted"]
    assert "the exchange is down" in page.texts(".reason")[0]
    assert page.browser.get_log("browser") == []  # a breach of the security policy would be logged


def test_the_keyboard_opens_an_index_and_comes_back_to_its_row(site, page):
    site.calculate(many_golds(3), GOLD_OPENS)
    page.open(site.url)
    page.shows(".row", "G00002")
    for key in ("/", DOWN, DOWN, ENTER):
        page.press(key)
    page.shows(".components", "GCJ2026 100.00% 4,040.00 USD 40 s")
    assert page.browser.current_url == f"{site.url}#G00001"
    assert page.texts(".closes tr") == ["2026-03-02 1,000.00"]
    # The seventh last trading day of March: 31, 30, 27, 26, 25, 24, 23.
    assert page.texts(".events tr")[0] == "Mon 2026-03-23 Roll into GCM2026"
    page.press(ESCAPE)
    wait_for(lambda: not page.texts("#detail, [aria-current]"), "the index to be put away")
    assert page.run("return document.activeElement.hash") == "#G00001"


@pytest.mark.parametrize(("width", "scheme"), [(1280, "light"), (320, "dark")])
def test_markup_in_names_is_shown_as_text_and_fits_the_screen(site, page, width, scheme):
    stopped = disruption(TUE, symbol=MARKUP, reason=MARKUP)
    messages = [*basket_of(**{MARKUP: 0.6, "B": 0.4}), clock(f"{TUE} 15:31"), stopped, clock(f"{TUE} 15:32")]
    site.calculate([like("dividend_five", name=MARKUP)], messages)
    for fragment, places in {
        "": (".who", ".reason"),
        "#DIVIDEND5": (".components", "#detail .reason"),
    }.items():
        page.open(site.url + fragment, width, scheme)
        for place in places:
            page.shows(place, MARKUP[1:])
        assert page.run("return document.querySelectorAll('main img, body script').length") == 0
        assert page.run("return document.documentElement.scrollWidth") <= width
        assert page.run(
            "return [...document.querySelectorAll('.card')].every(c => c.scrollWidth <= c.clientWidth)"
        )
        assert page.browser.get_log("browser") == []
    red = int(re.search(r"\d+", page.run("return getComputedStyle(document.body).backgroundColor"))[0])
    assert (red < 128) == (scheme == "dark")


def test_a_dropped_connection_and_an_unready_service_are_said_plainly(site, page):
    site.calculate([like("gold")], GOLD_OPENS)
    page.open(site.url)
    page.shows("h1", "Every index is ticking")
    site.hang_up()
    page.shows("#alarm", "These figures are not live")
    assert page.browser.title == "Connection lost · tickdex"
    site.unready = "catching up: at entry 1 of 9"
    site.listen()
    page.shows("#verdict", "The service is not ready Catching up: at entry 1 of 9")
    site.unready = None
    page.shows("h1", "Every index is ticking")
    assert page.texts("#alarm") == []


def test_a_feed_clock_that_stands_still_is_not_shown_as_ticking(site, page):
    site.calculate([like("gold")], GOLD_OPENS)
    page.open(site.url)
    page.shows("h1", "Every index is ticking")
    page.run("const now = Date.now; Date.now = () => now() + 60000")
    page.shows("h1", "The feed's clock stands still")


def test_a_link_to_an_unknown_index_says_so(site, page):
    site.calculate([like("gold")], GOLD_OPENS)
    page.open(f"{site.url}#SILVER")
    page.shows("#detail", "This worker has no such index")


def test_among_ten_thousand_indices_the_troubled_one_is_first_and_any_can_be_found(site, page):
    site.calculate(
        many_golds(10_000), [*GOLD_OPENS, disruption(TUE, index="G07777"), clock(f"{TUE} 09:01:15")]
    )
    page.open(site.url)
    page.shows("h1", "1 of 10,000 indices needs attention")
    assert page.texts(".who strong") == ["G07777", *(f"G{n:05}" for n in range(49))]
    page.click("#next")
    page.shows("#range", "51–100 of 10,000")
    assert page.texts(".who strong")[0] == "G00049"
    page.click("[value=attention]")
    wait_for(lambda: page.texts(".who strong") == ["G07777"], "the filter")
    page.click("[value='']")
    page.press("/")
    page.press("NO. 9876")
    wait_for(lambda: page.texts(".who strong") == ["G09876"], "the search")


def test_the_demos_page_says_that_its_market_is_simulated(page, tmp_path, owned):
    demo = owned(Process([*TICKDEX, "demo", "--http", "127.0.0.1:0"], tmp_path / "demo.log")).launch()
    page.open(wait_for(lambda: re.search(r"http://\S+/", demo.log), "the address")[0])
    page.shows("#simulated", "Simulated market")
    page.shows("h1", "Every index is ticking")
    assert page.texts(".who strong") == ["SOLCSIER", "SOLGLOSI", "SOLSIER", "SOLSILV", "SOMAS"]
    assert demo.stop() == 0
