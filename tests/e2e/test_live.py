"""A lab that stays up."""
import os
import pathlib
import re
import signal
import subprocess
import time

import pytest

from lab import COUNTS, NEAR, ROOT, SCENARIOS, SCHEMES, counts, sets, tshark, until

SIPP = ["sipp", "-sf", SCENARIOS / "sipp-call.xml", "-m", "1", "-i", "fd00:a:1::2", "-auth_uri", "ims.test",
        "-nostdin", "-timeout", "30", "-timeout_error", "[fd00::c01]:5060"]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_session_is_stored_like_any_run(imslab, scheme):
    imslab("up", "--scheme", scheme, *sets(NEAR))
    assert "a lab is up already" in imslab("up", status=2).stderr
    assert [run["status"] for run in imslab.json("list")["runs"]] == ["running"]
    first = imslab.json("handover")
    assert "on network 2 already" in imslab("handover", "2", status=2).stderr
    imslab("step", "set", "delay.access1=30ms")
    imslab("handover")
    run = imslab.json("down")["runs"][0]
    assert run == imslab.json("show", "last")
    assert [counts(row) for row in run["handovers"]] == [COUNTS[scheme]] * 2
    assert run["handovers"][0]["signalling_ms"] == first["signalling_ms"]
    until(lambda: not imslab.processes(), "the end of every process")


def test_a_role_that_the_host_holds_up_flags_the_run(imslab):
    imslab("up", "--scheme", "ims", *sets({**NEAR, "timing.limit": 300}))
    run, proxy = imslab.json("show", "last"), imslab.role("pcscf2")
    os.kill(proxy, signal.SIGSTOP)
    moving = imslab.start("handover")
    until(lambda: sum(m["repeated"] and m["to"] == "pcscf2" for m in imslab.flow(run)), "a second REGISTER")
    os.kill(proxy, signal.SIGCONT)
    moving.communicate()
    run = imslab.json("down")["runs"][0]
    assert run["disturbed"] and run["timing"]["handover_max_ms"] > 400


@pytest.mark.parametrize("before, step, listener, method", [
    ("wait 0", "hangup ue", "cn", "BYE"), ("wait 0", "hangup cn", "ue", "BYE"), ("hangup", "call cn", "ue", "INVITE"),
    ("hangup", "deregister network", "ue", "NOTIFY"), ("wait 0", "handover", "cn", "INVITE")])
def test_a_step_ends_even_if_one_end_reads_the_packet_before_its_order(imslab, before, step, listener, method):
    imslab("up", "--scheme", "fim", *sets(NEAR))
    imslab("step", before)
    run, held = imslab.json("show", "last"), imslab.role(listener)
    os.kill(held, signal.SIGSTOP)
    stopped = time.time()
    stepping = imslab.start("step", f"set delay.hss=3ms; {step}")
    until(lambda: "delay.hss" in pathlib.Path(run["dir"], "events.jsonl").read_text(), "the start of the step")
    time.sleep(0.3)  # the stall
    os.kill(held, signal.SIGCONT)
    errors = stepping.communicate(timeout=60)[1]
    assert stepping.returncode == 0, errors
    imslab("down")
    sent = [float(at) for at, in tshark(run, f'sip.Method == "{method}"', "frame.time_epoch")]
    assert max(sent) > stopped


def test_a_failed_step_leaves_the_lab_up_and_later_ones_work(imslab):
    imslab("up", "--scheme", "ims", *sets({**NEAR, "sip.t1": 50}))
    imslab("step", "set", "loss.access2=100%")
    errors = imslab("handover", status=1).stderr
    assert "no Router Advertisement" in errors and "still up" in errors
    assert imslab.json("handover")["to"] == 1
    imslab("step", "stop", "cn")
    assert "needs cn, which has been stopped" in imslab("step", "hangup", status=1).stderr
    imslab("exec", "ue", "true")
    run = imslab.json("down")["runs"][0]
    assert (run["status"], len(run["handovers"]), len(run["failed_steps"])) == ("ok", 2, 2)


def test_an_interface_that_is_set_down_and_up_carries_traffic_again(imslab):
    imslab("up", "--scheme", "fim", *sets({**NEAR, "access.auth": "eap-aka", "delay.auth": 5}))
    for node, interface, far in (("pcscf2", "to-scscf", "fd00::3"), ("ue", "to-ar1", "fd00::5"),
                                 ("ar1", "to-ue", "fd00:a:1::1:1")):
        imslab("exec", node, "sh", "-c", f"ip link set {interface} down && ip link set {interface} up")
        until(lambda: interface in imslab("exec", node, "sh", "-c", f"ip route get {far} || true").stdout, "the route")
    imslab("exec", "ue", "ping", "-c", "1", "-w", "20", "fd00::5")
    assert imslab.json("handover")["completed_by"] == "fim"
    imslab("down")


def test_a_lab_starts_however_far_or_lossy_its_diameter_links_are(imslab):
    imslab("up", *sets({"access.auth": "eap-aka", "delay.auth": 5000, "loss.access1": "100%", "sip.t1": 20}), status=1)
    assert imslab.json("down")["runs"][0]["ready_ms"] > 0


def test_tools_work_inside_and_there_is_no_way_out(imslab):
    imslab("up", *sets(NEAR))
    out = imslab("exec", "ue", "--", "ping", "-c", "2", "-i", "0.2", "fd00::5").stdout
    assert min(map(float, re.findall(r"time=([\d.]+)", out))) >= 2 * (11 + 4 + 10 + 10)
    assert "to-hss" in imslab("exec", "scscf", "ip", "link").stdout
    imslab("exec", "ar1", "--", "tc", "qdisc", "add", "dev", "to-ar2", "root", "pfifo")
    assert "UDP" in imslab("exec", "ar1", "--", "tcpdump", "-n", "-c", "2", "-i", "to-cn").stdout
    assert "default" not in imslab("exec", "ar1", "--", "sh", "-c", "ip -6 route; ip -4 route").stdout
    imslab("exec", "cn", "--", "sh", "-c", "exit 7", status=7)
    assert "cannot run nothing" in imslab("exec", "cn", "nothing", status=127).stderr
    assert "Did you mean 'hss'" in imslab("exec", "hhs", "true", status=2).stderr
    imslab("handover")
    assert "src fd00:a:2::2" in imslab("exec", "ue", "ip", "route", "get", "fd00::5").stdout
    sleeper = imslab.start("exec", "ue", "sleep", "600")
    until(lambda: "sleep 600" in imslab.processes().values(), "the command")
    imslab("down")
    assert sleeper.wait(timeout=30) == 128 + signal.SIGKILL


def test_the_live_capture_pipes_into_tshark_without_keys(imslab):
    imslab("up", "--scheme", "fim", *sets(NEAR))
    capture = imslab.start("capture", "--decrypt", text=False)
    reader = subprocess.Popen(["tshark", "-l", "-r", "-", "-Y", "sip.Method", "-T", "fields", "-e", "sip.Method", "-e",
                               "frame.interface_name"], stdin=capture.stdout, stdout=subprocess.PIPE, text=True)
    imslab("handover")
    assert "HANDOVER\tpcscf1\n" in iter(reader.stdout.readline, "")
    imslab("down")
    assert capture.wait(timeout=30) == 0
    reader.communicate(timeout=30)


def test_killing_the_keeper_ends_the_lab_and_frees_its_name(imslab):
    imslab("up", *sets(NEAR))
    os.kill([pid for pid, line in imslab.processes().items() if line == "imslab up"][0], signal.SIGKILL)
    until(lambda: not imslab.processes(), "the end of every process")
    imslab("up", *sets(NEAR))
    imslab("down")
    assert [run["status"] for run in imslab.json("list")["runs"]] == ["ok", "failed"]


def test_sipp_registers_with_aka_and_calls(imslab):
    imslab("up", SCENARIOS / "third-party-client.yaml", *sets(NEAR))
    imslab("exec", "ue", "--", *SIPP)
    run = imslab.json("down")["runs"][0]
    answers = tshark(run, "sip.Status-Code > 100 && ipv6.dst == fd00:a:1::2", "sip.Status-Code", "sip.CSeq.method")
    assert list(dict.fromkeys(map(" ".join, answers))) == ["401 REGISTER", "200 REGISTER", "200 INVITE", "200 BYE"]
    assert tshark(run, "rtp && ipv6.dst == fd00:a:1::2", "frame.number")


def test_sipp_is_refused_where_esp_is_required(imslab):
    imslab("up", *sets(NEAR))
    imslab("exec", "ue", "--", *SIPP, status=1)
    assert "421 Security Agreement Required" in imslab("flow", imslab.json("down")["runs"][0]["id"]).stdout


@pytest.mark.parametrize("scheme", SCHEMES)
def test_nothing_that_a_peer_sends_stops_a_role(imslab, scheme):
    imslab("up", "--scheme", scheme, *sets({**NEAR, "gm.security": "none", "sip.t1": 1000}))
    hostile = ["/usr/bin/python3", ROOT / "tests/e2e/hostile.py"]
    imslab("exec", "ue", "--", *hostile, "fd00::c01", "fd00::c02", "fd00::5", "fd00::1:5")
    imslab("exec", "pcscf2", "--", *hostile, "fd00::c01", "fd00::2", "fd00::3", "fd00:a:1::1:1")
    imslab("exec", "scscf", "--", *hostile, "fd00::c01", "fd00::5")
    imslab("exec", "icscf", "--", *hostile, "fd00::3")
    imslab("handover")
    imslab("step", "hangup")
    assert imslab.json("down")["runs"][0]["status"] == "ok"
