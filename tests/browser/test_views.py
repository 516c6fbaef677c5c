"""Real runs through each view. Any error on the console fails the test."""
import zipfile

import pytest
from selenium.common.exceptions import StaleElementReferenceException
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

from lab import NEAR, until
from web import Server, open_browser

MARKUP = "<img src=x onerror=alert(1)>"


class Page:
    def __init__(self, browser, server):
        self.browser, self.server = browser, server

    def go(self, address):
        self.browser.get("about:blank")
        self.browser.get(f"{self.server.url}/#/{address}")
        self.find("main[data-view]")

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def find(self, selector, text=""):
        def matching():
            try:
                return [e for e in self.all(selector) if text in e.get_attribute("textContent")]
            except StaleElementReferenceException:
                return None
        return until(matching, f"{selector} with '{text}'", 120)[0]

    def type(self, selector, text):
        self.find(selector).send_keys(Keys.CONTROL, "a", Keys.NULL, text)


@pytest.fixture(scope="module")
def session(shared):
    browser = open_browser(shared.home)
    yield Page(browser, Server(shared))
    browser.quit()


@pytest.fixture
def page(session):
    yield session
    assert [line for line in session.browser.get_log("browser") if line["level"] == "SEVERE"] == []


@pytest.fixture(scope="module")
def runs(shared):
    return shared.run({}, "--scheme", "ims,fim", "--name", MARKUP)


def test_empty_views_say_what_to_do(page):
    for view, text in (("compare", "Nothing to compare"), ("run", "No runs yet"), ("history", "No runs yet"),
                       ("nowhere", "no such view")):
        page.go(view)
        assert page.find(".empty", text).find_element("css selector", "a").get_attribute("hash") == "#/lab"


def test_one_click_gives_a_comparison_and_its_reason(page):
    page.go("")
    page.find(".scheme output", "486 ms")
    page.find("#run").click()
    page.find(".topology .packet")
    assert "less time than IMS" in page.find(".why", "FIM takes").text
    assert len(page.all("svg.chart a")) == 5
    page.find("[aria-label=Time]").send_keys(Keys.END)
    assert page.find(".radio.on").get_attribute("data-link") == "access2"
    page.find("[aria-label=Time]").send_keys(Keys.HOME)
    assert page.find(".radio.on").get_attribute("data-link") == "access1"
    page.browser.refresh()
    page.find("a", "Compare in detail").click()
    assert page.find("main[data-view=compare] tbody tr", "FIM").text.split()[2:7] == ["486", "473", "2", "4", "0"]


def test_predictions_follow_a_link_a_slider_and_an_example(page):
    page.go("lab")
    page.find("[data-link=ar_ar]").send_keys(Keys.ENTER)
    page.type("[name='delay.ar_ar']", "15")
    page.find(".scheme output", "506 ms")
    page.find("[aria-label='Delay to the far end']").send_keys(Keys.ARROW_RIGHT)
    page.find(".scheme output", "509 ms")
    page.find(".command code", "--set delay.ar_ar=15ms --set delay.internet=101ms")
    page.type("[name='loss.ar_ar']", "500")
    page.find(".field .error", "Allowed: 0 to 100 %")
    assert not page.find("#run").is_enabled()
    Select(page.find("[aria-label='Example scenario']")).select_by_value("four-networks")
    page.find(".topology .node", "P-CSCF 4")
    page.find("summary", "Movement").click()
    assert page.find("[name=handovers]").get_attribute("value") == "4"


def test_the_ladder_its_messages_and_the_voice(page, runs, shared):
    page.go(f"run/{runs['fim']['id']}")
    assert len(page.all(".message.critical")) == 17
    page.find(".message", "HANDOVER").send_keys(Keys.ENTER)
    page.find("pre", "Discovered-PCSCF")
    page.find("label", "off the critical path").click()
    assert len(page.all(".message")) == 17
    page.find(".voiceline", "of silence")
    page.find("button", "Listen").click()
    until(lambda: page.browser.execute_script("return document.querySelector('audio').currentTime > 0"), "sound")
    page.find("a", "Wireshark profile").click()
    archive = until(lambda: list(shared.home.glob("fim-*.zip")), "the download")[0]
    assert f"{archive.stem}/wireshark/esp_sa" in zipfile.ZipFile(archive).namelist()
    Select(page.find("[aria-label='Side by side with']")).select_by_value(str(runs["ims"]["id"]))
    until(lambda: len(page.all(".ladder.head")) == 2, "two ladders")


def test_a_chart_downloads_as_an_image_and_as_csv(page, runs, shared):
    page.go(f"compare/{runs['ims']['id']},{runs['fim']['id']}")
    for kind, start in (("PNG", b"\x89PNG"), ("SVG", b"<svg"), ("CSV", b"run,scheme")):
        page.find("button", kind).click()
        file = shared.home / f"compare.{kind.lower()}"
        until(lambda: file.exists() and file.read_bytes().startswith(start), kind)


def test_a_sweep_draws_its_points_with_intervals(page):
    page.go("sweep?x=delay.internet&from=5&to=15&step=10&schemes=fim")
    page.find("#run").click()
    until(lambda: len(page.all(".chart .measured path")) == 2, "two intervals", 120)
    page.find(".command code", "imslab sweep --scheme fim --vary delay.internet=5ms,15ms --repeat 2")
    page.browser.refresh()
    page.find(".chart .predicted")


def test_a_papers_figure_and_the_claims(page):
    page.go("papers/emsa-10")
    page.find(".claims .not-run")
    page.find("#run").click()
    until(lambda: len(page.all(".chart .measured circle")) == 3, "three points", 120)
    page.go("papers/claims")
    assert len(page.all(".claims tbody tr")) == 140
    assert page.find(".claims tr", "c102").text.split()[-2] == "reproduced"


def test_history_searches_labels_reruns_and_deletes(page, shared):
    params = {**NEAR, "delay.hss": 3.25, "timing.limit": 10000}  # a disturbed rerun would be repeated, and add rows
    run = shared.run(params, "--scheme", "emsa", "--name", MARKUP)["emsa"]
    page.go("history")
    page.type("[type=search]", "hss=3.25")
    page.find(".row", "1 to 1 of 1")
    page.type("td [placeholder]", MARKUP + Keys.ENTER)
    until(lambda: shared.json("show", run["id"])["label"] == MARKUP, "the label")
    assert MARKUP in page.find("tbody").text and not page.all("main img")
    page.find("td [type=checkbox]").click()
    page.find("button", "Run again").click()
    page.find(".row", "1 to 2 of 2")
    page.find("td [type=checkbox]").click()
    page.find("button", "Delete").click()
    page.browser.switch_to.alert.accept()
    page.find(".row", "1 to 1 of 1")


def test_no_view_is_wider_than_a_phone_and_the_theme_switches(page, runs):
    page.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride",
                                 {"width": 375, "height": 700, "deviceScaleFactor": 1, "mobile": False})
    for view in ("lab", "compare", f"run/{runs['ims']['id']}", "sweep", "papers", "history"):
        page.go(view)
        assert page.browser.execute_script("return document.documentElement.scrollWidth") <= 375, view
    page.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    before = page.find("body").value_of_css_property("background-color")
    page.find("#theme").click()
    assert page.find("body").value_of_css_property("background-color") != before
