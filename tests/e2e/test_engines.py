"""Virtual time is exact and repeatable, and agrees with real time."""
import concurrent.futures
import csv
import io
import pathlib
import random

import pytest

from lab import NEAR, PLAIN, SCENARIOS, Imslab, assert_dissected, assert_predicted, counts, sets, tshark
from web import Server

EVERY = ["--scheme", "all,bound"]
LINKS = "access1 access2 backhaul1 backhaul2 core1 core2 ar_ar pcscf_pcscf hss internet ha ha_cn attach auth".split()


def capture(run):
    return pathlib.Path(run["dir"], "capture.pcapng").read_bytes()


@pytest.mark.parametrize("seed", range(12))
def test_any_delays_give_exactly_the_prediction(imslab, seed):
    draw = random.Random(seed)
    top = draw.choice([30, 300, 5000])
    params = {f"delay.{link}": draw.choice([0, round(draw.uniform(0, top), 3)]) for link in draw.sample(LINKS, 9)}
    for key, values in {"case": ["sp", "onp"], "access.auth": ["eap-aka", "eap-tls", "talm"], "call": ["off"],
                        "handovers": [2], "mip.return_routability": ["on"], "bound.tunnel": ["home"], "dwell": [0],
                        "hops.access": [3], "sctm.lead": [0, 5000], "caller": ["cn"], "users": [3]}.items():
        if draw.random() < 0.25:
            params[key] = draw.choice(values)
    for run in imslab.run({**params, "users.voice": int(top < 5000)}, *EVERY, near=False).values():
        assert_predicted(run)


@pytest.mark.parametrize("params", [
    {"preset": "typical", "loss.hss": "10%", "jitter.hss": 3, "handovers": 4, "sip.padding": 2000},
    {"access.auth": "eap-tls", "eap.fragment": 1300, "users": 5, "loss.auth": "5%", "bound.tunnel": "home"},
    {"access.auth": "talm", "location": "chord", "load.scscf": 50, "load.hss": 50, "service.scscf": 1,
     "service.time": "exponential"},
], ids=["loss", "tls", "load"])
def test_a_seed_gives_the_same_bytes_however_it_is_run(imslab, params):
    first, again, other = (imslab.run(params, *EVERY, *words) for words in ([], ["--jobs", 1], ["--seed", 2]))
    for scheme, run in first.items():
        assert capture(run) == capture(again[scheme]) != capture(other[scheme])
    assert_dissected(run)
    server = Server(imslab)
    job = server.ended(server.submit({"schemes": ["bound"], "params": {**NEAR, **params, "engine": "virtual"}}))
    assert capture(server("GET", f"runs/{job['runs'][0]}")) == capture(run)


def test_tshark_finds_the_tcp_sound_and_reassembles_diameter(imslab):
    run = imslab.run({"access.auth": "eap-aka"}, "--scheme", "ims")["ims"]
    assert not tshark(run, "tcp.analysis.flags", "frame.number")
    assert len(tshark(run, "diameter.cmd.code == 257 && diameter.Result-Code == 2001", "frame.number")) == 4
    assert all(answer for answer, in tshark(run, "diameter.flags.request == 0", "diameter.answer_to"))


def outline(run):
    return run["scheme"], [(counts(row), row["completed_by"]) for row in run["handovers"]]


def hop(message):
    return message["from"], message["to"], message["label"]


def same_path(virtual, real):
    """Whether two ladders have one critical path. Where two branches meet, a late host can let the other one arrive
    last. So the paths may part, but only at a message that really came after the virtual path's own."""
    exact, inferred = ([m for m in reversed(ladder) if m["critical"]] for ladder in (virtual, real))
    for expected, found in zip(exact, inferred):
        if hop(expected) != hop(found):
            assert expected["to"] == found["to"] and expected is not exact[0]
            assert any(hop(m) == hop(expected) and inferred[-1]["at_ms"] <= m["at_ms"] <= found["at_ms"] for m in real)
            return False
    assert len(exact) == len(inferred)
    return True


def test_every_example_without_chance_runs_alike_on_both_engines(tmp_path):
    imslab = Imslab(tmp_path, PLAIN)

    def compare(file):
        # The home agent's two distances keep the two tests of return routability apart.
        words = ["run", file, *sets({"delay.internet": 5, "delay.ha": 12, "delay.ha_cn": 60, "timing.limit": 40})]
        virtual = imslab.json(*words, "--engine", "virtual")["runs"]
        params = virtual[0]["params"]
        chance = any(params[key] for key in params if key.startswith(("loss.", "jitter.")))
        if chance or params["signal.trace"] == "walk":
            return False
        real = imslab.json(*words, "--retries", 10)["runs"]
        if any(run["disturbed"] for run in real):
            return False
        assert list(map(outline, real)) == list(map(outline, virtual)), file.name
        return all([same_path(imslab.flow(exact), imslab.flow(run)) for exact, run in zip(virtual, real)])

    with concurrent.futures.ThreadPoolExecutor(3) as pool:
        assert sum(pool.map(compare, sorted(SCENARIOS.glob("*.yaml")))) >= 30


def context_of(name):
    """What makes a parameter matter."""
    wide = {f"signal.{radio}_{end}": dbm for radio in ("wifi", "lte") for end, dbm in (("bad", -150), ("good", 0))}
    if wide.pop(name, None) is not None:
        return {**wide, "signal.trace": "walk", "signal.policy": "wifi-first"}
    for start, params in {"signal.": {"signal.trace": "walk"}, "location.": {"location": "chord"},
                          "talm.": {"access.auth": "talm"}, "eap.": {"access.auth": "eap-tls"},
                          "users.": {"users": 2}, "load.": {"timeline": "wait 5ms", "access_networks": 4},
                          "dwell": {"users.voice": 0}, "handovers": {"users.voice": 0}}.items():
        if name.startswith(start):
            return params
    return ({"access.auth": "eap-aka"} if name.endswith(".auth") else
            {"access_networks": 4, "handovers": 3} if name[-1] in "34" else {})


def test_both_ends_of_every_range_run(tmp_path):
    """A link that loses everything may fail its run, with the cause. The largest crowd is in the benchmarks."""
    imslab = Imslab(tmp_path, PLAIN)
    for param in imslab.json("params")["params"]:
        name, unit = param["name"], "%" * (param["type"] == "percent")
        ends = {param[end] for end in ("min", "max") if end in param} - {param["default"]}
        if not ends or name == "users":
            continue
        done = imslab.start("sweep", "--engine", "virtual", "--scheme", "mip-ims,sctm", *sets(context_of(name)),
                            "--vary", f"{name}={','.join(f'{end}{unit}' for end in ends)}")
        errors = done.communicate(timeout=120)[1]
        assert done.returncode == 0 or (unit and done.returncode == 1 and "ue failed: " in errors), (name, errors)


def test_the_engines_are_named_and_never_averaged(imslab):
    for engine in ("real", "virtual"):
        assert f" {engine} " in imslab("run", "--scheme", "fim", "--engine", engine, *sets(NEAR)).stdout
    assert [row["engine"] for row in csv.DictReader(io.StringIO(imslab("export").stdout))] == ["real", "virtual"]
    assert [line.split()[4] for line in imslab("list").stdout.splitlines()[1:]] == ["virtual", "real"]
    series = Server(imslab)("GET", "chart?runs=1,2&x=dwell")["series"]
    assert [(p["engine"], p["n"]) for s in series if s["kind"] == "measured" for p in s["points"]] == [
        ("real", 1), ("virtual", 1)]
    assert "Engines: real and virtual" in imslab("export", "--format", "svg").stdout


def test_the_old_legs_bye_is_never_the_cause_of_a_message(imslab):
    def path(params):
        run = imslab.run({"warning": "1s", "delay.internet": 5, **params}, "--scheme", "transfer", near=False)
        return [hop(m) for m in imslab.flow(run["transfer"]) if m["critical"]]
    assert path({"faults": "delay 100 3ms"}) == path({"faults": "delay 102 6ms"}) == path({})
