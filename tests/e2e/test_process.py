"""No root, nothing left behind, and quick, plain failures."""
import json
import os
import pathlib
import pty
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import time

import pytest

from lab import NEAR, PLAIN, Imslab, sets, until

LONG = sets({**NEAR, "dwell": "60s"})


def await_voice(imslab):
    until(lambda: any(f.stat().st_size > 60000 for f in imslab.home.glob("**/capture.pcapng")), "a call")


def test_it_runs_twice_as_an_unprivileged_user():
    with tempfile.TemporaryDirectory() as home:
        os.chmod(home, 0o777)
        program = shutil.copy(PLAIN, f"{home}/program")
        drop = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
        for _ in range(2):
            process = Imslab(pathlib.Path(home), program).start("run", "--json", *sets(NEAR), **drop)
            out, errors = process.communicate(timeout=120)
            assert [run["status"] for run in json.loads(out)["runs"]] == ["ok"] * 5, errors


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_kill_at_any_moment_leaves_nothing_and_loses_nothing(imslab, how):
    earlier = imslab.run({}, "--scheme", "fim")["fim"]
    interfaces = sorted(socket.if_nameindex())
    for moment in (0, 0.01, 0.03, 0.06, 0.1, 0.2, 0.5, None):
        process = imslab.start("run", *LONG)
        if moment is None:
            until(lambda: list(imslab.processes().values()).count("imslab role cn") == 5, "five labs")
        else:
            time.sleep(moment)  # the moment is the subject here
        process.send_signal(how)
        process.communicate(timeout=60)
        assert process.returncode == -how
        until(lambda: not imslab.processes(), "the end of every process")
    assert sorted(socket.if_nameindex()) == interfaces
    assert imslab.json("show", earlier["id"]) == earlier
    later = imslab.json("list")["runs"][:-1]
    assert len(later) >= 5 and {(run["status"], run["signalling_ms"]) for run in later} == {("failed", None)}


def test_two_copies_share_one_database(imslab):
    both = [imslab.start("run", "--json", *sets(NEAR)) for _ in range(2)]
    runs = [run for process in both for run in json.loads(process.communicate(timeout=120)[0])["runs"]]
    assert sorted(run["id"] for run in runs) == list(range(1, 11))
    assert [run["status"] for run in imslab.json("list")["runs"]] == ["ok"] * 10


@pytest.mark.parametrize("role,how,expected", [("scscf", signal.SIGKILL, "scscf died of signal 9"),
                                               ("hss", signal.SIGSTOP, "hss hangs")])
def test_a_dead_or_hung_role_fails_its_run_by_name(imslab, role, how, expected):
    process = imslab.start("run", "--scheme", "ims", "--json", *LONG)
    await_voice(imslab)
    os.kill(imslab.role(role), how)
    out, errors = process.communicate(timeout=50)
    run = json.loads(out)["runs"][0]
    assert (process.returncode, run["status"], run["handovers"]) == (1, "failed", [])
    assert expected in errors and f"{role} is ready" in errors
    assert f"The run failed: {expected}" in imslab("show", "last").stdout
    assert not imslab.processes()


def stalled(imslab, params, title, pattern, mark, seconds=0.4):
    """The run, and the errors, of a lab in which one process pauses once a file holds the mark."""
    process = imslab.start("run", "--scheme", "fim", "--json", *sets({**NEAR, **params}))
    until(lambda: any(mark in f.read_bytes() for f in imslab.home.glob(pattern)), "the moment to stall")
    victim = [pid for pid, line in imslab.processes().items() if line == title][0]
    os.kill(victim, signal.SIGSTOP)
    time.sleep(seconds)  # the stall
    os.kill(victim, signal.SIGCONT)
    out, errors = process.communicate(timeout=60)
    return json.loads(out)["runs"][0], errors


def test_a_host_that_stalls_is_flagged(imslab):
    run, errors = stalled(imslab, {"delay.attach": "3s"}, "imslab supervisor", "**/events.jsonl", b"link_down")
    assert run["disturbed"] and run["timing"]["handover_max_ms"] >= 200
    assert "The host was late" in errors


@pytest.mark.parametrize("params, mark", [
    ({"location": "chord", "location.nodes": 4, "delay.ar_ar": "1s", "timeline": "search"}, b"search"),
    ({"access.auth": "eap-aka", "delay.auth": "1s", "timeline": "wait 0"}, b"link_up")])
def test_a_stall_in_any_timed_step_is_flagged(imslab, params, mark):
    run, _ = stalled(imslab, params, "imslab supervisor", "**/events.jsonl", mark, 2.5)
    assert run["disturbed"] and run["timing"]["handover_max_ms"] >= 200 and not run["handovers"]


@pytest.mark.parametrize("role, limit, flagged", [("scscf", 10, True), ("load", 10, True), ("scscf", 10000, False)])
def test_a_stall_in_a_measured_queue_is_flagged_outside_a_handover(imslab, role, limit, flagged):
    params = {"service.scscf": 2, "load.scscf": 200, "timeline": "wait 4s", "timing.limit": limit}
    run, _ = stalled(imslab, params, f"imslab role {role}", "**/capture.pcapng", b"OPTIONS")
    assert run["timing"]["stall_ms"] >= 200 > run["queues"]["scscf"]["tolerance_ms"] > 0
    assert (run["disturbed"], run["timing"]["handover_max_ms"]) == (flagged, 0)


def confined(imslab, setup, *words):
    """Runs the program where a shell command has taken something away."""
    return subprocess.run(["unshare", "-Urm", "sh", "-c", f'{setup} && exec "$@"', "-", PLAIN, *words],
                          env=imslab.env, capture_output=True, text=True, timeout=120)


def test_a_lab_gives_its_namespaces_back_at_once(imslab):
    """There is room for one lab. The kernel frees namespaces a moment late, but an open connection holds one 100 s."""
    again = 'for try in $(seq 100); do "$@" && exit; sleep 0.2; done'
    setup = f'echo 10 >/proc/sys/user/max_net_namespaces && "$@" && {again}'
    done = confined(imslab, setup, "run", "--scheme", "ims", *sets(NEAR))
    assert done.returncode == 0, done.stderr[-500:]
    assert [run["status"] for run in imslab.json("list")["runs"]] == ["ok", "ok"]


def refusing(call, error, first=None):
    """A shell command's prefix that makes one system call fail, as a host's policy would."""
    rule = f"seccomp.Arg(0, seccomp.EQ, {first})" if first else ""
    return (f"exec /usr/bin/python3 -c \"import os, seccomp, sys; f = seccomp.SyscallFilter(seccomp.ALLOW); "
            f"f.add_rule(seccomp.ERRNO({error}), '{call}', {rule}); f.load(); os.execv(sys.argv[1], sys.argv[1:])\""
            ' "$@"')


APPARMOR = "mount -t tmpfs x /proc/sys/kernel && echo 1 >/proc/sys/kernel/apparmor_restrict_unprivileged_userns && "


@pytest.mark.parametrize("setup,remedy", [
    ("echo 0 >/proc/sys/user/max_user_namespaces", "user.max_user_namespaces"),
    (refusing("socket", 97, first=10), "ipv6.disable=1"),
    (refusing("unshare", 1), "seccomp=unconfined"),
    (APPARMOR + refusing("unshare", 1, first=0x40000000), "Ubuntu 24.04"),
], ids=["no-namespaces", "no-ipv6", "container", "apparmor"])
def test_a_host_that_cannot_run_a_lab_exits_3_with_the_remedy(imslab, setup, remedy):
    for command in ("run", "doctor"):
        done = confined(imslab, setup, command)
        assert done.returncode == 3 and remedy in done.stdout + done.stderr
        assert "--engine virtual" in done.stdout + done.stderr
    assert imslab.json("list")["runs"] == []
    assert "1052.0" in confined(imslab, setup, "run", "--engine", "virtual").stdout


def test_doctor_measures_the_timing_and_netem_is_used_or_refused_to_match(imslab):
    report = imslab.json("doctor")
    assert report["ok"] and report["timing"]["samples"] > 50
    has_netem = [check["detail"] for check in report["checks"] if check["name"] == "link back end"] == ["netem"]
    done = imslab("run", "--scheme", "fim", "--set", "link.backend=netem", status=0 if has_netem else 3)
    assert has_netem or "link.backend=auto" in done.stderr


def test_a_terminal_sees_progress(imslab):
    ours, theirs = pty.openpty()
    process = imslab.start("run", "--scheme", "fim", *sets(NEAR), stderr=theirs)
    assert "FIM" in process.communicate(timeout=60)[0]
    assert b"1/1 runs" in os.read(ours, 65536)


def test_the_time_left_allows_for_the_labs_that_run_at_once(imslab):
    """These all run at once, so no estimate can be longer than the time so far."""
    ours, theirs = pty.openpty()
    began = time.monotonic()
    imslab.start("run", "--jobs", 5, *sets(NEAR), stderr=theirs).communicate(timeout=60)
    estimates = [int(seconds) for seconds in re.findall(rb"(\d+) s left", os.read(ours, 65536))]
    assert estimates and max(estimates) <= time.monotonic() - began + 0.5
