"""How quickly a real lab starts, and how near it comes to the prediction. No run is repeated or left out."""
import pathlib
import re
from statistics import median

from figures import show, timed
from lab import SCHEMES, sets


def startup(imslab):
    show("five schemes, wall time, median of 3", median(timed(lambda: imslab("run"))[0] for _ in range(3)), "s", 5)
    runs = imslab.json("run", "--scheme", "fim", "--set", "timeline=wait 1ms", "--repeat", 7, "--jobs", 1)["runs"]
    show("one lab is ready, median of 7", median(run["ready_ms"] for run in runs), "ms", 150)
    imslab("up", "--scheme", "mip-ims")
    imslab("handover")
    rollups = [pathlib.Path(f"/proc/{pid}/smaps_rollup").read_text() for pid in imslab.processes()]
    imslab("down")
    kilobytes = sum(int(re.search(r"Pss: +(\d+)", rollup)[1]) for rollup in rollups)
    show("one lab, PSS of all its processes", kilobytes / 1e3, "MB", 40)


def lateness(imslab):
    for jobs, words in (("one lab", ["--jobs", 1]), ("the usual number at once", [])):
        runs = imslab.json("run", "--repeat", 5, *words)["runs"]
        for scheme in SCHEMES:
            rows = [run["handovers"][0] for run in runs if run["scheme"] == scheme]
            show(f"{scheme}: median over the prediction, {jobs}",
                 median(row["signalling_ms"] - row["predicted_ms"] for row in rows), "ms")


def queues(imslab):
    params = {"service.scscf": 8, "service.time": "exponential", "timeline": "wait 40s"}
    imslab("sweep", "--scheme", "ims", *sets(params), "--vary", "load.scscf=25,62.5,100", "--jobs", 3, "--retries", 0)
    for listed in imslab.json("list")["runs"][::-1]:
        q = imslab.json("show", listed["id"])
        q = q.get("runs", [q])[0]["queues"]["scscf"]
        show(f"utilisation {q['utilisation']:.0%}: distance from M/M/1's {q['predicted_ms']:g} ms",
             abs(q["sojourn_ms"] - q["predicted_ms"]), "ms", q["ci95_ms"])
