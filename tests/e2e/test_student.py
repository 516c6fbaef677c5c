"""Writing a scheme, as the manual says."""
import re
import shlex
import subprocess

import pytest

from lab import ROOT, assert_predicted, output
from student import Workshop, manual_scheme

LEAN = manual_scheme()
BORROWED = {".params = params,": ".params = params + 2,"}
PLANTED = {
    "once": ("mip_ims", {**BORROWED, "m->tries++;": "timer_stop(&m->resend);"}),
    "twice": ("mip_ims", {**BORROWED, "MAX_TRIES = 10": "MAX_TRIES = 2"}),
    "hoard": ("fim", {"pcscf_retire(c);": "timer_stop(&c->end);"}),
    "blab": ("emsa", {'sip_remove(clear, "Route");': "digest_challenge(clear, &ue->digest.vector);"}),
    "trust": (None, {"static void moved(struct ue *ue)\n{": """
        static bool pass(const struct pcscf_request *r) {
            if (!sip_is(r->msg, "OPTIONS")) return false;
            pcscf_forward(r, sip_copy(r->msg), node_addr(r->pcscf->sip.node, NODE_SCSCF), NULL);
            return true;
        }
        static void moved(struct ue *ue) {
            ue_send(ue, ue_request(ue, "OPTIONS", ue->access), &ue->discovered, NULL, NULL, 1);""",
                     ".ue.moved": ".pcscf.request = pass, .ue.moved"}),
}


@pytest.fixture(scope="module")
def shop(shared):
    shop = Workshop(shared.home)
    shop.add("lean", LEAN)
    shop.add("crash", LEAN.replace("lean", "crash").replace("ue_register(", "*(volatile int *)8192 = 1;ue_register("))
    for name, (model, edits) in PLANTED.items():
        source = (ROOT / f"roles/schemes/{model}/{model}.c").read_text() if model else LEAN
        source = re.sub(r'scheme_\w+ = {\s+.name = "[\w-]+"', f'scheme_{name} = {{.name = "{name}"', source)
        for old, new in edits.items():
            assert old in source
            source = source.replace(old, new)
        shop.add(name, source)
    shop.make()
    return shop


@pytest.mark.parametrize("engine", ["real", "virtual"])
def test_a_new_scheme_runs_on_both_engines_and_a_crash_fails_only_its_run(shop, engine):
    runs = shop.imslab.run({}, "--scheme", "crash,lean", engine=engine, status=1)
    assert runs["crash"]["error"].startswith("ue died of signal 11") and "ue is ready" in runs["crash"]["error"]
    assert runs["lean"]["handovers"][0]["predicted_ms"] == 270
    assert_predicted(runs["lean"])


@pytest.mark.parametrize("scheme, rule, fewest, text", [
    ("once", "restored", 1, "did not end"), ("twice", "restored", 2, "got no answer"),
    ("hoard", "leftover", 0, "pcscf1 has 4 SAs instead of 0"), ("blab", "secrecy", 0, "CK crosses a radio link"),
    ("trust", "protection", 0, "pcscf2 accepted"), ("crash", "crash", 0, "ue died of signal 11")])
def test_the_search_finds_and_shrinks_a_planted_mistake(shop, scheme, rule, fewest, text):
    depth = ["--depth", 6, "--combinations", 300] if fewest == 2 else ["--depth", 1]
    found = [v for v in shop.imslab.json("explore", "--scheme", scheme, *depth, status=1)["violations"]
             if v["rule"] == rule and text in v["text"]]
    least = min(found, key=lambda v: len(v["faults"]))
    assert len(re.findall(r"\w[^;]+", least["faults"])) == fewest
    if rule in ("restored", "crash"):
        assert text in shop.imslab(*shlex.split(least["command"])[1:], status=1).stderr


def test_the_manual_s_scheme_passes_the_search(shop):
    assert shop.imslab.json("explore", "--scheme", "lean")["violations"] == []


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
