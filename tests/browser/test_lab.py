"""The Lab in virtual time, its ladder, and a class at work."""
import json
import sqlite3
from xml.etree import ElementTree

from selenium.webdriver.common.keys import Keys

from lab import NEAR, until


def downloaded(shared, name):
    file = shared.home / name
    return until(lambda: file.exists() and file.read_text(), name)


def test_a_slider_redraws_bars_and_ladder_and_the_address_follows(page):
    page.go("")
    page.find(".why", "FIM takes 54% less time than IMS")
    page.find("[aria-label='Delay to the far end']").send_keys(Keys.ARROW_RIGHT)
    page.find(".bar", "489 ms")
    page.find(".message.critical", "489.0")
    assert page.server("GET", "runs")["total"] == 0
    page.click("nav a", "History")
    page.find("main[data-view=history]")
    page.click("nav a", "Lab")
    page.find(".bar", "489 ms")
    page.browser.refresh()
    page.find("[aria-label='Delay to the far end']").send_keys(Keys.ARROW_RIGHT)
    page.find(".bar", "492 ms")
    page.browser.back()
    page.find(".bar", "489 ms")


def test_a_fault_by_keyboard_is_shown_beside_the_run_before(page):
    page.go("lab?schemes=fim")
    page.find(".message[tabindex='0']").send_keys(Keys.ARROW_DOWN * 6, Keys.ENTER)
    page.find(".panel h2", "68. HANDOVER")
    page.press(Keys.TAB * 3, Keys.ENTER)
    page.find(".why", "drop 68: the disruption goes from 486 ms to 986 ms")
    assert [title.text for title in page.all(".pinned b")] == ["Before: FIM, no fault", "After: FIM, drop 68"]
    page.find(".message", "68. HANDOVER · ESP · lost")
    page.find(".message", "69. HANDOVER · ESP · sent again").send_keys(Keys.ENTER)
    page.type("#late", "200" + Keys.ENTER)
    page.find(".why", "delay 69 200ms: the disruption goes from 986 ms to 1186 ms")
    page.press(Keys.ENTER)
    page.find(".why", "drop 68:")
    page.find(".message", "68. HANDOVER").send_keys(Keys.ENTER)
    page.find("button", "Duplicate").send_keys(Keys.ENTER)
    page.find(".message", "dropped: replayed")
    page.click("#store")
    page.find("main[data-view=run] p", "faults=duplicate 68")


def test_search_diff_and_files(page, shared):
    page.go("lab?schemes=fim")
    page.type("[type=search]", "discovered-pcscf")
    page.find("[role=status]", "2 of 33 messages match")
    page.find(".message", "68.").send_keys(Keys.ENTER)
    page.click("#diff")
    page.find(".message", "69.").send_keys(Keys.ENTER)
    assert page.find("pre del", "Route") and page.find("pre ins", "Via")
    page.click("button", "Text")
    assert "39.0    +39.0 * |======>|       |  68. HANDOVER · ESP" in downloaded(shared, "ladder.txt")
    page.click("button", "SVG")
    assert "69. HANDOVER" in "".join(ElementTree.fromstring(downloaded(shared, "ladder.svg")).itertext())


def test_every_label_lies_on_its_arrow_on_a_phone_with_four_networks(page):
    page.resize(375)
    page.go("lab?schemes=mip-ims&access_networks=4&handovers=4&handover=0&access.auth=eap-tls")
    page.find(".message", "EAP Request TLS Server Hello")
    assert page.browser.execute_script("""return [...document.querySelectorAll('.message')].filter(m => {
        const [label, arrow, place] = [m.querySelector('.label'), m.querySelector('.arrow'), m.closest('.ladders')]
            .map(part => part.getBoundingClientRect());
        return label.left < place.left || label.right > place.right || label.right < arrow.left
            || label.left > arrow.right || Math.abs(label.bottom - arrow.top) > 8;
    }).map(m => m.textContent)""") == []


def test_attacks_crowds_searches_and_keys_have_views(page):
    page.go("lab?schemes=fim&users=20&location=chord&attack=replayed-update&show=keys")
    for title, text in (("The attack", "refused"), ("The crowd", "20 of 20"), ("Location searches", "chord"),
                        ("Who has held the keys", "pcscf1")):
        assert text in page.find(".finding", title).text


def test_the_headline_is_honest(page, shared):
    for settings, text in (("call=off", "take the same time"), ("loss.access2=20%25", "in this one run"),
                           ("timeline=call; stop pcscf1; handover; hangup", "IMS wins here: FIM takes 163% longer")):
        page.go(f"lab?schemes=ims,fim&{settings}")
        page.find(".why", text)
        assert "95% interval" not in page.find(".chart").text
    page.go("lab?schemes=ims,fim&call=off&jitter.access2=5&repeat=4&seed=7")
    page.click("#run")
    page.find(".summary", "8 runs stored")  # the preview says the same of the noise
    page.find(".why", "within the noise")
    assert "95% interval" in page.find(".chart").text
    # The server starts runs side by side, so their ids are in no fixed order.
    stored = {(run["scheme"], run["seed"]): run["id"] for run in page.server("GET", "runs?limit=8")["runs"]}
    assert set(stored) == {(scheme, seed) for scheme in ("ims", "fim") for seed in range(7, 11)}
    with sqlite3.connect(shared.home / "imslab/results.db") as db:
        db.execute("UPDATE results SET result = json_set(result, '$.disturbed', json('true')) WHERE id = ?",
                   [stored["fim", 10]])
    page.browser.refresh()
    page.find(".error", "FIM, seed 10, was disturbed")


def enter(page, field, text, shown):
    page.click("#me")
    assert page.find("dialog") and page.barriers() == []
    page.type(f"dialog [name={field}]", text + Keys.ENTER)
    page.find("#me", shown)
    page.browser.refresh()


def test_a_student_hands_in_and_the_teacher_checks(page, shared):
    page.go("sheets/5-faults")
    enter(page, "student", "Ada <i>", "Ada <i>")
    page.type("textarea", "<b>T1</b>")
    assert "986" not in page.find("main").text
    page.click("button", "Show the answers")
    page.find(".why", "500 ms longer, 986")
    page.click("[aria-label='Load in the lab: question 1']")
    page.find(".bar", "986 ms")
    assert page.find("aside textarea").get_attribute("value") == "<b>T1</b>" and page.barriers() == []
    page.click("#run")
    page.find("aside .choices", "FIM, seed 1")
    page.click("#hand-in")
    page.find("aside .ok", "Handed in")
    page.click("nav a", "History")
    assert "Ada <i>" in page.find("main[data-view=history] tbody").text and len(page.all("tbody tr")) == 1
    page.click("nav a", "Sheets")
    page.click("button", "Download the file")
    work = json.loads(downloaded(shared, "5-faults-Ada-i-.json"))
    assert (work["answers"][0]["answer"], [run["seed"] for run in work["runs"]]) == ("<b>T1</b>", [1])
    work["runs"][0]["handovers"][0]["signalling_ms"] = 400
    files = {"altered.json": json.dumps({**work, "student": "Eve"}), "cut.json": "{", "other.json": "[]"}
    for name, text in files.items():
        (shared.home / name).write_text(text)
    page.click("#me")
    page.click("dialog button", "Leave")
    page.find("#me", "Give your name")
    until(lambda: page.find("textarea").get_attribute("value") == "", "an empty sheet for the next student")
    enter(page, "key", page.server.teacher["Imslab-Key"], "Teacher")
    page.click("label", "Withhold")
    until(lambda: page.server("GET", "sheets")["sheets"]["5-faults"]["withheld"], "the withholding")
    page.click("a", "Mark the class")
    page.find("[type=file]").send_keys("\n".join(str(shared.home / name) for name in ("5-faults-Ada-i-.json", *files)))
    page.find(".error", "not a hand-in file")
    page.find(".error", "not JSON")
    page.find("[role=status]", "Read 4 files")
    page.browser.refresh()
    assert "1 hold" in page.find("tr", "Ada <i>").text and page.find(".typed").text == "<b>T1</b>"
    assert "same runs as Ada" in page.find("tr", "5-faults-Ada-i-.json").text
    page.find("tr:has(summary.failed)", "400.0 ms in the file, and 986.0 ms here")
    page.click("#mark-0-1")
    page.find("[aria-label='The class'] tbody tr", "½")
    page.click("button", "Download the marks")
    assert "Ada <i>,0.5," in downloaded(shared, "marks.csv") and page.barriers() == []


def test_changed_settings_and_a_clicked_fault_are_shown_and_kept(page):
    page.go("lab?schemes=ims,fim&delay.hss=9&try=drop+68")
    page.find(".bar", "FIM, with the fault")
    page.find(".rest .command", "drop 68")
    page.click(".chips button", "delay.hss=9")
    page.find(".bar", "1052 ms")
    page.click("#run")
    page.find(".summary", "1 run stored")
    assert page.find(".bar", "986 ms") and page.find(".chips button", "faults=drop 68") and page.find(".gaps", "863")


def test_terms_explain_themselves(page):
    page.go("lab?schemes=fim")
    page.click(".head [data-term=pcscf1]")
    page.find("#tip", "Proxy Call Session Control Function")
    page.click(".message", "HANDOVER")
    page.click("pre [data-term=Via]")
    page.find("#tip", "nodes that a request has passed")
    terms = {element.get_attribute("data-term") for element in page.all("[data-term]")}
    point = "arguments[0].dispatchEvent(new Event('pointerover', {bubbles: true})); return tip.hidden"
    assert [term for term in terms if page.browser.execute_script(point, page.all(f"[data-term='{term}']")[0])] == []


def test_a_researcher_opens_files_and_sweeps_two_parameters(page, shared):
    (shared.home / "s.yaml").write_text("schemes: [fim]\ndelay.internet: 50\n")
    (shared.home / "t.csv").write_text("time_s,wifi,lte\r\n0,-50,-90\r\n0.3,-99,-40\r\n0.6,-99,-40\r\n0.9,-99,-40\r\n")
    page.go("lab")
    page.find("#scenario").send_keys(str(shared.home / "s.yaml"))
    page.find(".bar", "336 ms")
    page.find("#trace").send_keys(str(shared.home / "t.csv"))
    page.find(".summary [aria-label=Chart] svg", "dBm")
    page.go("sweep?schemes=fim&second=delay.internet&values=10,50")
    page.click("#run")
    page.find("[aria-label=Chart] svg", "delay.internet=50")
    page.click("a", "CSV of every run")
    assert {"seed", "delay.internet"} <= set(downloaded(shared, "runs.csv").splitlines()[0].split(","))


def test_the_queue_lets_only_the_owner_cancel(page):
    bob = page.server.student("Bob")
    job = page.server.submit({"schemes": ["fim"], "params": {**NEAR, "dwell": "100s"}}, **bob)
    page.go("queue")
    assert "Cancel" not in page.find("tr", "Bob").text
    enter(page, "key", bob["Imslab-Key"], "Bob")
    page.find("button", "Cancel").send_keys(Keys.ENTER)
    assert page.server.ended(job)["status"] == "cancelled"
