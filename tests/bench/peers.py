"""imslab beside Mininet, vde wirefilter, netem and Kamailio. Each peer runs in namespaces of its own."""
import json
import os
import pathlib
import re
from statistics import median, quantiles

from figures import show, timed
from lab import ROOT, SCENARIOS, output, sets
from uml import run_in_uml

HERE = pathlib.Path(__file__).parent
PROBE = str(ROOT / "build/probe")
# Mininet and /dev/net/tun need root. Everything that a peer starts ends with its PID namespace.
APART = ["sudo"] * (os.geteuid() != 0) + "unshare --net --pid --fork --kill-child --mount-proc".split()
LOADS = [("idle", 1000, 100), ("20,000/s", 60000, 20000)]


def graph(imslab):
    ours = median(timed(lambda: output(PROBE, "graph"))[0] for _ in range(9))
    topology = output(PROBE, "graph")
    theirs = median(float(output(*APART, "/usr/bin/python3", HERE / "in_mininet.py", topology)) for _ in range(3))
    size = json.loads(topology)
    show(f"imslab: {len(size['nodes'])} nodes and {len(size['links'])} links, up and down", 1000 * ours, "ms")
    show("Mininet: the same", 1000 * theirs, "ms")
    show("Mininet over imslab", theirs / ours, "times", at_least=5)


def probing(listen_in, send_in, address, count, rate):
    return (f"{listen_in} {PROBE} listen {count} | "
            f"(read -r ready; {send_in} {PROBE} send {address} {count} {rate}; cat)")


def error_of(who, text, count):
    errors = [abs(float(line) - 10) for line in text.split() if re.fullmatch(r"\d+\.\d{4}", line)]
    show(f"{who}: not received, of {count}", count - len(errors))
    return median(errors), quantiles(errors, n=100)[98]


def delay(imslab):
    for load, count, rate in LOADS:
        imslab("up", *sets({"call": "off", "delay.pcscf_pcscf": 10}))
        enter = f"{imslab.program} exec"
        ours = output("sh", "-c", probing(f"{enter} pcscf2 --", f"{enter} pcscf1 --", "fd00::c02", count, rate),
                      env=imslab.env)
        imslab("down")
        script = probing("ip netns exec far", "", "fd00::2", count, rate)
        theirs = output(*APART, "sh", HERE / "link.sh", "wirefilter", script)
        folder = imslab.home / f"uml{rate}"
        folder.mkdir()
        netem = run_in_uml(folder, f"sh {HERE}/link.sh netem '{script}'")
        figures = {who: error_of(f"{who}, {load}", text, count)
                   for who, text in (("delay line", ours), ("wirefilter", theirs), ("netem under UML", netem))}
        for who, (middle, tail) in figures.items():
            show(f"{who}, {load}: median error", middle, "ms", 0.1 if who == "delay line" else None)
            show(f"{who}, {load}: p99 error", tail, "ms", 0.5 if (who, load) == ("delay line", "idle") else None)
        for i, name in enumerate(("median", "p99")):
            show(f"delay line over wirefilter, {load}: {name}", figures["delay line"][i] / figures["wirefilter"][i],
                 "times", 1)


def cpu_ns(pid):
    return sum(int(task.read_text().split()[0]) for task in pathlib.Path(f"/proc/{pid}/task").glob("*/schedstat"))


def proxy(imslab):
    count, sipp = 20000, ["sipp", "-nostdin", "-timeout", "60", "-timeout_error", "-p", "5070"]
    load = [*sipp, "-sf", HERE / "options.xml", "-m", count, "-r", 2000, "-l", count]
    near = {f"delay.{link}": 0 for link in ("access1", "backhaul1", "core1", "internet")}
    imslab("up", SCENARIOS / "third-party-client.yaml", *sets(near))
    guest = ["-i", "fd00:a:1::2", "[fd00::c01]:5060"]
    imslab("exec", "ue", "--", *sipp, "-sf", SCENARIOS / "sipp-call.xml", "-m", 1, "-auth_uri", "ims.test", *guest)
    before = cpu_ns(imslab.role("pcscf1"))
    imslab("exec", "ue", "--", *load, *guest)
    ours = (cpu_ns(imslab.role("pcscf1")) - before) / count / 1000
    imslab("down")
    theirs = int(output(*APART, "sh", HERE / "kamailio.sh", *load, cwd=imslab.home)) / count / 1000
    show("P-CSCF: CPU for a transaction, at 2,000/s", ours, "us")
    show("Kamailio, tlsf, one worker: the same", theirs, "us")
    show("P-CSCF over Kamailio", ours / theirs, "times", 1.5)
