"""Real runs through each view."""
import zipfile

import pytest
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

from lab import NEAR, until

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def runs(shared):
    return shared.run({}, "--scheme", "ims,fim", "--name", MARKUP)


def test_empty_views_say_what_to_do(page):
    for view, text in (("compare", "Nothing to compare"), ("run", "No runs yet"), ("history", "No runs yet"),
                       ("nowhere", "no such view")):
        page.go(view)
        assert page.find(".empty", text).find_element("css selector", "a").get_attribute("hash") == "#/lab"


def test_real_time_shows_live_packets_and_a_replay_that_stays_on_screen(page):
    page.go("lab?schemes=ims,fim")
    page.click("#engine-real")
    page.find(".stale .notice", "for earlier settings")
    page.click("#run")
    page.find("p", "Live: the packets of FIM")
    page.find(".summary:not(.stale) svg", "real engine")
    page.find("[aria-label=Time]").send_keys(Keys.END)
    assert page.find(".radio.on").get_attribute("data-link") == "access2"
    page.find("[aria-label=Time]").send_keys(Keys.HOME)
    assert page.find(".radio.on").get_attribute("data-link") == "access1"
    page.browser.refresh()
    page.find("button", "Replay").use(
        lambda button: page.browser.execute_script("scrollTo(0, 0); arguments[0].click()", button))
    top, bottom = page.browser.execute_script(
        "const box = document.querySelector('.topology').getBoundingClientRect(); return [box.top, box.bottom]")
    assert 0 <= top < bottom <= 800
    page.click("a", "Compare in detail")
    assert page.find("main[data-view=compare] tbody tr", "FIM").text.split()[2:7] == ["486", "473", "2", "4", "0"]


def test_predictions_follow_a_link_a_slider_and_an_example(page):
    page.go("lab?show=network")
    page.find("[data-link=ar_ar]").send_keys(Keys.ENTER)
    page.type("[name='delay.ar_ar']", "15")
    page.find(".scheme span", "506 ms")
    page.find("[aria-label='Delay to the far end']").send_keys(Keys.ARROW_RIGHT)
    page.find(".scheme span", "509 ms")
    page.find(".command code", "--set delay.ar_ar=15ms --set delay.internet=101ms")
    page.type("[name='loss.ar_ar']", "500")
    page.find(".field .error", "Allowed: 0 to 100 %")
    assert not page.find("#run").is_enabled()
    Select(page.find("[aria-label='Example scenario']")).select_by_value("four-networks")
    page.find(".topology .node", "P-CSCF 4")
    page.click("summary", "Movement")
    assert page.find("[name=handovers]").get_attribute("value") == "4"


def test_the_ladder_its_messages_and_the_voice(page, runs, shared):
    page.go(f"run/{runs['fim']['id']}")
    assert len(page.all(".message.critical")) == 17
    page.find(".message", "HANDOVER").send_keys(Keys.ENTER)
    page.find("pre", "Discovered-PCSCF")
    page.click("label", "off the critical path")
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


def test_a_sweep_outlasts_a_reload_and_draws_intervals_only_from_repeats(page):
    page.go("sweep?x=delay.internet&from=5&to=15&step=10&schemes=fim&engine=real&repeat=2")
    page.click("#run")
    until(lambda: "job=" in page.browser.current_url, "the job in the address")
    page.browser.refresh()
    until(lambda: "runs=" in page.browser.current_url and "job=" not in page.browser.current_url, "its end", 120)
    page.find(".chart", "95% interval")
    page.find(".command code", "--vary delay.internet=5ms,15ms --repeat 2")
    page.type("[name=repeat]", "1")
    page.find(".stale .notice", "earlier settings")
    page.click("#run")
    assert "95% interval" not in page.find(".card:not(.stale) .chart").text


def test_a_papers_figure_and_the_claims(page):
    page.go("papers/emsa-10")
    page.find(".claims .not-run")
    page.click("#run")
    page.find(".claims .reproduced")
    page.find("#run:enabled")
    assert page.all(".chart .measured > *")
    page.go("papers/claims")
    assert len(page.all(".claims tbody tr")) == 155
    assert "reproduced" in page.find(".claims tr", "c102").text


def test_compare_outlasts_a_deleted_run(page, runs):
    page.go(f"compare/{runs['ims']['id']},9999,{runs['fim']['id']}")
    page.find(".notice", "run 9999")
    assert len(page.all(".chart .bar")) == 2
    assert ["runs/9999" in error for error in page.errors()] == [True]


def test_history_searches_labels_reruns_and_deletes(page, shared):
    params = {**NEAR, "delay.hss": 3.25, "timing.limit": 10000}  # a disturbed rerun would be repeated, and add rows
    run = shared.run(params, "--scheme", "emsa", "--name", MARKUP)["emsa"]
    page.go("history")
    page.type("[type=search]", "delay.hss=3.25ms")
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


def test_no_view_is_wider_than_the_screen_and_axe_finds_nothing(page, runs):
    ims, fim = runs["ims"]["id"], runs["fim"]["id"]
    for width, theme in ((1440, "light"), (375, "dark")):
        page.resize(width)
        for view in ("lab?message=0-6", "lab?show=network", "lab?try=drop 68&message=1-9&diff=0-6", "sheets", "check",
                     "lab?schemes=fim&users=3&location=chord&attack=replayed-update&show=keys", f"compare/{ims},{fim}",
                     f"run/{ims}?beside={fim}&time=true", "sweep", "papers", "queue", "history"):
            page.go(view)
            assert page.find("html").get_attribute("data-theme") == theme
            assert page.browser.execute_script("return document.documentElement.scrollWidth") <= width, view
            assert page.barriers() == [], view
        page.click("#theme")
