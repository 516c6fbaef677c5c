"""The speed of the virtual engine."""
import json
import os
import re
from statistics import median

from figures import show, timed
from lab import ROOT, Imslab, output, sets

REAL_ONLY, BEFORE = "1d50f17", "54494f0"  # the last release that had only real time; the last of all


def release(imslab, commit):
    """An earlier release, with a home of its own."""
    old, home = ROOT / "build" / commit, imslab.home / commit
    home.mkdir(exist_ok=True)
    if not (old / "build/imslab").exists():
        old.mkdir(exist_ok=True)
        output("sh", "-c", f'git archive {commit} | tar -xC "$0" && env -u MAKEFLAGS make -C "$0"', old, cwd=ROOT,
               timeout=900)
    return Imslab(home, str(old / "build/imslab"))


def default(imslab):
    seconds = median(timed(lambda: imslab("run", "--engine", "virtual"))[0] for _ in range(9))
    show("five schemes, folders written, median of 9", seconds, "s", 0.1)


def sweep(imslab):
    old = release(imslab, REAL_ONLY)
    words = ["sweep", "--vary", "delay.access2=5:100:5", "--fresh"]
    before = timed(lambda: old(*words))[0]
    now = median(timed(lambda: imslab(*words, "--engine", "virtual"))[0] for _ in range(5))
    show(f"100 runs in {now:.2f} s, beside {before:.1f} s for {REAL_ONLY}", before / now, "times", at_least=30)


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
    before = crowd(release(imslab, BEFORE), 10000)[0]
    show(f"10,000 users: {large[0]:.1f} s, beside {before:.1f} s for {BEFORE}", before / large[0], "times",
         at_least=1.2)
    show("10,000 users: memory", large[1], "MB", 300)
    show(f"10,000 against 1,000, which take {small[0]:.1f} s", large[0] / small[0], "times", 12)
    show(f"100,000 against 10,000: time, {largest[0]:.0f} s", largest[0] / large[0], "times", 12)
    show(f"100,000 against 10,000: memory, {largest[1]:.0f} MB", largest[1] / large[1], "times", 12)


def explore(imslab):
    def search(program, seconds):
        process = program.start("explore", "--time", seconds, "--json")
        return json.load(process.stdout)["tried"] / seconds, os.wait4(process.pid, 0)[2].ru_maxrss / 1e3
    (_, short), (rate, long), (before, _) = search(imslab, 3), search(imslab, 30), search(release(imslab, BEFORE), 30)
    show(f"{rate:.0f} tries a second, beside {before:.0f} for {BEFORE}", rate / before, "times", at_least=1.5)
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


def check(imslab):
    def cost(*words):
        seconds, usage = timed(lambda: os.wait4(imslab.start("check", "--scheme", "fim", *words).pid, 0)[2])
        return seconds, usage.ru_maxrss / 1e3
    (quick, small), (full, large) = cost("--quick"), cost()
    show("check --quick of FIM", quick, "s", 3)
    show("check of FIM", full, "s", 20)
    show(f"its memory against the quick one's, {large:.0f} MB", large / small, "times", 1.2)
