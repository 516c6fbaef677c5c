"""Writing a scheme, as the manual says."""
import subprocess

import pytest

from lab import ROOT, assert_predicted, output
from student import Workshop, manual_scheme

LEAN = manual_scheme()


@pytest.fixture(scope="module")
def shop(shared):
    shop = Workshop(shared.home)
    shop.add("lean", LEAN)
    shop.add("crash", LEAN.replace("lean", "crash").replace("ue_register(", "*(volatile int *)8192 = 1;ue_register("))
    shop.make()
    return shop


@pytest.mark.parametrize("engine", ["real", "virtual"])
def test_a_new_scheme_runs_on_both_engines_and_a_crash_fails_only_its_run(shop, engine):
    runs = shop.imslab.run({}, "--scheme", "crash,lean", engine=engine, status=1)
    assert runs["crash"]["error"].startswith("ue died of signal 11") and "ue is ready" in runs["crash"]["error"]
    assert runs["lean"]["handovers"][0]["predicted_ms"] == 270
    assert_predicted(runs["lean"])


def test_a_sweep_resumes_only_from_the_same_build(shop):
    def sweep():
        run, = shop.imslab.json("sweep", "--engine", "virtual", "--scheme", "lean", "--vary", "dwell=5")["runs"]
        return run["id"], run["handovers"][0]["signalling_ms"]
    first = sweep()
    assert sweep() == first and first[1] == 540
    shop.add("lean", LEAN.replace("ue_resume_call", "ue_call_again"))
    shop.make()
    assert sweep() == (first[0] + 1, 1052)
    assert ["ok*" in line for line in shop.imslab("list", "--limit", 2).stdout.splitlines()[1:3]] == [False, True]


def test_lint_finds_a_role_that_reaches_past_its_layer(shop):
    shop.add("rude", '#include "roles/ue/private.h"\n#include "core/lab/lab.h"\nint x = time_wall();\n')
    done = subprocess.run(["tools/layers"], cwd=shop.folder, capture_output=True, text=True)
    assert done.returncode == 1 and len(done.stderr.splitlines()) == 3


def test_a_compiler_that_fortifies_by_itself_builds_it(tmp_path):
    output("env", "-u", "MAKEFLAGS", "make", f"BUILD={tmp_path}", "CC=cc -D_FORTIFY_SOURCE=3",
           f"{tmp_path}/obj/core/base/base.o", cwd=ROOT)
