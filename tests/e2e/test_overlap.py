"""Events during a move, the outcome of each handover, and the recorded cause of each message."""
import csv
import io
import itertools
import random
import pathlib
import re

import pytest

from lab import PLAIN, SCHEMES, sets, tshark

EVERY = ",".join([*SCHEMES, "bound", "ims-reinvite", "transfer", "anchor"])
PING_PONG = "call; at 0; handover; at 100ms; handover; at 200ms; handover; wait 1s; hangup"


def outcomes(run):
    return [row["outcome"] for row in run["handovers"]]


@pytest.mark.parametrize("engine", ["real", "virtual"])
def test_moves_start_on_time_and_every_scheme_keeps_its_call(imslab, engine):
    for run in imslab.run({"timeline": PING_PONG}, "--scheme", EVERY, near=False, engine=engine).values():
        assert outcomes(run)[-1] in ("restored", "fell-back") and run["handovers"][-1]["media_gap_ms"]
        if engine == "virtual" and run["scheme"] not in ("sctm", "anchor"):
            downs = [row["link_down_at"] for row in run["handovers"]]
            assert [round(1000 * (at - downs[0])) for at in downs] == [0, 100, 200]
            assert outcomes(run)[:2] == ["overtaken"] * 2 and run["handovers"][0]["signalling_ms"] is None


def test_a_trace_that_flips_breaks_its_links_on_time(imslab):
    rows = "|".join(f"{i / 10},{-60 if i % 2 else -95},{-95 if i % 2 else -60}" for i in range(1, 7))
    run = imslab.run({"signal.trace": rows, "signal.alpha": 0}, "--scheme", "ims", near=False)["ims"]
    downs = [row["link_down_at"] for row in run["handovers"]]
    assert len(downs) == 5 and {round(1000 * (b - a)) for a, b in zip(downs, downs[1:])} == {100}


@pytest.mark.parametrize("seed", range(12))
def test_any_event_at_any_moment_of_a_move(imslab, seed):
    dice = random.Random(seed)
    start, event = [("call", "handover"), ("call", "hangup ue"), ("call", "hangup cn"), ("wait 0", "call cn"),
                    ("wait 0", "call ue"), ("at 0; call cn", "handover")][seed % 6]
    first = dice.randrange(0, 700)
    timeline = f"{start}; at 0; at {first}ms; handover; at {first + dice.randrange(1, 600)}ms; {event}; wait 1s"
    runs = imslab.run({"timeline": timeline, "registration.expires": dice.choice(["2s", "600s"])}, "--scheme", EVERY,
                      near=False)
    assert all("dropped" not in outcomes(run) for run in runs.values())


def test_a_hang_up_ends_a_handover(imslab):
    run = imslab.run({"timeline": "call; at 0; handover; at 30ms; hangup ue"}, "--scheme", "ims", near=False)["ims"]
    assert outcomes(run) == ["ended"]


def test_a_dropped_call_keeps_its_row_and_ladder_and_is_counted(imslab):
    words = ["--engine", "virtual", "--scheme", "fim", "--set", "timeline=call; stop pcscf2; handover"]
    run, = imslab.json("run", *words, status=1)["runs"]
    assert outcomes(run) == ["dropped"] and run["error"].startswith("the call was dropped in handover 1")
    assert "HANDOVER" in imslab("flow", run["id"]).stdout
    said = imslab("sweep", *words, "--vary", "dwell=1,2", "--repeat", 2, "--svg", "chart.svg", status=1).stdout
    assert said.count("2 dropped") == 2 and "FIM: 4 dropped calls" in (imslab.home / "chart.svg").read_text()
    assert {row["outcome"] for row in csv.DictReader(io.StringIO(imslab("export").stdout))} == {"dropped"}


@pytest.mark.parametrize("scheme, faults", [("fim", ""), ("fim", "drop 76"), ("emsa", ""), ("ims", "")])
def test_only_a_delay_of_a_starred_message_delays_the_handover(imslab, scheme, faults):
    def run(more):
        return imslab.run({"faults": f"{faults}; {more}"}, "--scheme", scheme, near=False)[scheme]

    def lost(run):
        return [(m["label"], m["from"]) for m in imslab.flow(run) if m["lost"]]
    plain = run("")
    messages = [m for m in imslab.flow(plain) if 0 <= m["sent_ms"] < plain["handovers"][0]["signalling_ms"]]
    assert len(messages) > 15 and any(m["wait"] and m["critical"] for m in messages) == bool(faults)
    for m in messages:
        delayed = run(f"delay {m['number']} 0.01ms")
        if faults and lost(delayed) != lost(plain):
            continue  # two messages have changed places, and so their numbers
        assert (delayed["handovers"][0]["signalling_ms"] > plain["handovers"][0]["signalling_ms"]) == m["critical"], m


def test_the_capture_has_each_cause_and_the_ladder_names_a_wait(imslab):
    run = imslab.run({"faults": "drop 76"}, "--scheme", "fim", near=False)["fim"]
    comments = {int(frame): text for frame, text in tshark(run, "frame.comment", "frame.number", "frame.comment")}
    caused = [m for m in imslab.flow(run) if m["cause"] and not m["lost"]]
    assert caused and all(f"Caused by message {m['cause']}" in comments[m["frame"]] for m in caused)
    assert re.search(r"500 ms.*T1", imslab("flow", run["id"]).stdout)


def test_a_message_that_the_radio_loses_leaves_when_its_cause_arrives(imslab):
    run = imslab.run({"loss.access1": "10%", "loss.access2": "10%"}, "--scheme", "fim", "--seed", 3, near=False)["fim"]
    messages = {m["number"]: m for m in imslab.flow(run)}
    lost = [m for m in messages.values() if m["lost"] and m["from"] == "ue" and m["protocol"] == "sip"]
    assert lost and all(m["sent_ms"] == messages[m["cause"]]["at_ms"] + (m["wait"] or {"ms": 0})["ms"] for m in lost)


@pytest.mark.parametrize("schemes, params", [
    ("all,bound,relay,transfer,anchor", {}), ("bound", {"access.auth": "eap-tls"}), ("fim", {"faults": "drop 76"}),
    ("fim,emsa", {"loss.access1": "10%", "loss.access2": "10%", "jitter.access2": 5}),
    ("sctm", {"access.auth": "talm", "talm.lifetime": "1100ms"})], ids=["plain", "join", "drop", "loss", "renewal"])
def test_the_inference_finds_the_recorded_path(imslab, schemes, params):
    def starred(flow):
        return [m["number"] for m in flow["messages"] if m["critical"]]
    for run in imslab.run(params, "--scheme", schemes, "--seed", 3, near=False).values():
        known = imslab.json("flow", run["id"])
        for capture in pathlib.Path(run["dir"]).glob("*.pcapng"):
            capture.write_bytes(capture.read_bytes().replace(b"Caused by", b"Hidden by"))
        inferred = imslab.json("flow", run["id"])
        assert (known["inferred"], inferred["inferred"]) == (False, True)
        assert starred(known) == starred(inferred) != []


@pytest.mark.parametrize("schemes, params", [
    ("transfer", {"access_networks": 3, "timeline": "call; warn 2; wait 200ms; break 3; wait 1s; hangup"}),
    ("fim,anchor", {"registration.expires": "2s", "delay.attach": "3s"})])
def test_the_call_survives(imslab, schemes, params):
    assert all(len(run["handovers"]) == 1 for run in imslab.run(params, "--scheme", schemes, near=False).values())


def test_a_refresh_is_not_counted_as_the_handover_s_messages(imslab):
    run = imslab.run({"timeline": "wait 299100ms; call; handover; wait 1s; hangup"}, "--scheme", "anchor", near=False)
    assert run["anchor"]["handovers"][0]["messages"] == {"gm": 0, "mw": 0, "cx": 0}


def test_an_early_warning_is_not_called_late(imslab):
    timeline = "warn 2; call cn; wait 100ms; break 2; wait 1s; hangup"
    row, = imslab.run({"timeline": timeline}, "--scheme", "sctm", near=False)["sctm"]["handovers"]
    assert "too late" not in (row["fallback_cause"] or "")


@pytest.mark.parametrize("scheme, params", [
    ("fim", {"timeline": "call; handover; wait 200ms; hangup; deregister network"}), ("transfer", {"call": "off"})])
def test_nothing_is_left_behind(imslab, scheme, params):
    assert imslab.json("explore", "--scheme", scheme, "--depth", 1, *sets(params))["violations"] == []


FEATURES = ["location=chord", "location=central", "access.auth=eap-aka", "access.auth=eap-tls", "access.auth=talm",
            "case=sp", "rekey=on", "warning=400", "users=3", "caller=cn", "call=off", "gm.encryption=null",
            "hops.access=3", "sip.padding=2000", "delay.attach=300", "handovers=3", "access_networks=4"]


def test_every_pair_of_features_runs_or_is_refused_beforehand(imslab):
    imslab.program = PLAIN  # for speed
    for one, other in itertools.combinations(FEATURES, 2):
        done = imslab.start("run", "--engine", "virtual", "--scheme", "fim,anchor,bound,transfer,mip-ims",
                            "--set", one, "--set", other, "--set", "location.nodes=5")
        errors = done.communicate()[1]
        assert done.returncode in (0, 2), (one, other, errors)
