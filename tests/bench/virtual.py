"""The speed of the virtual engine."""
import json
import os
import re
from statistics import median

from figures import show, timed
from lab import ROOT, Imslab, output, sets

RELEASE = "1d50f17"  # the last that had only real time


def default(imslab):
    seconds = median(timed(lambda: imslab("run", "--engine", "virtual"))[0] for _ in range(9))
    show("five schemes, folders written, median of 9", seconds, "s", 0.1)


def sweep(imslab):
    old = ROOT / "build" / RELEASE
    if not (old / "build/imslab").exists():
        old.mkdir(exist_ok=True)
        output("sh", "-c", f'git archive {RELEASE} | tar -xC "$0" && env -u MAKEFLAGS make -C "$0"', old, cwd=ROOT,
               timeout=900)
    words = ["sweep", "--vary", "delay.access2=5:100:5", "--fresh"]
    before = timed(lambda: Imslab(imslab.home, str(old / "build/imslab"))(*words, "--db", "old.db"))[0]
    now = median(timed(lambda: imslab(*words, "--engine", "virtual"))[0] for _ in range(5))
    show(f"100 runs in {now:.2f} s, beside {before:.1f} s for {RELEASE}", before / now, "times", at_least=30)


def crowd(imslab, users):
    """Seconds, and the largest resident memory in MB."""
    def run():
        process = imslab.start("run", "--engine", "virtual", "--scheme", "fim", "--json",
                               *sets({"users": users, "timeline": "call; handover"}))
        assert json.load(process.stdout)["runs"][0]["handovers"][0]["crowd"]["completed"] == users
        return os.wait4(process.pid, 0)[2].ru_maxrss / 1e3
    result = timed(run)
    imslab("rm", "last")
    return result


def crowds(imslab):
    small, large, largest = (crowd(imslab, users) for users in (1000, 10000, 100000))
    show("10,000 users: time", large[0], "s", 15)
    show("10,000 users: memory", large[1], "MB", 300)
    show(f"10,000 against 1,000, which take {small[0]:.1f} s", large[0] / small[0], "times", 12)
    show(f"100,000 against 10,000: time, {largest[0]:.0f} s", largest[0] / large[0], "times", 12)
    show(f"100,000 against 10,000: memory, {largest[1]:.0f} MB", largest[1] / large[1], "times", 12)


def explore(imslab):
    def search(seconds):
        process = imslab.start("explore", "--time", seconds, "--json")
        return json.load(process.stdout)["tried"], os.wait4(process.pid, 0)[2].ru_maxrss / 1e3
    (_, short), (took, (tried, long)) = search(3), timed(lambda: search(30))
    show("tries a second", tried / took, "", at_least=300)
    show(f"memory after 30 s against 3 s, {long:.0f} MB", long / short, "times", 1.1)


def voice(imslab):
    calls, seconds, here = 50, 100, {"cwd": imslab.home}
    libraries = [f"-lns3-{name}" for name in "core network internet point-to-point applications".split()]
    output("g++", "-std=c++17", "-O2", ROOT / "tests/bench/voice.cc", "-o", "ns3", *libraries, **here)
    took, said = timed(lambda: output("./ns3", calls, seconds, **here))
    theirs = int(said) / took
    took = timed(lambda: output(ROOT / "build/probe", "voice", calls, seconds, **here))[0]
    # Of these, the calls' signalling is under 1%.
    ours = int(re.search(r"\d+$", output("capinfos", "-cM", "capture.pcapng", **here).strip())[0]) / took
    show(f"packets a second, {ours:,.0f} beside ns-3's {theirs:,.0f}", ours / theirs, "times", at_least=3)
