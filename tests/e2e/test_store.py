"""A results folder is one thing, whatever is done with it."""
import contextlib
import hashlib
import json
import os
import pathlib
import shutil
import sqlite3
import subprocess
import tarfile
import tempfile

import pytest

from lab import PLAIN, ROOT, Imslab, output
from web import Server

ONE = ["--scheme", "fim"]


def files(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def change(db, sql, *values):
    with contextlib.closing(sqlite3.connect(db)) as raw, raw:
        raw.execute(sql, values)


def unpack_format_1(folder):
    """What commit 1d50f17 wrote in /srv/lab: runs 1 and 2 as usual, 3 with --out results/here, 4 with --out
    elsewhere, and 5 merged from theirs/. shown.json is what it printed for them."""
    with tarfile.open(ROOT / "tests/data/format-1.tar.xz") as archive:
        archive.extractall(folder)
    return json.loads((folder / "shown.json").read_text())


def test_a_copy_is_separate_and_a_move_or_a_new_name_loses_nothing(imslab):
    home = imslab.home
    for words in ([], ["--out", "a/inside"], ["--out", "outside"]):
        imslab.run({}, *ONE, "--db", "a/r.db", *words)
    shutil.copytree(home / "a", home / "copy")
    shutil.copy(home / "a/r.db", home / "a/backup.db")
    before = files(home / "a"), files(home / "outside")
    assert imslab("rm", 1, 2, 3, "--db", "copy/r.db").stderr.count("stays") == 1
    assert list(files(home / "copy")) == ["r.db"]
    assert imslab("rm", 1, 2, 3, "--db", "a/backup.db").stderr.count("stays") == 3
    assert ({**files(home / "a"), "backup.db": before[0]["backup.db"]}, files(home / "outside")) == before
    (home / "deep").mkdir()
    (home / "a").rename(home / "deep/b")
    (home / "deep/b/r.db").rename(home / "deep/b/new.db")
    folders = [pathlib.Path(run["dir"]) for run in imslab.json("list", "--db", "deep/b/new.db")["runs"]]
    assert folders == [home / "outside/fim-3", home / "deep/b/inside/fim-2", home / "deep/b/r-runs/fim-1"]
    (folders[2] / "notes.txt").write_text("mine")
    imslab("rm", 1, 2, 3, "--db", "deep/b/new.db")
    assert [list(files(folder)) for folder in folders] == [[], [], ["notes.txt"]]


def test_a_merged_run_brings_its_folder(imslab):
    imslab.run({}, *ONE, "--db", "theirs/r.db")
    imslab("merge", "theirs/r.db")
    shutil.rmtree(imslab.home / "theirs")
    assert "HANDOVER" in imslab("flow", "last").stdout
    imslab("rm", "last")
    assert not list(imslab.home.rglob("*.pcapng"))


def test_format_1_opens_whole_after_a_move(imslab):
    shown, db = unpack_format_1(imslab.home), ["--db", "results/results.db"]
    for old in shown:
        new = imslab.json("show", old["id"], *db)
        inside = old["dir"].replace("/srv/lab/results/", f"{imslab.home}/results/")
        assert new == {**old, "dir": inside, "engine": "real"}
    assert all("re-INVITE" in imslab("flow", run, *db).stdout for run in (1, 3))
    assert "another build" in imslab("show", 1, *db).stdout and " ok* " in imslab("list", *db).stdout
    with sqlite3.connect(imslab.home / db[1]) as raw:
        assert raw.execute("PRAGMA user_version").fetchone() == (3,)
        assert raw.execute("SELECT dir FROM runs WHERE id < 4").fetchall() == [
            ("results-runs/fim-1",), ("results-runs/ims-2",), ("here/emsa-3",)]
    assert imslab.json("rerun", 1, "--engine", "virtual", *db)["runs"][0]["handovers"][0]["signalling_ms"] == 201
    imslab("rm", 1, 2, 3, *db)
    assert len(list((imslab.home / "results").rglob("capture.pcapng"))) == 1


def test_of_format_1_only_the_original_removes_a_folder_outside(imslab):
    home = imslab.home
    unpack_format_1(home)
    raw = sqlite3.connect(home / "results/results.db")
    raw.execute("UPDATE runs SET dir = replace(dir, '/srv/lab', ?)", [str(home)])
    raw.commit()
    raw.close()
    for name in ("elsewhere", "theirs"):  # younger than the database, as when it made them
        (home / name).rename(home / "old")
        shutil.copytree(home / "old", home / name)
        shutil.rmtree(home / "old")
    imslab("run", "--engine", "virtual")  # so that the copy is younger by more than a tick of the clock
    shutil.copytree(home / "results", home / "copy")
    imslab("rm", 1, 2, 3, 4, 5, "--db", "copy/results.db")
    assert [len(list((home / name).rglob("capture.pcapng"))) for name in ("copy", "results", "elsewhere")] == [0, 3, 1]
    imslab("rm", 4, 5, "--db", "results/results.db")
    assert [len(list((home / name).rglob("capture.pcapng"))) for name in ("elsewhere", "theirs")] == [0, 1]


@pytest.mark.parametrize("kind", ["format-1", "migrated", "log-only"])
@pytest.mark.parametrize("folder_mode", [0o555, 0o777])
def test_a_database_that_cannot_be_written_is_read_and_left_as_it_is(kind, folder_mode):
    with tempfile.TemporaryDirectory() as name:
        home = pathlib.Path(name)
        home.chmod(0o777)
        imslab, db = Imslab(home, shutil.copy(PLAIN, home / "program")), home / "results/results.db"
        unpack_format_1(home)
        if kind != "format-1":
            imslab("list", "--db", db)
        if kind == "log-only":  # as a crash leaves it
            output("/usr/bin/python3", "-c", "import os, sqlite3, sys; db = sqlite3.connect(sys.argv[1]); "
                   "db.execute(\"UPDATE runs SET label = 'first try, logged'\"); db.commit(); os._exit(0)", db)
            os.remove(f"{db}-shm")
        for path in [db.parent, *db.parent.rglob("*")]:
            path.chmod(folder_mode if path.is_dir() else 0o444)
        before = files(db.parent)
        drop = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}

        def said(*words):
            return "".join(imslab.start(*words, **drop).communicate(timeout=60))
        label = "first try, logged" if kind == "log-only" else "first try"
        assert label in said("list", "--db", db) and label in said("export", "--db", db)
        assert "Added 5 runs" in said("merge", db, "--db", "mine.db")
        assert "HANDOVER" in said("flow", 1, "--db", "mine.db")
        assert "Permission denied" in said("rm", 1, "--db", db)
        assert files(db.parent) == before


def test_a_full_disk_fails_the_run_with_the_cause_and_rm_makes_room(imslab):
    script = """mount -t tmpfs -o size=2m x imslab || exit
        "$0" run --engine virtual --scheme fim --set dwell=10min; cat /dev/zero >imslab/filler
        "$0" list --json >list.json && "$0" rm 1 && "$0" run --engine virtual --scheme fim"""
    (imslab.home / "imslab").mkdir()
    done = subprocess.run(["unshare", "-Urm", "sh", "-c", script, PLAIN], env=imslab.env, cwd=imslab.home, text=True,
                          capture_output=True, timeout=120)
    run, = json.loads((imslab.home / "list.json").read_text())["runs"]
    assert run["status"] == "failed" and "No space left on device" in run["error"]
    assert done.returncode == 0, done.stderr


def test_show_is_a_page_for_a_person(imslab):
    run = imslab.run({"delay.access2": 30, "sctm.lead": 0}, "--scheme", "sctm", near=False)["sctm"]
    page = " ".join(imslab("show", "last").stdout.split())
    for text in ("Run 1: SCTM, ok", "Engine virtual", "delay.access2 30 ms, in place of 10 ms", "attachment 60.0 ms",
                 "Fell back to the full registration: the warning came too late", "on Gm",
                 f"wireshark {run['dir']}/capture.pcapng"):
        assert text in page
    assert "_ms" not in page and "another build" not in page


def test_format_2_opens_whole(imslab):
    """What commit 54494f0 wrote: a virtual run, a real one, a failed one, a student's, and one of a reproduction."""
    with tarfile.open(ROOT / "tests/data/format-2.tar.xz") as archive:
        archive.extractall(imslab.home)
    db = ["--db", "results/results.db"]
    for old in json.loads((imslab.home / "shown.json").read_text()):
        assert imslab.json("show", old["id"], *db) == {**old, "dir": old["dir"].replace("/srv/lab", str(imslab.home))}
    assert all("re-INVITE" in imslab("flow", run, *db).stdout for run in (1, 2, 4))
    assert "only its own build" in imslab("flow", 5, *db, status=2).stderr
    assert Server(imslab, *db)("GET", "jobs")["jobs"][0]["owner"] == "Ada"


def test_a_command_that_only_reads_makes_no_database(imslab):
    for words in (["export"], ["show", 1], ["flow", 1], ["rm", 1], ["label", 1, "x"], ["rerun", 1]):
        assert "no such database" in imslab(*words, "--db", "typo/r.db", status=2).stderr
    assert "no database typo/r.db" in imslab("list", "--db", "typo/r.db").stderr
    assert "there is no run" in imslab("show", "last", status=2).stderr
    imslab("merge", "typo/r.db", status=2)
    assert imslab.json("list")["runs"] == [] and not list(imslab.home.iterdir())


def test_rows_that_the_first_release_writes_after_the_migration_are_found_and_removed(imslab):
    run = imslab.run({}, *ONE, "--db", "a/r.db")["fim"]
    os.remove(f"{run['dir']}/owner")
    change(imslab.home / "a/r.db", "UPDATE runs SET dir = ?", run["dir"])
    assert imslab.json("show", 1, "--db", "a/r.db") == run
    (imslab.home / "a").rename(imslab.home / "b")
    assert "HANDOVER" in imslab("flow", 1, "--db", "b/r.db").stdout
    imslab("rm", 1, "--db", "b/r.db")
    assert list(files(imslab.home / "b")) == ["r.db"]


def test_a_merge_completes_a_run_that_was_copied_while_it_was_going(imslab):
    run = imslab.run({}, *ONE, "--db", "source/r.db")["fim"]
    shutil.copytree(imslab.home / "source", imslab.home / "early")
    change(imslab.home / "early/r.db", "UPDATE runs SET status = 'running'")
    change(imslab.home / "early/r.db", "UPDATE results SET result = json_set(result, '$.handovers', json('[]'))")
    os.truncate(imslab.home / "early/r-runs/fim-1/capture.pcapng", 5000)
    assert "copied before its end" in imslab("merge", "early/r.db").stderr
    assert imslab.json("merge", "source/r.db") == {"added": 0, "completed": 1, "missing": []}
    assert imslab.json("merge", "early/r.db", "source/r.db") == {"added": 0}
    merged = imslab.json("show", 1)
    assert {**merged, "dir": ""} == {**run, "dir": ""}
    assert {**files(pathlib.Path(merged["dir"])), "owner": 0} == {**files(pathlib.Path(run["dir"])), "owner": 0}


@pytest.mark.parametrize("lost", ["r-runs", "r-runs/fim-1/capture.pcapng"])
def test_a_merge_says_what_it_could_not_bring_and_brings_it_later(imslab, lost):
    imslab.run({}, *ONE, "--db", "source/r.db")
    (imslab.home / "source" / lost).rename(imslab.home / "aside")
    for _ in range(2):
        assert "run 1 of source/r.db" in imslab("merge", "source/r.db").stderr
    (imslab.home / "aside").rename(imslab.home / "source" / lost)
    assert "completed 1" in imslab("merge", "source/r.db").stdout
    assert "HANDOVER" in imslab("flow", 1).stdout


def test_whatever_a_killed_merge_leaves_belongs_to_a_run(imslab):
    imslab.run({}, *ONE, "--repeat", 60, "--db", "source/r.db")
    for count in (1, 9, 23):
        merge = imslab.start("merge", "source/r.db", "--db", "mine/r.db")
        while merge.poll() is None and len(list(imslab.home.glob("mine/r-runs/*"))) < count:
            pass
        merge.kill()
        merge.communicate()
        imslab("rm", *(run["id"] for run in imslab.json("list", "--db", "mine/r.db")["runs"]), "--db", "mine/r.db")
        assert not list(imslab.home.glob("mine/r-runs/*"))


def test_a_reproduction_s_capture_is_made_again_and_checked(imslab):
    (imslab.home / "e.yaml").write_text("schemes: [fim]\nparams: {access.auth: eap-tls}\n"
                                        "x: {parameter: delay.access2, values: [10, 20, 30]}\n")
    imslab("reproduce", "e.yaml", "--quick", "--db", "r.db")
    shutil.rmtree(imslab.home / "report")
    shutil.rmtree(imslab.home / "r-runs/fim-2")
    assert all("HANDOVER" in imslab("flow", run, "--db", "r.db").stdout for run in (1, 2))
    kept = (imslab.home / "r-runs/fim-1/capture.pcapng").read_bytes()
    assert hashlib.sha256(kept).hexdigest() == imslab.json("show", 1, "--db", "r.db")["capture_sha256"]
    change(imslab.home / "r.db",
           "UPDATE results SET result = json_set(result, '$.seed', 2, '$.libraries.openssl', '3.9.9')")
    assert "made with OpenSSL 3.9.9" in imslab("flow", 3, "--db", "r.db", status=2).stderr
    assert list(files(imslab.home / "r-runs/fim-3")) == ["owner"]


def test_the_host_s_openssl_settings_change_nothing(imslab):
    def capture():
        return files(pathlib.Path(imslab.run({"access.auth": "eap-tls"}, *ONE)["fim"]["dir"]))["capture.pcapng"]
    plain = capture()
    (imslab.home / "host.cnf").write_text("openssl_conf = a\n[a]\nssl_conf = b\nalg_section = d\n[b]\n"
                                          "system_default = c\n[c]\nOptions = -ExtendedMasterSecret\n"
                                          "[d]\ndefault_properties = fips=yes\n")
    imslab.env["OPENSSL_CONF"] = str(imslab.home / "host.cnf")
    assert capture() == plain


def test_a_database_on_nfs_has_no_write_ahead_log(imslab):
    def journal():
        return {1: "rollback", 2: "wal"}[(imslab.home / "r.db").read_bytes()[18]]
    (imslab.home / "nfs.c").write_text("#include <sys/vfs.h>\n"
                                       "int statfs(const char *path, struct statfs *s)"
                                       "{ s->f_type = 0x6969; return 0; }")
    output("cc", "-shared", "-fPIC", "-o", "nfs.so", "nfs.c", cwd=imslab.home)
    client = Imslab(imslab.home, PLAIN)
    client.env["LD_PRELOAD"] = str(imslab.home / "nfs.so")
    imslab.run({}, *ONE, "--db", "r.db")
    assert journal() == "wal"
    other = subprocess.Popen(["/usr/bin/python3", "-c", "import sqlite3; db = sqlite3.connect('r.db'); "
                              "print(*db.execute('SELECT id FROM runs'), flush=True); input()"],
                             cwd=imslab.home, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    other.stdout.readline()
    assert "a database of its own" in client("run", "--engine", "virtual", "--db", "r.db", status=2).stderr
    other.communicate(b"\n")
    client.run({}, *ONE, "--db", "r.db")
    assert len(imslab.json("list", "--db", "r.db")["runs"]) == 2 and journal() == "rollback"
