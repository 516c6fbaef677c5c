"""The build, and the project's own lint."""
import subprocess

from lab import ROOT, output


def test_lint_finds_a_role_that_reaches_past_its_layer(tmp_path):
    def lint(source):
        (tmp_path / "roles/schemes/rude.c").write_text(source)
        done = subprocess.run([ROOT / "tools/layers"], cwd=tmp_path, capture_output=True, text=True)
        return done.returncode, len(done.stderr.splitlines())
    (tmp_path / "roles/schemes").mkdir(parents=True)
    assert lint('#include "roles/ue/ue.h"\n') == (0, 0)
    assert lint('#include "roles/ue/private.h"\n#include "core/lab/lab.h"\nint x = time_wall();\n') == (1, 3)


def test_a_compiler_that_fortifies_by_itself_builds_it(tmp_path):
    output("env", "-u", "MAKEFLAGS", "make", f"BUILD={tmp_path}", "CC=cc -D_FORTIFY_SOURCE=3",
           f"{tmp_path}/obj/core/base/base.o", cwd=ROOT)
    assert (tmp_path / "obj/core/base/base.o").exists()
