"""A results folder is one thing, whatever is done with it."""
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

ONE = ["--scheme", "fim"]


def files(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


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
        assert raw.execute("PRAGMA user_version").fetchone() == (2,)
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


@pytest.mark.parametrize("kind", ["format-1", "format-2", "log-only"])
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
