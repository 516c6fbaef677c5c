"""The JSON routes, and what keeps them safe in a classroom."""
import concurrent.futures
import errno
import io
import json
import socket
import wave
import zipfile

import pytest

from lab import COUNTS, NEAR, ROOT, counts, tshark, until
from web import Server

SHORT = {"schemes": ["fim"], "params": NEAR}
LONG = {"schemes": ["fim"], "params": {**NEAR, "dwell": "100s"}}


def test_a_run_from_request_to_audio(imslab, server):
    job = server.submit(SHORT)
    events = server.raw("GET", f"{job['url']}/events")[1].decode().strip().split("\n\n")
    assert any('"label":"HANDOVER"' in event for event in events)
    job = json.loads(events[-1].split("data: ")[1])
    assert (job["status"], job["done"]) == ("done", 1)
    run = server("GET", f"runs/{job['runs'][0]}")
    assert run == imslab.json("show", run["id"])
    with wave.open(io.BytesIO(server.raw("GET", f"/api/runs/{run['id']}/audio.wav")[1])) as sound:
        packets = [sound.readframes(160) for _ in range(sound.getnframes() // 160)]
    assert sum(not any(packet) for packet in packets) == run["handovers"][0]["lost_packets"]
    assert sum(any(packet) for packet in packets) == run["quality"]["received"]
    zipfile.ZipFile(io.BytesIO(server.raw("GET", f"/api/runs/{run['id']}/capture.zip")[1])).extractall(imslab.home)
    assert len(tshark({"dir": imslab.home / f"fim-{run['id']}"}, 'sip.Method == "HANDOVER"', "frame.number")) == 3


def test_bad_input_gets_400_and_the_command_lines_message(imslab, server):
    for key, value in (("delay.acess2", "3"), ("loss.hss", "200%"), ("timeline", "hangup")):
        message = server("POST", "runs", {"params": {key: value}}, status=400)["error"]
        assert imslab("run", "--set", f"{key}={value}", status=2).stderr == f"imslab: {message}\n"
    for body, text in (("{", "not valid JSON"), ("[" * 60000, "not valid JSON"),
                       ("[" * 2000 + "]" * 2000, "must be a JSON object"),
                       ([], "must be a JSON object"), ({"out": "/tmp"}, "unknown key"),
                       ({"params": {"signal.trace": "/etc/passwd"}}, "cannot name a file"),
                       ({"repeat": 41}, "limit of 200"), ({"params": {"users": 2001}}, "limit of 2000"),
                       ({"params": {"dwell": "1h"}}, "limit of 30")):
        assert text in server("POST", "runs", body, status=400)["error"]
    server("POST", "runs", " " * 70000, status=413)
    server("PUT", "runs", status=405)
    for path in ("runs/9", "jobs/9", "jobs/9/events", "experiments/..%2F..%2Fx.yaml", "experiments/x.yaml", "nothing"):
        server("GET", path, status=404)
    for path in ("/../Makefile", "/%2e%2e/%2e%2e/core/lab/imslab.lua", "//etc/passwd"):
        assert server.raw("GET", path)[0].status == 404
    assert server("GET", "jobs")["jobs"] == []


def exchange(server, head, body=b"", close=True):
    """The status lines that come back."""
    with socket.create_connection(("127.0.0.1", int(server.port)), timeout=60) as client:
        client.sendall(f"POST /api/runs HTTP/1.1\r\nHost: localhost\r\n{head}\r\n\r\n".encode())
        early = client.recv(25) if "100-continue" in head else b""
        try:
            client.sendall(body)
            if close:
                client.shutdown(socket.SHUT_WR)
            late = client.makefile("rb").read()
        except OSError as error:  # the server has refused it, and reset the connection
            assert error.errno in (errno.ENOTCONN, errno.ECONNRESET, errno.EPIPE)
            late = b""
        return [int(line.split()[1]) for line in (early + late).splitlines() if line.startswith(b"HTTP/1.")]


def test_only_a_whole_and_unambiguous_body_starts_a_job(server):
    body = json.dumps({"schemes": ["fim"], "params": {"engine": "virtual"}}).encode()
    chunked = b"%x\r\n%s\r\n0\r\n\r\n" % (len(body), body)
    for head, sent in ((f"Content-Length: {len(body)}", b""), (f"Content-Length: {len(body) + 1}", body),
                       ("Transfer-Encoding: chunked", b""), ("Transfer-Encoding: chunked", chunked[:-5]),
                       ("Transfer-Encoding: chunked", b"zz\r\n")):
        assert exchange(server, head, sent) in ([], [400])
    for head, status in (("Content-Length: 2\r\nContent-Length: 3", 400), ("Content-Length: +2", 400),
                         ("Content-Length: 2\r\nTransfer-Encoding: chunked", 400), ("Expect: more", 417),
                         ("Transfer-Encoding: gzip, chunked", 400), ("Content-Encoding: gzip", 415),
                         ("Content-Length: 70000\r\nExpect: 100-continue", 413)):
        assert set(exchange(server, head, close=False)) == {status}, head
    assert server("GET", "jobs")["jobs"] == []
    assert exchange(server, "Transfer-Encoding: chunked", chunked, False) == [202]
    assert exchange(server, f"Content-Length: {len(body)}\r\nExpect: 100-continue", body, False) == [100, 202]
    assert [job["total"] for job in server("GET", "jobs")["jobs"]] == [1, 1]


def test_streams_and_idle_connections_keep_nobody_waiting(server):
    """An idle connection would be closed before a request that had waited for it got its answer."""
    job = server.submit(LONG)
    idle = [socket.create_connection(("127.0.0.1", int(server.port))) for _ in range(364)]
    for stream in idle[:64]:
        stream.sendall(f"GET {job['url']}/events HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        assert b" 200 " in stream.recv(100)
    server("GET", f"jobs/{job['id']}/events", status=429)
    assert server("GET", "jobs")["jobs"]
    for client in idle[64:]:
        with pytest.raises(BlockingIOError):
            client.recv(1, socket.MSG_DONTWAIT)


def test_foreign_hosts_and_origins_are_refused(server):
    server("GET", "runs", Host="rebound.example", status=403)
    server("GET", "runs", Host="127.0.0.1.rebound.example", status=403)
    for origin in ("http://other.example", "null", "http://127.0.0.1:1"):
        server("POST", "runs", SHORT, Origin=origin, status=403)
    assert server("GET", "runs", Origin=server.url)["total"] == 0


def test_beyond_loopback_every_route_needs_the_token(imslab):
    server = Server(imslab, "--listen", "0.0.0.0:0")
    server("GET", "params", status=401)
    server("GET", "params", Authorization=f"Bearer {'0' * len(server.token)}", status=401)
    assert server.raw("GET", "/")[0].status == 401
    server("GET", "params", Authorization=f"Bearer {server.token}")
    cookie = server.raw("GET", f"/?token={server.token}")[0].getheader("Set-Cookie")
    assert "HttpOnly" in cookie
    server("GET", "params", Cookie=cookie.split(";")[0])
    server("GET", "params", Cookie=cookie.split(";")[0], Host="rebound.example", status=403)
    assert "port is in use" in imslab("serve", "--listen", server.port, status=2).stderr


def test_thirty_at_once_each_get_their_own_result(server):
    def student(number):
        job = server.submit({"schemes": ["emsa"], "params": {**NEAR, "delay.internet": number, "engine": "virtual"}})
        return job["position"], server("GET", f"runs/{server.ended(job)['runs'][0]}")["handovers"][0]
    with concurrent.futures.ThreadPoolExecutor(30) as pool:
        results = list(pool.map(student, range(30)))
    for number, (_, row) in enumerate(results):
        assert row["signalling_ms"] == row["predicted_ms"] == 161 + 3 * number
        assert counts(row) == COUNTS["emsa"]


def test_the_queue_has_places_a_limit_and_cancel(imslab):
    server = Server(imslab, "--jobs", "1")
    first = server.submit(LONG)
    imslab.role("cn")
    waiting = [server.submit(SHORT) for _ in range(64)]
    assert [job["position"] for job in waiting] == list(range(1, 65))
    assert "limit of 64" in server("POST", "runs", SHORT, status=429)["error"]
    for job in waiting[:-1]:
        assert server("POST", f"jobs/{job['id']}/cancel")["status"] == "cancelled"
    assert server("GET", f"jobs/{waiting[-1]['id']}")["position"] == 1
    server("DELETE", "runs/1", status=409)
    server("DELETE", f"jobs/{first['id']}")
    assert [server.ended(job)["status"] for job in (first, waiting[-1])] == ["cancelled", "done"]


def test_the_disk_limit_refuses_until_runs_are_deleted(imslab):
    run = imslab.run({}, "--scheme", "fim")["fim"]
    with open(f"{run['dir']}/links.pcapng", "wb") as large:
        large.truncate(3000000)
    server = Server(imslab, "--max-disk", "3")
    assert "limit of 3 MB" in server("POST", "runs", SHORT, status=507)["error"]
    server("DELETE", f"runs/{run['id']}")
    assert server.ended(server.submit(SHORT))["status"] == "done"


def test_killing_the_server_loses_no_finished_run(imslab, server):
    done = server.ended(server.submit(SHORT))
    finished = server("GET", f"runs/{done['runs'][0]}")
    cut = server.submit(LONG)
    until(lambda: server("GET", "runs?search=running")["total"], "the second run")
    server.process.kill()
    until(lambda: not imslab.processes(), "the end of every process")
    server = Server(imslab)
    assert server("GET", f"runs/{finished['id']}") == finished
    assert server("GET", "runs?search=running")["total"] == 0
    assert server("GET", f"jobs/{done['id']}") == done
    assert json.loads(server.raw("GET", f"{done['url']}/events")[1].split(b"data: ")[1]) == done
    assert "server stopped" in server.ended(cut)["error"]
    assert server.submit(LONG)["id"] == cut["id"] + 1
    assert [job["id"] for job in server("GET", "jobs")["jobs"]] == [3, 2, 1]
    server.process.terminate()
    assert server.process.wait(timeout=30) == 0


def test_every_example_is_valid_in_the_dashboard_and_every_route_is_documented(server):
    examples = server("GET", "scenarios")["scenarios"]
    assert len(examples) == len(list(ROOT.glob("topo/scenarios/*.yaml")))
    for example in examples:
        assert server("POST", "model", {key: example[key] for key in ("schemes", "params")})["schemes"]
    manual = (ROOT / "docs/api.md").read_text()
    for line in (ROOT / "web/api.c").read_text().splitlines():
        if line.startswith('    {"') and line.split('"')[1].isupper():
            method, path = line.split('"')[1:4:2]
            assert f"`{method} /api/{path.replace('*', 'ID')}" in manual
