"""Bad input, and scenario files as people save them."""
import sqlite3

import pytest

from lab import ROOT

CLEAN = "name: Café\nschemes: [fim, mip-ims]\ndelay:\n  access2: 10ms\n  internet: 5ms\n  ha: 5\ndwell: 0\n"


@pytest.mark.parametrize("words,expected", [
    (["rnu"], "Did you mean 'run'"),
    (["run", "--shceme", "fim"], "Did you mean 'scheme'"),
    (["run", "--scheme", "fmi"], "Did you mean 'fim'? Allowed: all, ims"),
    (["run", "--set", "delay.acces2=3"], "Did you mean 'delay.access2'"),
    (["run", "--set", "handovers=1001"], "Allowed: 0 to 1000"),
    (["run", "--set"], "needs a value"),
    (["run", "--jobs", "0"], "Allowed: 1 to 256"),
    (["run", "--seed", "x"], "not a number"),
    (["run", "missing.yaml"], "missing.yaml: No such file"),
    (["run", "."], "Is a directory"),
    (["run", "/dev/zero"], "larger than the limit"),
    (["run", "--set", "timeline=hangup"], "step 1 (hangup): no call is up"),
    (["run", "--set", "timeline=stop pscsf1"], "Did you mean 'pcscf1'"),
    (["run", "--set", "timeline=handover 3"], "access_networks is 2"),
    (["run", "--set", "sip.t1=10", "--set", "delay.internet=900"], "SIP would time out"),
    (["run", "--set", "signal.trace=none.csv"], "none.csv: No such file"),
    (["run", "--out", "/dev/null/x"], "/dev/null"),
    (["run", "--db", "/proc/none/x.db"], "/proc/none"),
    (["show", "7"], "there is no run 7"),
    (["flow", "seven"], "names no run"),
    (["handover"], "no lab is up"),
    (["up", "--engine", "virtual"], "a live lab needs the real engine"),
    (["run", "--engine", "virtaul"], "Did you mean 'virtual'"),
    (["run", "--set", "users=20001"], "'--engine virtual' takes 100000"),
    (["example", "losy.yaml"], "Did you mean 'lossy.yaml'"),
])
def test_bad_input_exits_2_before_any_lab(imslab, words, expected):
    done = imslab(*words, status=2)
    assert expected in done.stderr and not done.stdout
    assert imslab.json("list")["runs"] == []


@pytest.mark.parametrize("text,expected", [
    (b"case: ofp\ndelay:\n  acess2: 3\n", "s.yaml:3: unknown parameter 'delay.acess2'. Did you mean 'delay.access2'"),
    (b"\n\ncase: far\n", "s.yaml:3: case: 'far' is not a choice. Allowed: sp, ofp, onp"),
    (b"shemes: [fim]\n", "s.yaml:1: unknown key 'shemes'. Did you mean 'schemes'"),
    (b"delay:\n\taccess2: 3\n", "s.yaml:2: not valid YAML: the line is indented with a tab"),
    (b"delay.hss: 1\ndelay:\n  hss: 2\n", "s.yaml:3: 'delay.hss' is given twice; the first is on line 1"),
    (b"dwell: 1\nname: Caf\xe9\n", "s.yaml:2: this is not UTF-8"),
    (b"delay.hss=3\n", "s.yaml:1: expected lines of 'key: value'"),
    (b"delay.hss: [1, 2]\n", "s.yaml:1: delay.hss takes one value"),
    (b"timeline:\n- call\n- wiat: 1s\n", "s.yaml:3: timeline: step: 'wiat' is not a choice. Did you mean 'wait'"),
    (b"", "s.yaml:1: the file has no settings"),
    (b"a: &a [*a]\n", "limit of 8 levels"),
    (b"a: &a {<<: *a}\n", "limit of 8 levels"),
    (b"name: &a " + b"x" * 500000 + b"\ntimeline: [" + b"*a," * 90000 + b"]\n", "or 2048 KiB"),
    (b"a: " + b"[" * 500000, "limit of 8 levels"),
    (b"a: [" + b",".join(b"&a%d x" % n for n in range(90000)) + b"]", "200 anchors"),
    (b"delay: {<<: 3}\n", "s.yaml:1: '<<' takes a mapping"),
    (b"dealy: &d {hss: 1}\njitter: *d\n", "unknown parameter 'dealy.hss'"),
], ids=lambda value: repr(value)[:40])
def test_a_bad_scenario_names_the_file_and_the_line(imslab, text, expected):
    (imslab.home / "s.yaml").write_bytes(text)
    assert expected in imslab("run", "s.yaml", status=2).stderr


@pytest.mark.parametrize("time", ["n/a", "", "#REF!", "\uff10"])
def test_a_first_sample_with_a_bad_time_is_not_taken_for_a_heading(imslab, time):
    (imslab.home / "t.csv").write_text(f"time,wifi,lte\n{time},-50,-80\n1,-90,-60\n")
    assert f"t.csv:2: '{time}' is not a number" in imslab("run", "--set", "signal.trace=t.csv", status=2).stderr


@pytest.mark.parametrize("data", [
    CLEAN.encode("utf-8-sig"), CLEAN.encode("utf-16"), CLEAN.encode("utf-16-be"), CLEAN.encode("utf-16-le"),
    CLEAN.replace("\n", "\r\n").encode(), CLEAN.replace("\n", "\r").encode(),
    CLEAN.replace("10ms", "10\u00a0ms").replace("[fim, mip-ims]", "FIM, MIP_IMS").encode(),
    ("---\n" + CLEAN.replace("10ms", "0.01 S") + "...\n").encode(),
], ids=["bom", "utf16", "utf16be", "utf16le", "crlf", "cr", "typed", "document"])
def test_a_file_as_people_save_it_reads_like_a_clean_one(imslab, data):
    (imslab.home / "s.yaml").write_bytes(data)
    read = [(run["scheme"], run["name"], run["changed"]) for run in
            imslab.json("run", "s.yaml", "--engine", "virtual")["runs"]]
    changed = {"engine": "virtual", "delay.access2": 10, "delay.internet": 5, "delay.ha": 5, "dwell": 0}
    assert read == [("fim", "Café", changed), ("mip-ims", "Café", changed)]


def test_a_merge_gives_way_to_own_keys_and_to_earlier_merges(imslab):
    (imslab.home / "s.yaml").write_text("near: &near {hss: 1, ha: 2}\nfar: &far {ha: 3, auth: 4}\n"
                                        "delay: {hss: 9, <<: [*near, *far]}\n")
    assert imslab.run({}, "s.yaml", "--scheme", "fim", near=False)["fim"]["changed"] == {
        "delay.hss": 9, "delay.ha": 2, "delay.auth": 4, "engine": "virtual"}


def read_trace(imslab, text, status=0):
    (imslab.home / "t.csv").write_text(text)
    words = ["run", "--engine", "virtual", "--scheme", "fim", "--set", "signal.trace=t.csv"]
    return imslab(*words, status=2).stderr if status else imslab.json(*words)["runs"][0]["params"]["signal.trace"]


@pytest.mark.parametrize("text", [
    "0,-55,-80\n0.2,-90,-60\n",
    "# Sample interval (ms): 200\n# walk_msc.log\ntime_s,wifi_dbm,lte_dbm\n0,-55,-80\n0.2,-90,-60\n",
    "A walk, sampled in (ms)\n\nt,a,b\n0,-55,-80\n0.2,-90,-60 # the door\n",
    "Time [ms];Wi-Fi;LTE\n0;-55,0;-80\n200;-90;-60\n",
    "timeMs,wifi,lte\n0,-55,-80\n200,-90,-60\n",
    "elapsed microseconds,wifi,lte\n0,-55,-80\n200000,-90,-60\n",
    "# time_ms wifi_dbm lte_dbm\n0 -55 -80\n200 -90 -60\n",
    "time,wifi,lte\nms,dBm,dBm\n0,-55,-80\n200,-90,-60\n",
    "lte_dbm,note,time_s,lon,wifi_dbm,rtt_ms\n-80,\"a, b\",0,-3.7,-55,20\n-60,,0.2,-3.7,-90,30\n",
    "network2,network1,time\n-80,-55,0\n-60,-90,0.2\n",
    ",time_s,wifi,lte\n0,0,-55,-80\n1,0.2,-90,-60\n",
    "   time_s  wifi  lte\n0     0.0   -55  -80\n1     0.2   -90  -60\n",
    "time wifi lte\n0 ms -55 dBm -80 dBm\n200 ms -90 dBm -60 dBm\n",
    "time (ms) wifi (dBm) lte (dBm)\n0 -55 -80\n200 -90 -60\n",
    "timestamp,wifi,lte\n1700000000.1,-55dBm,-80\n1700000000.3,\u221290,-60\n",
    "epoch_ns,wifi,lte\n1700000000100000000,-55,-80\n1700000000300000000,-90,-60\n",
    "time,wifi,lte\n2024-05-01 10:00:59.9,-55,-80\n2024-05-01T10:01:00.100Z,-90,-60\n",
], ids=range(17))
def test_a_trace_as_people_export_it(imslab, text):
    assert read_trace(imslab, text) == "0,-55,-80|0.2,-90,-60|"


@pytest.mark.parametrize("text,expected", [
    ("time_ticks,wifi,lte\n0,-55,-80\n", "the heading 'time_ticks' is not understood"),
    ("time (1/10 s),wifi,lte\n0,-55,-80\n", "is not understood"),
    ("sample,wifi,lte\n0,-55,-80\n", "is not understood"),
    ("time_s,wifi,lte\n200ms,-55,-80\n", "t.csv:2: '200ms' has another unit"),
    ("timestamp,wifi,lte\n1700000000100,-55,-80\n", "put its unit in the heading"),
    ("time,wifi,lte\n0,-55,-80\n0,2,-60,-78\n", "t.csv:3: 4 columns"),
    ("time,wifi,lte\n0,-55,-80\n1,,-78\n", "t.csv:3: '' is not a number"),
    ("time,wifi,lte\n0,-55,-80\n1,55,-78\n", "55 is not a signal strength"),
])
def test_a_doubtful_trace_is_refused(imslab, text, expected):
    assert expected in read_trace(imslab, text, status=2)


def test_a_foreign_or_newer_database_is_refused_and_left_alone(imslab):
    (imslab.home / "text.db").write_text("my notes, which are not a database at all")
    assert "not a database" in imslab("list", "--db", "text.db", status=2).stderr
    assert (imslab.home / "text.db").read_text().startswith("my notes")
    sqlite3.connect(imslab.home / "other.db").execute("CREATE TABLE t (x)")
    assert "not one of imslab's" in imslab("list", "--db", "other.db", status=2).stderr
    imslab.run({}, "--scheme", "fim", "--db", "new.db")
    sqlite3.connect(imslab.home / "new.db").execute("PRAGMA user_version = 99")
    assert "from a newer imslab" in imslab("list", "--db", "new.db", status=2).stderr


def test_every_command_has_help_with_an_example(imslab):
    overview = imslab("--help").stdout.split("Commands:\n")[1].split("\n\n")[0]
    names = [line.split()[0] for line in overview.splitlines()]
    assert {"run", "list", "show", "flow", "rm", "params", "doctor"} <= set(names)
    for name in names:
        assert f"Example:\n  imslab {name}" in imslab(name, "--help").stdout


def test_the_manual_has_the_present_table_of_parameters(imslab):
    assert imslab("params", "--markdown").stdout in (ROOT / "docs/parameters.md").read_text()
