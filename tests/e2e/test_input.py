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
])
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
    read = [(run["scheme"], run["name"], run["changed"]) for run in imslab.json("run", "s.yaml")["runs"]]
    changed = {"delay.access2": 10, "delay.internet": 5, "delay.ha": 5, "dwell": 0}
    assert read == [("fim", "Café", changed), ("mip-ims", "Café", changed)]


def test_a_foreign_or_newer_database_is_refused_and_left_alone(imslab):
    (imslab.home / "text.db").write_text("my notes, which are not a database at all")
    assert "not a database" in imslab("list", "--db", "text.db", status=2).stderr
    assert (imslab.home / "text.db").read_text().startswith("my notes")
    sqlite3.connect(imslab.home / "other.db").execute("CREATE TABLE t (x)")
    assert "not one of imslab's" in imslab("list", "--db", "other.db", status=2).stderr
    imslab("list", "--db", "new.db")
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
