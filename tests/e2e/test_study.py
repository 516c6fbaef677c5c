"""Sweeps, crowds, queues and the reproduction."""
import csv
import io
import os
import re
import signal
import subprocess
import xml.etree.ElementTree

import pytest

from lab import COUNTS, NEAR, PLAIN, ROOT, counts, sets, tshark, until

SWEEP = ["sweep", "--engine", "virtual", "--scheme", "fim,emsa", "--vary", "delay.access2=10:30:10", *sets(NEAR)]


def points(runs):
    return sorted((run["scheme"], run["params"]["delay.access2"], run["seed"]) for run in runs)


def test_a_sweep_resumes_after_an_interruption(imslab):
    real = [*SWEEP, "--engine", "real", "--retries", "0", "--repeat", "2"]
    process = imslab.start(*real, "--jobs", "2")
    until(lambda: imslab.json("list", "ok")["total"] >= 2, "two runs")
    process.send_signal(signal.SIGKILL)
    process.communicate()
    kept = {run["id"] for run in imslab.json("list", "ok")["runs"]}
    runs = imslab.json(*real, "--svg", "chart.svg")["runs"]
    assert points(runs) == [(s, x, seed) for s in ("emsa", "fim") for x in (10, 20, 30) for seed in (1, 2)]
    assert kept < {run["id"] for run in runs} and imslab.json("list", "ok")["total"] == 12
    chart = xml.etree.ElementTree.parse(imslab.home / "chart.svg")
    assert len(chart.findall(".//*[@class='measured']//{*}title")) == 6


def test_export_is_tidy_and_rerun_repeats_the_scenario(imslab):
    run = imslab.run({"handovers": 2, "loss.ha": "1%"}, "--scheme", "fim", "--seed", "9", "--name", '=a,"b')["fim"]
    again = imslab.json("rerun", run["id"])["runs"][0]
    assert [again[key] for key in ("params", "seed", "scheme")] == [run["params"], 9, "fim"]
    rows = list(csv.DictReader(io.StringIO(imslab("export").stdout)))
    assert [(row["run"], row["handover"], row["messages.mw"]) for row in rows] == [
        ("1", "1", "4"), ("1", "2", "4"), ("2", "1", "4"), ("2", "2", "4")]
    assert (rows[0]["name"], float(rows[1]["signalling_ms"])) == ("'=a,\"b", run["handovers"][1]["signalling_ms"])
    assert [row["loss.ha"] for row in imslab.json("export", "2")["rows"]] == [1, 1]


def test_a_disturbed_run_is_repeated_and_only_its_last_attempt_counts(imslab):
    runs = imslab.json("sweep", "--scheme", "fim", "--vary", "timing.limit=1us,10s", "--set", "delay.access2=0",
                       *sets(NEAR))["runs"]
    assert [(run["attempt"], run["disturbed"]) for run in runs] == [(3, True), (1, False)]
    assert imslab.json("list")["total"] == 4 and len(imslab.json("export")["rows"]) == 2


def test_the_gnu_parallel_recipe_shards_and_merges(imslab):
    env = dict(imslab.env, IMSLAB=imslab.program, HOME=str(imslab.home))
    for _ in range(2):
        subprocess.run([ROOT / "tools/shards-parallel", "3", "all.db", *SWEEP], env=env, cwd=imslab.home, check=True)
    assert [imslab.json("list", "--db", f"all.db.shards/{k}.db")["total"] for k in (1, 2, 3)] == [2, 2, 2]
    assert imslab.json("merge", "all.db.shards/1.db", "all.db", "--db", "all.db") == {"added": 0}
    done = imslab(*SWEEP, "--db", "all.db")
    assert "6 of 6 runs were in the database" in done.stderr and len(done.stdout.splitlines()) == 7
    imslab("rm", "1", "--db", "all.db")
    assert len(list(imslab.home.glob("all.db.shards/*-runs/*"))) == 6


def test_a_crowd_has_its_own_addresses_and_keys_and_none_is_lost(imslab):
    """About one RES in 32 has a zero byte, so this also meets a dozen of those."""
    for scheme, run in imslab.run({"users": 80, "users.voice": 2, "sip.t1": "3s", "sctm.lead": "3s"}).items():
        row = run["handovers"][0]
        assert (row["crowd"]["completed"], row["crowd"]["fell_back"]) == (80, 0)
        assert counts(row) == tuple(80 * count for count in COUNTS[scheme])
        assert row["crowd"]["max_ms"] - 79 * 1.5 == row["signalling_ms"] == row["predicted_ms"]
    assert row["nodes"]["scscf"]["registration"] == 80
    assert len({address for address, in tshark(run, 'sip.Method == "EMSA-R" && esp', "ipv6.src")}) == 80
    assert len({line[7] for line in csv.reader(open(f"{run['dir']}/wireshark/esp_sa"))}) == 80


def test_service_times_add_to_the_critical_path(imslab):
    run = imslab.run({"service.scscf": 30, "service.hss": 20}, "--scheme", "ims")["ims"]
    row = run["handovers"][0]
    assert row["phases"]["registration_ms"] >= 136 + 4 * 30 + 3 * 20


def test_background_load_is_real_packets_and_waits_at_least_as_the_queue_says(imslab):
    params = {"service.scscf": 4, "load.scscf": 150, "service.hss": 2, "load.hss": 50, "timeline": "wait 3s"}
    run = imslab.run(params, "--scheme", "ims")["ims"]
    rows = tshark(run, 'sip.CSeq.method == "OPTIONS"', "frame.time_epoch", "sip.Method", "sip.CSeq.seq")
    answered = {number: float(at) for at, method, number in rows if not method}
    free, waits = 0, []
    for at, _, number in [row for row in rows if row[1] and row[2] in answered]:
        free = max(free, float(at)) + 0.004  # Lindley's recursion
        assert answered[number] >= free - 1e-5
        waits.append(answered[number] - float(at))
    queue = run["queues"]["scscf"]
    assert queue["requests"] == len(waits) > 300 and queue["predicted_ms"] == 7
    assert queue["sojourn_ms"] == pytest.approx(1000 * sum(waits) / len(waits), abs=0.01)
    assert run["queues"]["hss"]["sojourn_ms"] >= 2
    assert "without end" in imslab("run", *sets({**params, "load.scscf": 250}), status=2).stderr


def test_the_model_needs_no_lab(imslab):
    rows = imslab.json("model", "--set", "service.scscf=2", "--set", "load.scscf=250")["schemes"]
    assert [(row["predicted_ms"], row["queuing_ms"]) for row in rows] == [
        (1052, 16), (1028, None), (404, 8), (486, None), (461, 4)]


def test_an_experiment_can_be_copied_and_changed(imslab):
    text = imslab("reproduce", "--print", "fim-8b").stdout
    (imslab.home / "mine.yaml").write_text(text.replace("quick:", "quik:"))
    assert re.search(r"mine.yaml:\d+: .*Did you mean 'quick'", imslab("reproduce", "mine.yaml", status=2).stderr)
    (imslab.home / "mine.yaml").write_text("title: <b>mine\nschemes: [fim]\nparams: {delay.internet: 5}\nrepeat: 2\n"
                                           "x: {parameter: delay.core1, values: [2, 4]}\n")
    chart = imslab.json("reproduce", "mine.yaml", "--retries", "0")["experiments"][0]["charts"][0]
    series = {entry["kind"]: entry["points"] for entry in chart["series"]}
    assert [point["y"] for point in series["predicted"]] == [185, 189]
    assert [(point["y"], point["n"], point["ci"]) for point in series["measured"]] == [(185, 1, None), (189, 1, None)]
    assert "<b>mine" not in (imslab.home / "report/report.html").read_text()


def test_an_experiment_has_voice_only_if_it_measures_it_and_quick_has_its_own_parameters(imslab):
    text = ("schemes: [fim]\nparams: {delay.internet: 5}\nquick: {delay.internet: 7}\n"
            "x: {parameter: delay.core1, values: [2]}\nmetrics: [%s]\n")
    for metric, voice in (("signalling_ms", False), ("media_gap_ms", True), ("lost_bytes", True)):
        (imslab.home / "mine.yaml").write_text(text % metric)
        imslab("reproduce", "mine.yaml", "--quick", "--retries", "0")
        imslab("flow", "last")
        run = imslab.json("show", "last")
        assert run["params"]["delay.internet"] == 7 and bool(tshark(run, "rtp", "frame.number")) == voice
        assert [run["handovers"][0][key] is not None for key in ("lost_packets", "media_gap_ms")] == [voice] * 2


def test_the_quick_reproduction_judges_every_claim(imslab):
    imslab.program = PLAIN
    imslab("reproduce", "--quick", "--retries", "0", "--out", "out", timeout=600)
    rows = {row["id"]: row for row in csv.DictReader(open(imslab.home / "out/claims.csv"))}
    assert list(rows) == [f"c{n:03}" for n in range(1, 156)]
    assert list(rows["c001"]) == ["id", "published", "equation", "measured", "verdict", "reason", "engine",
                                  "ratio", "basis", "note"]
    assert {row["verdict"] for row in rows.values()} == {"reproduced", "trend", "differs"}
    assert all(row["reason"] and row["measured"] for row in rows.values())
    expected = {"c003": ("80", "595", "differs"), "c096": ("0", "", "reproduced"), "c100": ("22", "20", "trend"),
                "c102": ("5", "5", "reproduced"), "c128": ("4", "", "reproduced"), "c129": ("3", "", "reproduced"),
                "c130": ("1", "", "differs"), "c135": ("falls", "", "reproduced"),
                "c141": ("67", "", "trend"), "c143": ("100", "", "reproduced")}
    assert [id for id, row in rows.items() if row["basis"] != "measured"] == [
        f"c{n}" for n in (101, 102, 105, 108, 131, 132, 133, 134, 135, 136, 137, 138)]
    assert all(0.5 <= float(row["ratio"]) <= 2 for row in rows.values() if row["verdict"] == "trend" and row["ratio"])
    assert {id: tuple(rows[id][key] for key in ("published", "equation", "verdict")) for id in expected} == expected
    page = (imslab.home / "out/report.html").read_text()
    assert page.count("<svg") >= 40 and os.uname().release in page
    assert not re.search(r"<script|<link|src=|href=\"[^#]", page)
    assert not list(imslab.home.rglob("*.pcapng")) and "real engine</h2>" not in page


def test_seeds_are_added_until_a_verdict_is_decided_and_the_real_sample_touches_none(imslab):
    imslab.program = PLAIN
    report = imslab.json("reproduce", "emsa-8b", "emsa-10", "--out", "one")
    claims = [claim for claim in report["claims"] if claim["verdict"] != "not-run"]
    assert len(claims) == 7 and {(claim["in_doubt"], claim["engine"]) for claim in claims} == {(False, "virtual")}
    points = next(s for s in report["experiments"][0]["charts"][0]["series"] if s["kind"] == "measured")["points"]
    assert points[0]["n"] == points[1]["n"] == 3 < points[2]["n"]
    assert [(row["scheme"], row["virtual_ms"]) for row in report["sample"]] == [
        ("IMS", 1052), ("SCTM", 404), ("EMSA", 461)]
    assert all(row["real_ms"] > row["virtual_ms"] for row in report["sample"])
    assert "REGISTER" in imslab("flow", claims[0]["run"]).stdout
    imslab("reproduce", "emsa-10", "emsa-8b", "--out", "two", "--db", "two.db", "--jobs", "3")
    assert (imslab.home / "one/claims.csv").read_text() == (imslab.home / "two/claims.csv").read_text()


def test_the_far_end_serves_other_traffic_first(imslab):
    params = {"service.cn": 4, "load.cn": 50, "other_load.cn": 125, "timeline": "wait 4s"}
    run = imslab.run(params, "--scheme", "ims")["ims"]
    rows = tshark(run, 'sip.CSeq.method == "OPTIONS" || udp.port == 9', "frame.time_epoch", "sip.Method",
                  "sip.CSeq.seq")
    rows = [(int(at.replace(".", "")), method, number) for at, method, number in rows]
    other, sip = [at for at, _, number in rows if not number], [at for at, method, _ in rows if method]
    now = sip.pop(0) + 4000000  # both sources start at once, and SIP is first on the wire
    expected = [now]
    while sip:
        now = max(now, min(other[:1] + sip[:1]))
        line = other if other and other[0] <= now else sip
        line.pop(0)
        now += 4000000
        expected += [now] * (line is sip)
    answers = [at for at, method, number in rows if number and not method]
    assert len(answers) > 150 and answers == expected[:len(answers)]
    assert run["queues"]["cn"]["predicted_ms"] == pytest.approx(4 + 0.7 * 2 / (0.5 * 0.3), abs=0.001)
    assert "without end" in imslab("run", *sets({**params, "other_load.cn": 200}), status=2).stderr


def test_the_score_counts_late_packets_and_not_the_calls_length(imslab):
    def score(params):
        return imslab.run(params, "--scheme", "fim", near=False)["fim"]["quality"]
    short, long = score({}), score({"dwell": "30s"})
    rough = score({"handovers": 0, "jitter.internet": 100, "dwell": "9s"})
    assert short["loss_percent"] == 3.4 and abs(short["mos"] - long["mos"]) <= 0.02
    assert rough["loss_percent"] > 50 and rough["mos"] < 1.5 < 4.2 < score({"handovers": 0})["mos"]


def test_each_experiment_has_charts_of_its_own(imslab):
    names = ["loss-0.1.yaml", "loss-0.5.yaml", "延迟.yaml", "丢包.yaml", "a/x.yaml", "b/X.yml", "x-2.yaml"]
    for name in names:
        (imslab.home / name).parent.mkdir(exist_ok=True)
        (imslab.home / name).write_text("schemes: [fim]\nx: {parameter: delay.access2, values: [10]}\n"
                                        "metrics: [signalling_ms, media_gap_ms]\n")
    imslab("reproduce", *names, "--quick")
    charts = {path.name for path in (imslab.home / "report/charts").glob("*.csv")}
    assert len(charts) == 2 * len(names) and {"loss-0.1.csv", "loss-0.5-2.csv", "延迟.csv", "x.csv"} <= charts


def test_a_reproduction_past_the_limit_of_runs_is_refused(imslab):
    (imslab.home / "large.yaml").write_text("repeat: 1000\nparams: {loss.hss: 1%}\n"
                                            f"x: {{parameter: delay.hss, values: {list(range(11))}}}\n")
    assert "110000 runs, more than the limit" in imslab("reproduce", "large.yaml", "large.yaml", status=2).stderr
