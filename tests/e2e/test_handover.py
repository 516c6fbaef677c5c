"""The main job, judged by tshark and scapy."""
import csv
import json
import pathlib
import random
import sqlite3

import pytest

from lab import COUNTS, SCHEMES, assert_dissected, assert_predicted, counts, tshark

REGISTRATION = ("pcscf2:REGISTER icscf:REGISTER hss:300 icscf:300 scscf:REGISTER hss:303 scscf:303 icscf:401 "
                "pcscf2:401 ue:401 pcscf2:REGISTER icscf:REGISTER scscf:REGISTER hss:301 scscf:301 icscf:200 "
                "pcscf2:200 ue:200 ")


def up(word):
    return f"pcscf2:{word} scscf:{word} cn:{word} "


def down(word):
    return f"scscf:{word} pcscf2:{word} ue:{word} "


REINVITE = up("INVITE") + down(200) + up("ACK")
FLOWS = {
    "ims": REGISTRATION + up("INVITE") + down(183) + up("PRACK") + down(200) + up("UPDATE") + down(200) + up("ACK"),
    "mip-ims": "ha:mh5 ue:mh6 cn:mh5 ue:mh6 " + REGISTRATION + REINVITE,
    "sctm": "pcscf1:REGISTER pcscf2:REGISTER icscf:REGISTER scscf:REGISTER hss:301 scscf:301 icscf:200 pcscf2:200 "
            "pcscf1:200 ue:200 " + REINVITE,
    "fim": "pcscf1:HANDOVER scscf:HANDOVER pcscf2:HANDOVER scscf:200 pcscf1:200 ue:200 " + REINVITE,
    "emsa": "pcscf1:EMSA-R scscf:EMSA-R pcscf2:200 ue:200 " + REINVITE,
}


@pytest.fixture(scope="module", params=["real", "virtual"])
def runs(shared, request):
    return shared.run(near=False, engine=request.param)


def test_the_default_run_has_the_five_schemes_and_the_papers_numbers(runs):
    assert list(runs) == SCHEMES
    rows = [run["handovers"][0] for run in runs.values()]
    assert [row["predicted_ms"] for row in rows] == [1052, 1028, 404, 486, 461]
    assert [row["equation_ms"] for row in rows] == [1180, 1028, None, 473, None]
    for scheme, row in zip(SCHEMES, rows):
        assert_predicted(runs[scheme])
        assert (counts(row), row["completed_by"]) == (COUNTS[scheme], scheme)
        assert sum(row["phases"].values()) == pytest.approx(row["signalling_ms"], abs=0.01)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_tshark_dissects_everything_and_shows_the_flow_in_order(runs, scheme):
    run = runs[scheme]
    assert_dissected(run)
    assert len(tshark(run, "esp && sip", "frame.number")) > 15
    start = run["handovers"][0]["link_down_at"] - (0.35 if scheme == "sctm" else 0)
    rows = tshark(run, "sip || diameter || mipv6", "frame.time_epoch", "frame.interface_name", "sip.Method",
                  "sip.Status-Code", "diameter.cmd.code", "mip6.mhtype")
    seen = iter(f"{node}:{method}{status}{command}{mh and 'mh' + mh}"
                for at, node, method, status, command, mh in rows if float(at) > start)
    assert [step for step in FLOWS[scheme].split() if step not in seen] == []


@pytest.mark.parametrize("scheme", SCHEMES)
def test_tshark_recomputes_our_numbers(runs, scheme):
    run, row = runs[scheme], runs[scheme]["handovers"][0]
    rows = tshark(run, 'rtp || sip.Method == "ACK" || sip.Method == "BYE"', "frame.time_epoch", "frame.interface_name",
                  "sip.Method", "rtp.seq", "ipv6.src", "ipv6.dst")
    ack = min(float(r[0]) for r in rows if r[1:3] == ["cn", "ACK"] and float(r[0]) > row["link_down_at"])
    assert 1000 * (ack - row["link_down_at"]) == pytest.approx(row["signalling_ms"], abs=0.005)
    for node, key, address in (("ue", "media_gap_ms", 5), ("cn", "uplink_gap_ms", 4)):
        voice = [r for r in rows if r[1] == node and r[3]]
        gap = max(float(b[0]) - float(a[0]) for a, b in zip(voice, voice[1:]) if float(b[0]) > row["link_down_at"])
        assert 1000 * gap == pytest.approx(row[key], abs=0.005)
        assert voice[0][address].startswith("fd00:a:1:") and voice[-1][address].startswith("fd00:a:2:")
    numbers = [int(r[3]) for r in rows if r[1] == "ue" and r[3]]
    assert row["lost_packets"] == numbers[-1] - numbers[0] + 1 - len(numbers) > 0
    assert row["lost_bytes"] == 220 * row["lost_packets"]
    assert [r[1] for r in rows if r[2] == "BYE"][:3] == ["scscf", "pcscf2", "ue"]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_no_key_reaches_the_ue_and_nothing_reaches_it_outside_the_sa(runs, scheme):
    run = runs[scheme]
    table = list(csv.reader(open(f"{run['dir']}/wireshark/esp_sa")))
    keys = " || ".join(f'sip contains "{key[2:34]}"' for key in {key for row in table for key in (row[5], row[7])})
    nodes = {node for node, in tshark(run, keys, "frame.interface_name")}
    assert "pcscf1" in nodes and "ue" not in nodes
    assert not tshark(run, 'frame.interface_name == "ue" && sip.Method && !esp', "frame.number")


@pytest.mark.parametrize("cipher", ["aes-cbc", "null"])
def test_scapy_verifies_and_decrypts_esp(imslab, cipher):
    from scapy.layers.ipsec import ESP, SecurityAssociation
    from scapy.all import IPv6, rdpcap
    run = imslab.run({"gm.encryption": cipher}, "--scheme", "fim")["fim"]
    table = {int(row[3], 16): row for row in csv.reader(open(f"{run['dir']}/wireshark/esp_sa"))}
    packets = [packet[IPv6] for packet in rdpcap(f"{run['dir']}/capture.pcapng") if ESP in packet]
    assert len(packets) > 15
    for packet in packets:
        row = table[packet.spi]
        sa = SecurityAssociation(ESP, packet.spi, crypt_algo=cipher.upper(), crypt_key=bytes.fromhex(row[5][2:]),
                                 auth_algo="HMAC-SHA1-96", auth_key=bytes.fromhex(row[7][2:]))
        assert b"SIP/2.0" in bytes(sa.decrypt(packet))


def test_only_the_schemes_without_session_continued_are_deregistered(runs):
    for scheme, run in runs.items():
        told = tshark(run, 'sip.Subscription-State contains "terminated"', "frame.interface_name", "sip.r-uri.user")
        expected = {("pcscf1", "user1"), ("pcscf1", "")} if scheme in ("ims", "mip-ims") else set()
        assert set(map(tuple, told)) == expected
        assert ("deleted the SAs" in pathlib.Path(run["dir"], "logs/pcscf1.log").read_text()) == bool(expected)
        hss = sqlite3.connect(f"{run['dir']}/hss.db")
        assert hss.execute("SELECT registered FROM subscribers WHERE impi = 'user1@ims.test'").fetchone() == (1,)


@pytest.mark.parametrize("seed,case", [(1, "ofp"), (2, "sp"), (3, "onp"), (4, "ofp")])
def test_any_delays_give_the_critical_path(imslab, seed, case):
    rng = random.Random(seed)
    names = "access1 access2 backhaul1 backhaul2 core1 core2 ar_ar pcscf_pcscf hss internet ha ha_cn attach".split()
    d = {name: rng.choice([0, 0.4, rng.randint(1, 30), rng.randint(1, 30)]) for name in names}
    runs = imslab.run({"case": case, **{f"delay.{name}": value for name, value in d.items()}})
    a, c1, h = d["access2"], d["core1"], d["hss"]
    p1 = a + d["ar_ar"] + d["backhaul1"]
    p2, c2 = (p1, c1) if case == "sp" else (a + d["backhaul2"], d["core2"])
    C, registration = p2 + c2 + d["internet"], 4 * p2 + 4 * c2 + 6 * h
    paths = {"ims": registration + 7 * C, "mip-ims": 2 * (a + d["ha"]) + registration + 5 * C, "sctm": 3 * C,
             "fim": 2 * p1 + 2 * c1 + (0 if case == "sp" else 2 * c2) + 3 * C,
             "emsa": max(p1 + c1 + c2, p2) + p2 + 3 * C}
    expected = {**COUNTS, "fim": (2, 2, 0), "sctm": (2, 4, 2)} if case == "sp" else COUNTS
    for scheme, run in runs.items():
        row = run["handovers"][0]
        assert row["predicted_ms"] == pytest.approx(d["attach"] + 2 * a + paths[scheme])
        assert_predicted(run)
        assert counts(row) == expected[scheme]


def test_emsa_takes_the_keys_before_the_offer(imslab):
    run = imslab.run({"delay.backhaul2": 150}, "--scheme", "emsa")["emsa"]
    at_new = [m["label"] for m in imslab.flow(run) if m["to"] == "pcscf2" and "EMSA" in m["label"]]
    assert at_new[:2] == ["200 EMSA-OK (EMSA-R)", "EMSA-R"]
    assert run["handovers"][0]["completed_by"] == "emsa"


def test_the_ladder_is_in_order_even_within_a_millisecond(imslab):
    zero = {f"delay.{name}": 0 for name in "access2 backhaul2 core2 hss".split()}
    run = imslab.run(zero, "--scheme", "ims")["ims"]
    path = [m for m in imslab.flow(run) if m["critical"]]
    assert [m["to"] for m in path] == ["ar2", "ue"] + [step.split(":")[0] for step in FLOWS["ims"].split()]
    assert all(a["frame"] < b["frame"] for a, b in zip(path, path[1:]))


def test_the_stored_commands(shared, runs):
    fim = runs["fim"]
    assert shared.json("show", fim["id"]) == fim
    assert [run["scheme"] for run in shared.json("list")["runs"]][-5:] == SCHEMES[::-1]
    assert "HANDOVER" in shared("flow", fim["id"]).stdout
    assert "Discovered-PCSCF" in shared("flow", fim["id"], "--full", "--phase", "registration").stdout
    assert f"{fim['handovers'][0]['signalling_ms']:.1f}" in shared("show", f"fim-{fim['id']}").stdout
    again = shared.json("run", f"{fim['dir']}/scenario.yaml")["runs"]
    assert [(run["scheme"], run["params"]) for run in again] == [("fim", fim["params"])]
    shared("label", "last", "x'); DROP TABLE runs; --")
    assert [run["id"] for run in shared.json("list", "x');")["runs"]] == [again[0]["id"]]
    shared("rm", "last", "999", status=2)
    assert pathlib.Path(again[0]["dir"]).exists()
    assert shared.json("rm", "last") == {"removed": [again[0]["id"]]}
    assert not pathlib.Path(again[0]["dir"]).exists()


@pytest.mark.parametrize("engine", ["real", "virtual"])
def test_capture_all_records_both_ends_of_every_link(imslab, engine):
    run = imslab.run({"capture": "all"}, "--scheme", "fim", "--out", "here", engine=engine)["fim"]
    assert run["dir"] == str(imslab.home / "here/fim-1")
    ends = tshark(run, 'sip.Method == "HANDOVER"', "frame.interface_name", capture="links.pcapng")
    assert [end for end, in ends][:6] == ["ue/to-ar2", "ar2/to-ue", "ar2/to-ar1", "ar1/to-ar2", "ar1/to-pcscf1",
                                          "pcscf1/to-ar1"]
    events = [json.loads(line) for line in open(f"{run['dir']}/events.jsonl")]
    assert [e["at_ns"] / 1e9 for e in events if e["event"] == "link_down"] == [
        pytest.approx(run["handovers"][0]["link_down_at"], abs=2e-6, rel=0)]
