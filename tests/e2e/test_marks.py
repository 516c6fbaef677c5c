"""A teacher's own sheets, students' work on the server, and marks."""
import csv
import io

import pytest

from student import edited
from web import Server


@pytest.fixture
def sheet(imslab):
    (imslab.home / "sheets").mkdir()
    path = imslab.home / "sheets/own.md"
    path.write_text(imslab("example", "sheet.md").stdout)
    return path


def work(server, who, answers, load=None):
    for number, answer in enumerate(answers, 1):
        server("PATCH", "sheets/own/work", {"question": number, "answer": answer}, **who)
    runs = server.ended(server.submit(load, **who))["runs"] if load else []
    server("POST", "sheets/own/hand-in", {"runs": runs}, **who)
    return runs


def test_a_class_is_marked_against_each_student_s_own_delays(imslab, sheet):
    server = Server(imslab, "--sheets", "sheets")
    names = ["Ada", "Bob", "=Eve", "Александра Константиновна Преображенская"]
    ada, bob, eve, _ = map(server.student, names)
    own = [server("GET", "sheets", **who)["sheets"]["own"] for who in (ada, bob)]
    far = [each["own"]["delay.internet"] for each in own]
    assert far[0] != far[1] and all(40 <= ms <= 240 for ms in far)
    right = [f"about {352 + 7 * far[0]:,} ms", f"{(166 + 4 * far[0]) / 1000} s", "no idea",
             "Nobody needs to ask the database about the subscriber."]
    load = own[0]["steps"][1]["load"]
    runs = work(server, ada, right, load)
    work(server, bob, right, load)
    server("POST", "sheets/own/hand-in", {"runs": runs}, status=400, **eve)
    server("PATCH", "sheets/own/work", {"question": 1, "answer": "1"}, **eve)
    for route in ("sheets/own/class", "marks?format=csv"):
        server("GET", route, status=403, **ada)
    mark = {"student": "Ada", "question": 4, "mark": 0.5}
    server("PATCH", "sheets/own/marks", mark, status=403, **ada)
    server("PATCH", "sheets/own/marks", {**mark, "question": 5}, status=400, **server.teacher)
    server("PATCH", "sheets/own/marks", mark, **server.teacher)

    server = Server(imslab, "--sheets", "sheets")
    assert server("GET", "sheets/own/work", **ada)["answers"] == right
    rows = {row["student"]: row for row in server("GET", "sheets/own/class", **server.teacher)["students"]}
    assert [rows[name]["state"] for name in names] == ["handed in", "handed in", "started", "not started"]
    assert rows["Ada"]["marks"] == {"1": 1, "2": 1, "3": 0, "4": 0.5} and rows["Bob"]["marks"]["1"] == 0
    assert rows["Bob"]["copies"] == {"Ada": "answers"}
    assert [rows[name]["handed_in"]["runs"][0]["problem"] for name in names[:2]] == [
        None, "lacks the student's own delays"]
    table = csv.DictReader(io.StringIO(server.raw("GET", "/api/marks?format=csv", **server.teacher)[1].decode()))
    assert {row["student"]: row["own total"] for row in table} == {
        "Ada": "2.5", "Bob": "0", "'=Eve": "0", names[3]: "0"}
    work(server, ada, [*right[:3], "Something else."])
    assert server("GET", "marks?sheet=own", **server.teacher)["marks"][1]["own q4"] is None


@pytest.mark.parametrize("old, new, line, words", [
    ("delay.internet=40", "delay.intrnet=40", 3, "delay.internet"), ("40..240", "240..40", 3, "whole ms"),
    ("ims,fim", "ims,fin", 7, "fin"), ("ims,fim", "./mine.c", 7, "scheme's file"),
    ("## Questions", "## Tasks", 9, "headings"),
    ("hss=50", "hss=soon", 13, "delay.hss"), ("ims.signalling_ms - ", "ims.time - ", 19, "no figure 'time'"),
    ("4. It moves", "It moves", 21, "4 questions and 3 answers")])
def test_a_mistake_in_a_sheet_names_its_line(imslab, sheet, old, new, line, words):
    sheet.write_text(edited(sheet.read_text(), {old: new}))
    said = imslab("serve", "--listen", "127.0.0.1:0", "--sheets", "sheets", status=2).stderr
    assert f"own.md, line {line}:" in said and words in said


def test_a_hand_in_carries_the_verdict_on_the_student_s_scheme(imslab, sheet):
    server = Server(imslab, "--sheets", "sheets", "--compile")
    source = imslab("example", "careless.c").stdout
    work(server, server.student("Ada"), [], {"source": source, "params": {"engine": "virtual"}})
    row, = server("GET", "sheets/own/class", **server.teacher)["students"]
    assert row["handed_in"]["verdicts"] == {"mine": {"broken": ["authentic"], "error": None}}
