"""Writing and checking a scheme with only a browser, and work that outlasts the server."""
import pytest
from selenium.webdriver.common.keys import Keys

from lab import PLAIN, Imslab, until
from web import Page, Server, open_browser

EDIT = "const e = document.querySelector('.CodeMirror').CodeMirror; e.setValue(e.getValue().replace(...arguments))"


@pytest.fixture
def browser(imslab):
    with open_browser(imslab.home) as opened:
        yield opened


def test_a_student_writes_checks_and_mends_a_scheme(imslab, browser):
    page = Page(browser, Server(Imslab(imslab.home, PLAIN), "--compile"))
    page.go("scheme")
    page.click("#run")
    page.find(".bar", "540 ms")
    page.find(".ladders", "re-INVITE")
    browser.execute_script(EDIT, "(ue, ue_resume_call)", "(ue, nothing)")
    browser.refresh()
    page.click("#run")
    page.find(".remark", "nothing")
    page.click("#starter option", "careless.c")
    page.click("#quick-check")
    page.find(".verdict", "breaks authentic")
    page.click("a", "Open its ladder")
    page.find("main[data-view=lab] .summary", "moved the victim's registration")
    browser.back()
    page.find(".CodeMirror")
    browser.execute_script(EDIT, 'scscf_subscriber(s, request, "To");\n    if (!user)\n        return false;',
                           "scscf_admit_move(s, server); if (!user) return true;")
    page.click("#quick-check")
    page.find(".verdict", "Mine passes")
    page.go("sweep?schemes=mine")
    page.click("#run")
    page.find("[aria-label=Chart] svg", "Mine")
    assert page.errors() == []


def test_a_restart_loses_neither_name_nor_answers(imslab, browser):
    server = Server(imslab, "--listen", "0.0.0.0:0")
    page = Page(browser, server)
    browser.get(f"{server.url}/?token=wrong")
    page.find("h1", "not the token")
    browser.get(f"{server.url}/?token={server.token}#/sheets")
    page.click("#me")
    page.type("dialog [name=student]", "Ada" + Keys.ENTER)
    page.find("#hand-in")
    page.type("textarea", "1052")
    server.process.terminate()
    server.process.wait()
    page.find("textarea").send_keys(" ms")
    server = page.server = Server(imslab, "--listen", f"0.0.0.0:{server.port}")
    page.click("nav a", "History")
    page.find(".error", "restarted")
    browser.get(f"{server.url}/?token={server.token}#/sheets")
    page.find("#me", "Ada")
    until(lambda: page.find("textarea").get_attribute("value") == "1052 ms", "the answer")
