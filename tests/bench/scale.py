"""Many runs and many handovers."""
import sqlite3
from statistics import median

from figures import show, timed
from lab import output
from virtual import BEFORE, release
from web import Server


def history(imslab):
    imslab("run")
    with sqlite3.connect(imslab.home / "imslab/results.db") as db:
        for copy in range(1, 2000):
            db.execute("INSERT INTO runs SELECT id + ?1, uid || ?1, status, label, dir, 0, point, words, summary, ''"
                       " FROM runs WHERE id <= 5", [5 * copy])
            db.execute("INSERT INTO results SELECT id + ?, result FROM results WHERE id <= 5", [5 * copy])
    server = Server(imslab)
    for query in ("", "?search=fim", "?search=nowhere", "?offset=9950", "?owner=Ada&final=1", "?search=dwell=9s"):
        seconds = median(timed(lambda: server("GET", f"runs{query}"))[0] for _ in range(9))
        show(f"10,000 runs: GET /api/runs{query}", 1000 * seconds, "ms", None if "dwell" in query else 100)
    server.process.terminate()
    server.process.wait()


def soak(imslab):
    links = "access1 access2 backhaul1 backhaul2 core1 core2 ar_ar pcscf_pcscf hss internet ha ha_cn".split()
    params = {**{f"delay.{link}": 0.1 for link in links}, "handovers": 1000, "dwell": 0, "sip.t1": 50, "sctm.lead": 40}
    for scheme, run in imslab.run(params, near=False, engine="real", timeout=1800).items():
        show(f"{scheme}: handovers completed", len(run["handovers"]), at_least=1000)
        show(f"{scheme}: of those, by the fall-back", sum(row["completed_by"] != scheme for row in run["handovers"]))
        # Ports belong to SAs. A sample may catch a few old SAs in their last moments; a leak would add hundreds.
        for gauge, allowed in (("memory_kb", 2000), ("descriptors", 0), ("sas", 24)):
            sums = [sum(sample[gauge] for sample in samples) for samples in zip(*run["resources"].values())]
            half = len(sums) // 2
            show(f"{scheme}: {gauge}, growth in the second half", max(sums[half:]) - max(sums[:half]), "", allowed)


def reproduction(imslab):
    old = release(imslab, BEFORE)
    same = [line.split()[0] for line in old("reproduce", "--list").stdout.splitlines()[1:]]
    before, now = (timed(lambda: each("reproduce", *same, "--out", "report", timeout=3600))[0]
                   for each in (old, imslab))
    show(f"reproduce: {now:.1f} s, beside {before:.1f} s for {BEFORE}", before / now, "times", at_least=1.5)
    size = sum(int(line.split()[0]) for line in output("du", "-sk", "imslab", "report", cwd=imslab.home).splitlines())
    show("its report and database", size * 1024 / 1e6, "MB", 50)
