"""What a class needs of the server: names, turns, previews and the lab sheets."""
import concurrent.futures
import re
import sqlite3

from lab import NEAR, ROOT, until
from web import Server

VIRTUAL = {"engine": "virtual"}
QUICK = {"schemes": ["fim"], "params": VIRTUAL}
LONG = {"schemes": ["fim"], "params": {**NEAR, "dwell": "100s"}}


def test_only_the_owner_or_the_teacher_changes_a_run(server):
    ada, bob = server.student("Ada <b>'"), server.student("Bob")
    runs = [server.ended(server.submit(QUICK, **who))["runs"][0] for who in (ada, ada, {})]
    assert [server("GET", f"runs/{run}").get("owner") for run in runs] == ["Ada <b>'", "Ada <b>'", None]
    assert [run["id"] for run in server("GET", "runs?owner=Ada%20%3Cb%3E'")["runs"]] == runs[1::-1]
    assert server("GET", "runs?owner=Bob")["total"] == 0
    for who in (bob, {}):
        assert "belongs to Ada" in server("DELETE", f"runs/{runs[0]}", status=403, **who)["error"]
        server("PATCH", f"runs/{runs[0]}", {"label": "mine"}, status=403, **who)
    for run, who in zip(runs, (ada, server.teacher, bob)):
        assert server("PATCH", f"runs/{run}", {"label": "mine"}, **who)["label"] == "mine"
        server("DELETE", f"runs/{run}", **who)
    sweeps = [server.ended(server.submit({**QUICK, "vary": ["delay.hss=1"]}, **who))["runs"] for who in (ada, bob, ada)]
    assert sweeps[0] == sweeps[2] != sweeps[1]


def test_a_name_belongs_to_its_key_even_after_a_restart(imslab, server):
    ada = server.student(" Ada ")
    for name in ("ada", "teacher"):
        assert "taken" in server("POST", "students", {"name": name}, status=409)["error"]
    for name in ("", " ", "a\nb", "x" * 61, 7):
        server("POST", "students", {"name": name}, status=400)
    server("POST", "runs", QUICK, status=401, **{"Imslab-Key": "guess"})
    server("GET", "students", status=403, **ada)
    server = Server(imslab)
    assert server("GET", "me", **ada) == {"name": "Ada", "teacher": False}
    assert server("GET", "students", **server.teacher)["students"] == [{"name": "Ada", "key": ada["Imslab-Key"]}]


def test_thirty_students_do_not_wait_for_a_long_real_job(imslab):
    server = Server(imslab, "--jobs", "2")
    owner = server.student("Slow")
    long = server.submit({**LONG, "repeat": 3}, **owner)

    def student(number):
        body = {"params": {**VIRTUAL, "delay.internet": 100 + number}}
        job = server.ended(server.submit(body, **server.student(f"S{number}")))
        runs = [server("GET", f"runs/{run}") for run in job["runs"]]
        return len(runs), {run["owner"] for run in runs}, runs[0]["handovers"][0]["signalling_ms"]
    with concurrent.futures.ThreadPoolExecutor(30) as pool:
        assert list(pool.map(student, range(30))) == [(5, {f"S{n}"}, 1052 + 7 * n) for n in range(30)]
    assert server("GET", f"jobs/{long['id']}")["status"] == "running"
    server("DELETE", f"jobs/{long['id']}", status=403)
    server("DELETE", f"jobs/{long['id']}", **owner)
    assert server.ended(long)["status"] == "cancelled"


def test_students_take_turns(imslab):
    server = Server(imslab, "--jobs", "1")
    ada, bob = server.student("Ada"), server.student("Bob")
    short = {"schemes": ["ims"], "params": {**NEAR, "timeline": "wait 1ms"}}
    block = server.submit(LONG)
    until(lambda: server("GET", f"jobs/{block['id']}")["status"] == "running", "the first job")
    jobs = [server.submit({**short, "repeat": 7}, **ada), server.submit(short, **ada), server.submit(short, **bob)]
    assert [server("GET", f"jobs/{job['id']}")["position"] for job in jobs] == [1, 3, 2]
    server("DELETE", f"jobs/{block['id']}")
    many, second, bobs = (server.ended(job)["runs"] for job in jobs)
    assert many[5] < bobs[0] < second[0] < many[6]


def test_a_preview_is_the_run_and_leaves_nothing(imslab, server):
    body = {"schemes": ["ims", "fim"], "params": {"loss.access2": 10, "access.auth": "eap-tls"}, "seed": 5}
    previews = server("POST", "preview?flow=fim", body)["runs"]
    assert server("GET", "runs")["total"] == 0 and "flow" not in previews[0]
    runs = server.ended(server.submit({**body, "params": {**body["params"], **VIRTUAL}}))["runs"]
    assert [run["handovers"] for run in previews] == [server("GET", f"runs/{run}")["handovers"] for run in runs]
    assert previews[1]["flow"] == server("GET", f"runs/{runs[1]}/flow")
    texts = {message["label"]: message["text"] for message in previews[1]["flow"]["messages"]}
    assert "Certificate: " in texts["EAP Request TLS Server Hello"]
    assert "EAP-Payload (462): EAP Success" in texts["DEA"]
    assert "Finished" in texts["EAP Request TLS Change Cipher Spec"]


def test_too_much_work_is_refused(server):
    for path, body, text in (("preview", {"params": {"engine": "real"}}, "virtual time"),
                             ("preview", {"repeat": 3}, "limit of 12"),
                             ("preview", {"params": {"users": 1000}}, "100000 packets"),
                             ("preview", {"params": {"dwell": "1h"}}, "100000 packets"),
                             ("runs", {"params": {**VIRTUAL, "users": 2000}, "repeat": 40}, "5000000 packets")):
        assert text in server("POST", path, body, status=400)["error"]
    assert server("GET", "jobs")["jobs"] == []


def test_history_finds_values_and_hides_repeated_attempts(imslab, server):
    for params in ({"delay.internet": 5}, {"delay.internet": 50}, {"dwell": "2s", "faults": "duplicate 60"}):
        server.ended(server.submit({**QUICK, "params": {**VIRTUAL, **params}}))

    def found(query):
        return [run["id"] for run in server("GET", f"runs?{query}")["runs"]]
    assert [found(f"search={words}") for words in ("delay.internet=5ms", "delay.internet=100", "dwell=2000+rekey=off",
                                                   "delay.int", "duplicate", "engine=real")] \
        == [[1], [3], [3], [2, 1], [3], []]
    with sqlite3.connect(next(imslab.home.rglob("results.db"))) as db:
        db.execute("UPDATE runs SET summary = json_set(summary, '$.superseded', json('true')) WHERE id = 2")
    assert (found("final=1"), found("")) == ([3, 1], [3, 2, 1])


def test_every_step_of_every_sheet_loads_and_gives_its_answer(server):
    sheets = server("GET", "sheets")["sheets"]
    assert list(sheets) == sorted(path.stem for path in ROOT.glob("docs/labs/*.md"))
    for name, sheet in sheets.items():
        answers = server("GET", f"sheets/{name}/answers")["answers"]
        assert "answers" not in sheet and len(answers) == len(sheet["questions"]) > 3
        assert all(("load" in step) == step.get("command", "").startswith("imslab run") for step in sheet["steps"])
        assert all(("load" in question) == ("--set" in question["text"]) for question in sheet["questions"])
        for item in filter(lambda item: "load" in item, sheet["steps"] + sheet["questions"]):
            assert server("POST", "model", item["load"])["schemes"]
        written = (ROOT / sheet["file"]).read_text().split("## Answers")[1]
        assert " ".join(re.sub(r"<!--.*?-->|^\d\. ", "", written, flags=re.M).split()) == \
            " ".join(answer["text"] for answer in answers)


def test_the_teacher_withholds_answers(imslab, server):
    server("PATCH", "sheets/1-aka", {"withheld": True}, status=403)
    server("PATCH", "sheets/1-aka", {"withheld": 1}, status=400, **server.teacher)
    server("PATCH", "sheets/..", {"withheld": True}, status=404, **server.teacher)
    server("PATCH", "sheets/1-aka", {"withheld": True}, **server.teacher)
    server = Server(imslab)
    assert server("GET", "sheets")["sheets"]["1-aka"]["withheld"]
    server("GET", "sheets/1-aka/answers", status=403)
    assert server("GET", "sheets/1-aka/answers", **server.teacher) and server("GET", "sheets/3-schemes/answers")
    server("PATCH", "sheets/1-aka", {"withheld": False}, **server.teacher)
    assert server("GET", "sheets/1-aka/answers")["answers"][0]["text"].startswith("Two.")


def test_a_copy_that_is_dropped_is_off_the_critical_path(server):
    body = {"schemes": ["fim"], "params": {"faults": "duplicate 68"}}
    messages = server("POST", "preview?flow=fim", body)["runs"][0]["flow"]["messages"]
    assert [(m["critical"], m["fault"]) for m in messages if m["number"] == 68] == [(True, None), (False, "replayed")]
